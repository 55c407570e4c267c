"""A mission's phases with what each inherits, and the rules that tie them together."""

from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from campaign.settings.alternatives import Values
from campaign.settings.fields import Rule, marked_fields
from campaign.settings.prerequisites import Prerequisite
from campaign.settings.quantity import Quantity
from campaign.settings.sections.orbit import SIZE_KEYS, E, P, apsis_altitudes_km, shape_rules
from campaign.settings.sections.phases import Phase
from campaign.settings.sections.target import PhaseTarget, Target
from models.spacecraft.design import Goal
from models.spacecraft.mass import FIXED

SHAPE = tuple(f"target{key}" for key in (*SIZE_KEYS, E))
ANGLES = ("target.raan_deg", "target.argument_of_periapsis_deg")
BAND = ("keep.min_altitude_km", "keep.max_altitude_km")
MOVES = (Goal.TRANSFER, Goal.MEET)
"""The goals of the phases that go to another orbit."""
SEPARATION = "departure.separation_speed_m_s"
_INCLINATION = "target.inclination_deg"
_SIZE_TOLERANCES = ("target.semilatus_rectum_tolerance_km", "target.semimajor_axis_tolerance_km")
_TARGET_KEYS = tuple(f"target.{key}" for key, _, _ in marked_fields(Target(), Quantity))
_LIMITS = {"distance_km", "speed_m_s", "keep_out_km"}
_ROUNDING_KM = 1e-6


class Stage(NamedTuple):
    """A phase as it is flown. A campaign with no phases has one, with no name."""

    name: str
    phase: Phase
    keys: dict[str, str]
    """For each scalar, such as `days` or `target.eccentricity`, the setting that gives it."""
    gravity_degree: int
    equator: str
    elements: str | None

    @property
    def goal(self) -> Goal:
        return self.phase.goal

    @property
    def prefix(self) -> str:
        return f"phases.{self.name}." if self.name else ""

    def values(self, values: Mapping[str, Any]) -> dict[str, Any]:
        return {**values, **{key: values[source] for key, source in self.keys.items()}}


def stages(settings: Any, varied: Collection[str] = ()) -> list[Stage]:
    """`varied` are the keys that vary between cases: a table may give what the file does not.

    A target that leaves out its shape or inclination keeps that of the transfer before it. All
    else that it leaves out is that of [target].
    """
    shared = {key: key for key in _TARGET_KEYS}
    before, equator, found = shared, settings.target.equator, []
    for name, phase in (settings.phases or {"": Phase(target=PhaseTarget())}).items():
        prefix, target = f"phases.{name}.", phase.target or PhaseTarget()
        scalars = marked_fields(phase, Quantity)
        given = {key for key, _, value in scalars if value is not None or prefix + key in varied}
        given -= set() if phase.goal == Goal.MEET else _LIMITS
        keys = {key: prefix + key for key in given if not key.startswith("target.")}
        if phase.goal == Goal.TRANSFER:
            own = given - {f"target{E}"}
            for together in (SHAPE, _SIZE_TOLERANCES):
                own |= set(together) if own & set(together) else set()
            inherited = shared | {key: before[key] for key in (*SHAPE, _INCLINATION)}
            before = {key: prefix + key if key in own else inherited[key] for key in _TARGET_KEYS}
            keys |= before
            if target.equator or _INCLINATION in own:
                equator = target.equator or settings.target.equator
        degree = settings.environment.gravity_degree
        if degree and phase.gravity_degree is not None:
            degree = phase.gravity_degree
        elements = target.elements or settings.target.elements
        found.append(Stage(name, phase, keys, degree, equator, elements))
    return found


def transfers(settings: Any, varied: Collection[str] = ()) -> list[Stage]:
    return [stage for stage in stages(settings, varied) if stage.goal == Goal.TRANSFER]


class Companion(NamedTuple):
    """What a phase meets, or what the flight last left."""

    key: str
    """The setting that names it."""
    orbit: Path | str
    naif_id: int


def companions(settings: Any, varied: Collection[str] = ()) -> dict[str, Companion]:
    """By the name of each phase that has one."""
    departure, flown, found = settings.departure, stages(settings, varied), {}
    is_wanted = (
        departure.separation_speed_m_s is not None
        or SEPARATION in varied
        or any(stage.goal == Goal.MEET for stage in flown)
    )
    last = None
    if is_wanted and departure.orbit not in ("state", "elements"):
        last = Companion("departure.orbit", departure.orbit, departure.naif_id)
    for stage in flown:
        if stage.phase.meet is not None:
            last = Companion(f"{stage.prefix}meet", stage.phase.meet, stage.phase.naif_id)
        if last is not None:
            found[stage.name] = last
    return found


INHERITED = Prerequisite(
    "a phase whose target leaves it out",
    lambda s: (
        not s.settings.phases
        or s.key not in _TARGET_KEYS
        or any(stage.keys[s.key] == s.key for stage in transfers(s.settings, s.varied))
    ),
)


def mission_rules(settings: Any, values: Values) -> Iterator[Rule]:
    """NaN, for a value that is unset or not yet drawn, passes."""
    known = [key for key in values if key.startswith("phases.") and not np.isnan(values[key]).all()]
    flown = stages(settings, known)
    for before, stage in zip([None, *flown], flown, strict=False):
        if stage.goal == Goal.TRANSFER:
            yield from _target_rules(stage, values)
        elif stage.goal == Goal.MEET:
            near, far = stage.keys["keep_out_km"], stage.keys["distance_km"]
            problem = "the meeting must end outside the keep-out sphere. Give a greater distance."
            yield values[near] >= values[far], (near, far), problem
        elif stage.goal == Goal.KEEP:
            low, high = (stage.keys[key] for key in BAND)
            problem = "the band has no width. Give a minimum below the maximum."
            yield values[low] >= values[high], (low, high), problem
            if before is not None:
                yield from _entry_rules(flown[: flown.index(stage)], stage, values)
    if cargo := tuple(stage.keys["drop_kg"] for stage in flown if "drop_kg" in stage.keys):
        mass, propellant = "spacecraft.mass_kg", "spacecraft.propellant_kg"
        tank = () if np.isnan(values[propellant]).all() else (propellant,)
        yield (
            sum(values[key] for key in (*cargo, *tank)) >= values[mass],
            (*cargo, mass, *tank),
            "that is more cargo than the dry mass can hold. The mass at departure includes the "
            "cargo and the propellant, so raise it or drop less.",
        )
        yield (
            sum(values[key] for key in cargo) > values[FIXED],
            (*cargo, FIXED),
            "the fixed mass includes the cargo, so raise it or drop less.",
        )


def _target_rules(stage: Stage, values: Values) -> Iterator[Rule]:
    keys, own = stage.keys, stage.values(values)
    yield from shape_rules(values, keys[f"target{P}"].removesuffix(P))
    for angle in ANGLES:
        yield (
            ~np.isnan(own[angle]) & (own[_INCLINATION] == 0),
            (keys[angle], keys[_INCLINATION]),
            "an equatorial orbit has no node to measure from. Remove the angle.",
        )
    yield (
        ~np.isnan(own[ANGLES[1]]) & (own[f"target{E}"] == 0),
        (keys[ANGLES[1]], keys[f"target{E}"]),
        "a circular orbit has no periapsis. Remove the angle, or give two apsis altitudes.",
    )


def _entry_rules(earlier: list[Stage], stay: Stage, values: Values) -> Iterator[Rule]:
    """Against the last phase that chose an orbit. A coast since then keeps only its size."""
    if not (chosen := [stage for stage in earlier if stage.goal != Goal.COAST]):
        return
    own = chosen[-1].values(values)
    if chosen[-1].goal == Goal.MEET:
        problem = "a band cannot follow a meeting. Put a transfer into the band before the stay."
        yield ~np.isnan(own[stay.keys[BAND[0]]]), (stay.keys[BAND[0]],), problem
        return
    if chosen[-1].goal == Goal.KEEP:
        # The two bands need only overlap.
        apoapsis, periapsis = (own[key] for key in BAND)
    else:
        periapsis, apoapsis = apsis_altitudes_km(own[f"target{P}"], own[f"target{E}"])
        if chosen[-1] is not earlier[-1]:
            periapsis = apoapsis = (periapsis + apoapsis) / 2
    yield band_rule(
        stay, values, periapsis, apoapsis, f'the orbit of the phase "{chosen[-1].name}"'
    )


def band_rule(stay: Stage, values: Values, periapsis_km: Any, apoapsis_km: Any, orbit: str) -> Rule:
    low, high = (stay.keys[key] for key in BAND)
    broken = np.greater(values[low] - periapsis_km, _ROUNDING_KM)
    broken |= np.greater(apoapsis_km - values[high], _ROUNDING_KM)
    least, most = sorted(each[broken.argmax()] for each in (periapsis_km, apoapsis_km))
    span = " to ".join(dict.fromkeys(f"{end:,.1f}" for end in (least, most)))
    return (
        broken,
        (low, high),
        f"the band leaves out {orbit}, at {span} km. Widen the band, or put a transfer into it "
        "before the stay.",
    )
