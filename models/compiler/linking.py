"""Machine code that calls only its own copies of its routines.

Numba compiles each routine alone, and again inside each caller, where it is optimised further and
may round otherwise. The linker takes whichever copy came first. A process that had compiled a
function would then differ, in the last bits, from one that had loaded it from the cache.
"""

from typing import Any

from llvmlite.binding import Linkage
from numba.core import codegen, compiler


class _SealedLibrary(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        super()._optimize_final_module()
        for function in self._final_module.functions:
            if function.linkage == Linkage.linkonce_odr:
                function.linkage = Linkage.internal


class SealingCompiler(compiler.Compiler):
    """For Numba's `pipeline_class`."""

    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        library = _SealedLibrary(target.codegen(), "sealed")
        library.enable_object_caching()
        super().__init__(typing, target, library, *others)
