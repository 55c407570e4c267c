"""The laws by name. Each is compiled on its own, and only when it is flown."""

import importlib
from collections.abc import Callable
from typing import Any

from models.guidance.declaration import CustomLaw, Law

_PACKAGES = {
    "lyapunov": "lyapunov",
    "q-law": "q_law",
    "perilune": "perilune",
    "predictive": "predictive",
}


def _module(name: str) -> Any:
    return importlib.import_module(f"{__package__}.{name}")


LAWS: dict[str, Law] = {name: _module(package).LAW for name, package in _PACKAGES.items()}
LAWS["custom"] = Law(table="guidance.custom.gains")


def gain_keys(law: str | CustomLaw) -> tuple[str, ...]:
    """The settings that the law finds in its `Onboard` record's gains, in order."""
    if isinstance(law, CustomLaw):
        return tuple(f"{LAWS['custom'].table}.{name}" for name in law.gain_names)
    return tuple(f"{LAWS[law].table}.{name}" for name in LAWS[law].declared_gains)


def _functions(law: str) -> list[Callable[[Any], None]]:
    steering = _module(f"{_PACKAGES[law]}.steering")
    return [steering.steer] if LAWS[law].memory is None else [steering.steer, steering.update]


def address(law: str | CustomLaw) -> tuple[int, int]:
    """Where its compiled `steer` is, and its `update`, or zero if it has none."""
    if isinstance(law, CustomLaw):
        from models.guidance.custom import compile_law

        steer, *update = compile_law(law)
    else:
        from models.compiler.jit import callback

        steer, *update = map(callback, _functions(law))
    return steer.address, update[0].address if update else 0


def is_compiled(law: str | CustomLaw) -> bool:
    """A user's law is never cached, so that its faults show before any worker starts."""
    from models.compiler.jit import is_cached

    return not isinstance(law, CustomLaw) and all(map(is_cached, _functions(law)))
