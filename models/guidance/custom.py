"""A user's own guidance law: a Numba function of one spacecraft's situation, on plain floats."""

import functools
import linecache
import math
import operator
import re
from collections import namedtuple
from typing import Any, NamedTuple

import numba
from numba.core.ccallback import CFunc
from numba.core.errors import NumbaError
from numba.extending import intrinsic, is_jitted

from models.compile import callback, kernel
from models.constants import ACCELERATION_UNIT_KM_S2, DU_KM
from models.errors import InputError
from models.flight.batch import CustomLaw
from models.guidance.sight import Sight, ask_for, eccentricity_of, sin_inclination_of, view_sight
from models.simd.records import one_lane
from models.simd.width import LANES
from models.vectors import scale

__all__ = ["Situation"]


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
def _situation(sight: Sight) -> Situation:
    orbit, target = sight.orbit, sight.target
    return Situation(
        sight.time_s,
        orbit.p * DU_KM,
        eccentricity_of(orbit),
        math.atan2(sin_inclination_of(orbit), orbit.pole[2]),
        math.atan2(orbit.e_sin, orbit.e_cos),
        math.atan2(orbit.pole[0], orbit.pole[1]),
        target.p * DU_KM,
        target.eccentricity,
        math.atan2(target.sin_inclination, target.cos_inclination),
        sight.max_acceleration * ACCELERATION_UNIT_KM_S2,
        scale(ACCELERATION_UNIT_KM_S2, sight.perturbation),
        scale(DU_KM, sight.earth),
    )


def _load(law: CustomLaw) -> Any:
    # Tracebacks and Numba's messages quote the source, which a worker has in no file.
    linecache.cache[law.path] = (len(law.source), None, law.source.splitlines(True), law.path)
    names: dict[str, Any] = {"__name__": "perilune_custom_law", "__file__": law.path}
    try:
        exec(compile(law.source, law.path, "exec"), names)
    except Exception as error:
        raise InputError(
            f"guidance.custom.file: {law.path} does not run: {type(error).__name__}: "
            f"{' '.join(str(error).split())}. Mend it."
        ) from error
    function = names.get(law.function)
    if not callable(function):
        raise InputError(
            f"guidance.custom.function: {law.path} has no function {law.function}. "
            "Define it, or name another."
        )
    return function if is_jitted(function) else numba.njit(function)


def _gains_reader(names: tuple[str, ...]) -> Any:
    """A compiled function from a sight's list of gains to a tuple with these names."""
    gains = namedtuple("Gains", names)  # type: ignore[misc]
    kind = numba.typeof(gains(*[0.0] * len(names)))

    def read(typingctx: Any, values: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            item = context.get_function(operator.getitem, numba.float64(values, numba.int64))
            places = (context.get_constant(numba.int64, index) for index in range(len(names)))
            return context.make_tuple(
                builder, kind, [item(builder, (*arguments, i)) for i in places]
            )

        return kind(values), emit

    return intrinsic(read)


@functools.cache
def compile_law(law: CustomLaw) -> CFunc:
    function, read_gains = _load(law), _gains_reader(law.gain_names)

    def steer(pointer: Any) -> None:
        for lane in range(LANES):
            sight = one_lane(view_sight(pointer), lane)
            try:
                radial, transverse, normal = function(_situation(sight), read_gains(sight.gains))
                wanted = (float(radial), float(transverse), float(normal))
            except Exception:
                wanted = (math.nan, math.nan, math.nan)  # Ends this case alone, as an error.
            ask_for(sight, scale(1.0 / ACCELERATION_UNIT_KM_S2, wanted))

    try:
        return callback(steer, cached=False)
    except NumbaError as error:
        lines = re.sub(r"\x1b\[[\d;]*m", "", str(error)).splitlines()
        cause = next((line for line in lines if line.strip() and "Failed in" not in line), "")
        raise InputError(
            f"guidance.custom.function: Numba cannot compile {law.function} in {law.path}: "
            f"{cause.strip()}. It must take (situation, gains) and return three numbers."
        ) from error
