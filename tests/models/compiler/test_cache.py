"""The cache of machine code is never stale, mends itself, and makes nobody queue for a hit."""

import errno
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numba
import numpy as np
import pytest
from filelock import FileLock
from numba.core.codegen import JITCodeLibrary

import models
from models.compiler import cache
from models.compiler.jit import entry_point, kernel
from models.compiler.linking import SealingCompiler
from models.compiler.maths import sqrt
from models.environment.harmonics import harmonic_acceleration
from models.mechanics.vectors import ZERO


def twice(x):
    return 2 * x


@pytest.fixture
def root(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_root", lambda: tmp_path)
    return tmp_path


def compiles():
    """Whether a new process would have to compile, given that it gets the right answer."""
    function = entry_point(twice)
    assert function(21.0) == 42.0
    return not function.dispatcher.stats.cache_hits


def harmonics(terms):
    return harmonic_acceleration((1.0, 0.5, 0.2), terms, 2) + harmonic_acceleration(ZERO, terms, 1)


def test_freshly_compiled_code_calls_the_routines_that_it_caches(root):
    """A routine that is not internal would be taken from the copy that was compiled alone."""
    function = entry_point(harmonics)
    function(np.ones((6, 8)))
    (code,) = function.dispatcher.inspect_llvm().values()
    assert re.findall(r"^define (\w+) .*@_ZN\S*harmonic_acceleration", code, re.M) == ["internal"]


def test_only_a_whole_program_becomes_machine_code(monkeypatch):
    @kernel
    def cube(x):
        return sqrt(x) * x

    made, finish = [], JITCodeLibrary._finalize_specific
    monkeypatch.setattr(
        JITCodeLibrary, "_finalize_specific", lambda self: made.append(self.name) or finish(self)
    )
    assert numba.njit(lambda x: cube(x), pipeline_class=SealingCompiler)(np.float32(4)) == 8
    assert "sealed" in made
    assert not [name for name in made if "part" in name or "cube" in name or "sqrt" in name]


DAMAGE = {
    "emptied": lambda content: b"",
    "cut short": lambda content: content[: len(content) // 2],
    "one bit changed": lambda content: content[:-99] + bytes([content[-99] ^ 1]) + content[-98:],
}


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_is_compiled_again_once(damage, root):
    assert [compiles(), compiles()] == [True, False]
    for path in filter(Path.is_file, root.rglob("*")):
        path.write_bytes(DAMAGE[damage](path.read_bytes() or bytes(99)))
    assert [compiles(), compiles()] == [True, False]


def test_a_hit_takes_no_lock(root, monkeypatch):
    locked = []
    monkeypatch.setattr(cache, "FileLock", lambda path, **_: locked.append(path) or FileLock(path))
    assert (compiles(), len(locked)) == (True, 1)
    assert (compiles(), len(locked)) == (False, 1)


@pytest.mark.filterwarnings("ignore:flock not supported")
def test_a_file_system_without_locks_still_caches(root, monkeypatch):
    def flock(*_):
        raise OSError(errno.ENOSYS, os.strerror(errno.ENOSYS))

    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", flock)
    assert [compiles(), compiles()] == [True, False]


def test_a_cache_that_cannot_be_written_only_costs_time(tmp_path, monkeypatch):
    (tmp_path / "a file").touch()
    monkeypatch.setattr(cache, "_root", lambda: tmp_path / "a file")
    assert [compiles(), compiles()] == [True, True]


CALLEE = """from models.compiler.jit import kernel
from models.weight import WEIGHT

@kernel
def weigh(x):
    return WEIGHT * x
"""
CALLER = """from models.callee import weigh
from models.compiler.jit import entry_point

@entry_point
def pull(x):
    return weigh(x)
"""
EDIT = "import models.weight as w; open(w.__file__, 'w').write('WEIGHT = 30.0')"
CALL = "from models.caller import pull; print(pull(1.0), len(pull.dispatcher.stats.cache_hits))"


def test_code_compiled_after_its_source_was_edited_reaches_no_later_process(tmp_path):
    package = tmp_path / "models"
    shutil.copytree(Path(models.__file__).parent, package, ignore=shutil.ignore_patterns("*.pyc"))
    for name, text in {"weight": "WEIGHT = 2.0", "callee": CALLEE, "caller": CALLER}.items():
        (package / f"{name}.py").write_text(text)

    def run(program):
        paths = {"PYTHONPATH": str(tmp_path), "PERILUNE_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, "-P", "-c", program]
        return subprocess.check_output(command, env=os.environ | paths, text=True).split()

    assert run(f"{EDIT}\n{CALL}") == ["2.0", "0"]
    assert run(CALL) == ["30.0", "0"]
    assert run(CALL) == ["30.0", "1"]
    (package / "weight.py").write_text("WEIGHT = 400.0")
    assert run(CALL) == ["400.0", "0"]
