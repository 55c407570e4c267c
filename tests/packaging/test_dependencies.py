"""pyproject.toml declares what the code imports, and constraints.txt keeps within its bounds."""

import ast
import sys
import tomllib
from importlib.metadata import packages_distributions
from pathlib import Path

from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

REPOSITORY = Path(__file__).parents[2]
PYPROJECT = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())
PACKAGES = PYPROJECT["tool"]["hatch"]["build"]["targets"]["wheel"]["packages"]
EXTRAS = PYPROJECT["project"]["optional-dependencies"]
DECLARED = {
    canonicalize_name(each.name): each.specifier
    for each in map(Requirement, PYPROJECT["project"]["dependencies"] + EXTRAS["jobqueue"])
}


def imported_modules():
    for path in (path for package in PACKAGES for path in (REPOSITORY / package).rglob("*.py")):
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module


def test_every_import_is_declared():
    modules = {name.partition(".")[0] for name in imported_modules()}
    outside = modules - sys.stdlib_module_names - set(PACKAGES)
    assert "numba" in outside
    providers = packages_distributions()
    declared = {
        module
        for module in outside
        if DECLARED.keys() & map(canonicalize_name, providers.get(module, []))
    }
    assert outside - declared == set()


def test_every_dependency_has_a_lower_bound_and_a_pin_within_its_bounds():
    lines = (REPOSITORY / "constraints.txt").read_text().splitlines()
    pins = (line.split("==") for line in lines if not line.startswith("#"))
    pinned = {canonicalize_name(name): version for name, version in pins}
    for name, bounds in DECLARED.items():
        assert ">=" in {bound.operator for bound in bounds}, name
        assert pinned[name] in bounds, name
