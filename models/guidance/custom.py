"""A user's own guidance law: a Numba function of one spacecraft's situation, on plain floats."""

import functools
import inspect
import math
from collections.abc import Callable
from types import GenericAlias
from typing import Any, NamedTuple

import numba
from numba import literal_unroll
from numba.core.ccallback import CFunc

from models.compiler import LANES, Real
from models.compiler.jit import callback, kernel
from models.compiler.records import call, one_lane, viewer
from models.compiler.users_code import compile_for_one_lane, jitted, load
from models.errors import InputError
from models.guidance.declaration import MEMORY_SIZE, CustomLaw
from models.guidance.onboard import Onboard, command_acceleration, view_onboard
from models.guidance.orbit import Orbit, Target, eccentricity_of, sin_inclination_of
from models.mechanics.constants import ACCELERATION_UNIT_KM_S2, DU_KM
from models.mechanics.vectors import Vec3, multiply, scale

__all__ = ["Situation"]

_TABLE = "guidance.custom"
_STATUS = MEMORY_SIZE - 1
"""The index of the memory's last number, which is 0 before the first update, while the defaults
apply, 1 after it, and NaN once an update has failed. The user's numbers come before it."""


class Situation(NamedTuple):
    """What a law is told: the orbit as it is known on board. Vectors are in LVLH."""

    time_s: float
    semilatus_rectum_km: float
    eccentricity: float
    inclination_rad: float
    true_anomaly_rad: float
    argument_of_latitude_rad: float
    target_semilatus_rectum_km: float
    target_eccentricity: float
    target_inclination_rad: float
    max_acceleration_km_s2: float
    perturbation_km_s2: tuple[float, float, float]
    earth_position_km: tuple[float, float, float]


@kernel
def situation_fields(
    time_s: float, orbit: Orbit, target: Target, acceleration: float, natural: Vec3, earth: Vec3
) -> Any:
    """Those of a `Situation`, from canonical units and vectors in LVLH."""
    return (
        time_s,
        orbit.p * DU_KM,
        eccentricity_of(orbit),
        math.atan2(sin_inclination_of(orbit), orbit.pole[2]),
        math.atan2(orbit.e_sin, orbit.e_cos),
        math.atan2(orbit.pole[0], orbit.pole[1]),
        target.p * DU_KM,
        target.eccentricity,
        math.atan2(target.sin_inclination, target.cos_inclination),
        acceleration * ACCELERATION_UNIT_KM_S2,
        scale(ACCELERATION_UNIT_KM_S2, natural),
        scale(DU_KM, earth),
    )


@kernel
def _situation(onboard: Onboard) -> Situation:
    most, earth = onboard.max_acceleration, multiply(onboard.lvlh, onboard.earth)
    time_s, orbit, target = onboard.time_s, onboard.orbit, onboard.target
    return Situation(*situation_fields(time_s, orbit, target, most, onboard.perturbation, earth))


def _default_memory(law: CustomLaw, names: dict[str, Any]) -> Any:
    """The file's `Memory` with its defaults, as floats."""
    memory: Any = names.get("Memory")
    fields = getattr(memory, "_fields", ())
    defaults = [getattr(memory, "_field_defaults", {}).get(field) for field in fields]
    numbers = [float(value) for value in defaults if isinstance(value, int | float)]
    if not 0 < len(fields) == len(numbers) <= _STATUS or not callable(names.get("update")):
        raise InputError(
            f"guidance.custom.file: {law.function} in {law.path} takes a memory. Define Memory, a "
            f"NamedTuple of 1 to {_STATUS} numbers that each have a default, and "
            "update(situation, gains, memory)."
        )
    return memory(*numbers)


def _steering(acceleration_of: Callable[[Onboard], Any]) -> Callable[[Any], None]:
    def steer(pointer: Any) -> None:
        onboard = one_lane(view_onboard(pointer), 0)
        try:
            radial, transverse, normal = acceleration_of(onboard)
            wanted = (float(radial), float(transverse), float(normal))
        except Exception:
            wanted = (math.nan, math.nan, math.nan)  # Ends this case alone, as an error.
        command_acceleration(onboard, scale(1.0 / ACCELERATION_UNIT_KM_S2, wanted))

    return steer


def _in_every_lane(in_one_lane: CFunc) -> CFunc:
    address = in_one_lane.address

    def in_every_lane(pointer: Any) -> None:
        for lane in range(LANES):
            call(address, one_lane(view_onboard(pointer), lane))

    return callback(in_every_lane, cached=False)


def _with_memory(
    law: CustomLaw, names: dict[str, Any], function: Any, gains_of: Any
) -> list[CFunc]:
    first, user_update = _default_memory(law, names), jitted(names["update"])
    memory_type, defaults = type(first), tuple(first)
    numbers_type: Any = GenericAlias(tuple, (Real,) * len(first))
    numbers_of = viewer(numbers_type)

    @numba.njit
    def read_memory(onboard: Onboard) -> Any:
        if math.isnan(onboard.memory[_STATUS]):
            raise ValueError("The update failed.")
        numbers = numbers_of(onboard.memory) if onboard.memory[_STATUS] else defaults
        return memory_type(*numbers)

    @numba.njit
    def write_memory(onboard: Onboard) -> None:
        # Building it anew refuses a wrong number of fields when the law is compiled.
        memory = memory_type(
            *user_update(_situation(onboard), gains_of(onboard.gains), read_memory(onboard))
        )
        index = 0
        for number in literal_unroll(memory):
            onboard.memory[index] = float(number)
            index += 1  # noqa: SIM113
        onboard.memory[_STATUS] = 1.0

    def update(pointer: Any) -> None:
        onboard = one_lane(view_onboard(pointer), 0)
        try:
            write_memory(onboard)
        except Exception:
            onboard.memory[_STATUS] = math.nan

    @numba.njit
    def acceleration_of(onboard: Onboard) -> Any:
        return function(_situation(onboard), gains_of(onboard.gains), read_memory(onboard))

    form = "(situation, gains, memory) and return"
    return [
        _compiled(law, law.function, _steering(acceleration_of), f"{form} three numbers"),
        _compiled(law, "update", update, f"{form} a Memory"),
    ]


def _compiled(law: CustomLaw, name: str, function: Callable[[Any], None], form: str) -> CFunc:
    """Compile a function of one lane of an `Onboard` for all lanes, or refuse the user's law."""
    return _in_every_lane(compile_for_one_lane(function, _TABLE, f"{name} in {law.path}", form))


@functools.cache
def compile_law(law: CustomLaw) -> list[CFunc]:
    """Its `steer`, and then its `update` if it has a memory."""
    names = load(law, _TABLE)
    function = jitted(names[law.function])
    declare: Any = NamedTuple
    gains_of = viewer(declare("Gains", [(name, Real) for name in law.gain_names]))
    parameters = inspect.signature(getattr(function, "py_func", function)).parameters.values()
    takes_memory = sum(each.default is each.empty for each in parameters) == 3
    if takes_memory:
        return _with_memory(law, names, function, gains_of)
    steer = _steering(
        numba.njit(lambda onboard: function(_situation(onboard), gains_of(onboard.gains)))
    )
    return [_compiled(law, law.function, steer, "(situation, gains) and return three numbers")]
