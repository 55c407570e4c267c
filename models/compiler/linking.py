"""How compiled functions are joined: only a whole program becomes machine code.

Numba compiles each routine alone, and again inside each caller, where it is optimised further and
may round otherwise. The linker takes whichever copy came first. A process that had compiled a
function would then differ, in the last bits, from one that had loaded it from the cache. So a
program calls only its own copies, and those of the routines alone are never needed.
"""

from types import SimpleNamespace
from typing import Any

from llvmlite.binding import Linkage
from numba.core import codegen, compiler


class _SealedLibrary(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        super()._optimize_final_module()
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal


class _PartLibrary(codegen.JITCodeLibrary):
    """It stays as LLVM's intermediate code, for its callers to take in."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    @property
    def codegen(self) -> Any:
        """Numba asks for it to give the machine code its Python objects, and there is neither."""
        return SimpleNamespace(set_env=lambda name, environment: None)


class SealingCompiler(compiler.Compiler):
    """Numba's `pipeline_class` for a function that is called from Python or by its address."""

    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        library = _SealedLibrary(target.codegen(), "sealed")
        library.enable_object_caching()
        super().__init__(typing, target, library, *others)


class PartCompiler(compiler.Compiler):
    """Numba's `pipeline_class` for a function that only compiled code calls."""

    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        super().__init__(typing, target, _PartLibrary(target.codegen(), "part"), *others)
