"""The laws by name. Each is compiled on its own, and only when it is flown."""

import importlib
from collections.abc import Callable
from typing import Any

from models.flight.batch import CustomLaw

_MODULES = {"lyapunov": "lyapunov", "q-law": "q_law", "perilune": "perilune"}
CUSTOM_GAINS = "guidance.custom.gains."


def _module(law: str) -> Any:
    return importlib.import_module(f"{__package__}.{_MODULES[law]}")


def _steer(law: str) -> Callable[[Any], None]:
    return _module(law).steer


def gain_keys(law: str | CustomLaw) -> tuple[str, ...]:
    """The settings that the law finds in its sight's gains, in order."""
    if isinstance(law, CustomLaw):
        return tuple(CUSTOM_GAINS + name for name in law.gain_names)
    return _module(law).GAINS


def address(law: str | CustomLaw) -> int:
    from models.compile import callback
    from models.guidance.custom import compile_law

    return (compile_law(law) if isinstance(law, CustomLaw) else callback(_steer(law))).address


def is_compiled(law: str | CustomLaw) -> bool:
    """A user's law is never cached, so that its faults show before any worker starts."""
    from models.compile import is_cached

    return not isinstance(law, CustomLaw) and is_cached(_steer(law))
