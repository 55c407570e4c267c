"""The laws by name. Each is compiled on its own, and only when it is flown."""

import importlib
from collections.abc import Callable
from typing import Any

from models.guidance.declaration import CustomLaw, Law
from models.guidance.gains import LyapunovGains, PeriluneGains, PredictiveGains, QLawGains

LAWS = {
    "lyapunov": Law(module="lyapunov", table="guidance", gains=LyapunovGains),
    "q-law": Law(
        module="q_law",
        table="guidance.q_law",
        gains=QLawGains,
        pacing=True,
        has_final_approach=True,
    ),
    "perilune": Law(
        module="perilune",
        table="guidance.perilune",
        gains=PeriluneGains,
        pacing=True,
        mean_elements=True,
        has_final_approach=True,
    ),
    "predictive": Law(
        module="predictive.steering",
        table="guidance.predictive",
        gains=PredictiveGains,
        pacing=True,
        sparing_slews=True,
        mean_elements=True,
        has_final_approach=True,
        is_smooth=True,
        can_aim_angles=True,
    ),
    "custom": Law(module="custom", table="guidance.custom.gains"),
}
SPIRAL_LAW = "predictive"
"""It flies the first part of a climb to a meeting, with its default gains."""


def gain_keys(law: str | CustomLaw) -> tuple[str, ...]:
    """The dotted keys of the law's gains, in the order of `Onboard.gains`."""
    if isinstance(law, CustomLaw):
        return tuple(f"{LAWS['custom'].table}.{name}" for name in law.gain_names)
    return tuple(f"{LAWS[law].table}.{name}" for name in LAWS[law].declared_gains)


def is_smooth(law: str | CustomLaw) -> bool:
    """That of a stay is too. Those of a meeting and a disposal switch their thrust."""
    return law == "keeping" or (isinstance(law, str) and law in LAWS and LAWS[law].is_smooth)


def _functions(law: str) -> list[Callable[[Any], None]]:
    """A law that is no choice of the user's goes by its module's name."""
    module = importlib.import_module(f"{__package__}.{LAWS[law].module if law in LAWS else law}")
    return [module.steer, module.update] if hasattr(module, "update") else [module.steer]


def address(law: str | CustomLaw) -> tuple[int, int]:
    """The addresses of its compiled `steer` and `update`. The second is zero if it has none."""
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
