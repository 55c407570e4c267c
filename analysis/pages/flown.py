"""What was flown, in words: the spacecraft, the mission, the world and what was dispersed."""

from collections.abc import Iterator
from pathlib import PurePath
from typing import Any

import numpy as np
import xarray as xr

from analysis.pages import sentences
from analysis.statistics import independence
from analysis.store import labels, roles, schema, stored_settings
from models.mechanics.constants import MOON_RADIUS_KM, STANDARD_GRAVITY_M_S2
from models.spacecraft import mass

_MCI = "MCI is the Moon-centred inertial frame, whose equator is close to the ecliptic."
_SHAPES = {
    "altitude_km": "a circular orbit at {altitude_km} km",
    "periapsis_altitude_km": "an orbit of {periapsis_altitude_km} by {apoapsis_altitude_km} km",
    "semimajor_axis_km": "an orbit with a = {semimajor_axis_km} km and e = {eccentricity}",
    "semilatus_rectum_km": "an orbit with p = {semilatus_rectum_km} km and e = {eccentricity}",
}
_MOST_VALUES = 6


class _Words:
    """The settings of a store as text. One that varies is given by its range over the cases."""

    def __init__(self, dataset: xr.Dataset) -> None:
        self.dataset, self._document = dataset, stored_settings.document(dataset)

    def given(self, key: str) -> Any:
        return stored_settings.value_in(self._document, key)

    def ends(self, key: str) -> list[Any]:
        if (name := schema.variable_name(key)) in self.dataset:
            return [
                each.values[()] for each in (self.dataset[name].min(), self.dataset[name].max())
            ]
        return [value] if isinstance(value := self.given(key), int | float) else []

    def __getitem__(self, key: str) -> str:
        """Empty if it has no value."""
        return _span(self.ends(key))

    def clause(self, key: str, text: str, unless: float | None = None) -> str:
        """The text with the value in it, if there is one worth a word."""
        return text.format(self[key]) if set(self.ends(key)) - {unless} else ""


def _number(value: Any) -> str:
    if isinstance(value, np.datetime64 | str):
        return str(value)[:16].replace("T", " ").removesuffix(" 00:00")
    return f"{float(f'{value:.5g}'):,.10g}"


def _span(ends: Any) -> str:
    return " to ".join(dict.fromkeys(map(_number, ends)))


def _sentence(*clauses: str) -> str:
    text = ", ".join(filter(None, clauses))
    return text and f"{text[0].upper()}{text[1:]}."


def description(dataset: xr.Dataset, summary: dict[str, Any]) -> dict[str, list[str]]:
    """Under each heading, a paragraph or a list of items."""
    words = _Words(dataset)
    if not (words.given("spacecraft") and summary.get("world")):
        return {}
    is_one = summary.get("cases") == 1
    paragraphs = {
        "Spacecraft": _spacecraft(words),
        "Mission": _mission(words),
        "World": _world(words, summary),
    }
    lists = {"Drawn" if is_one else "Dispersed": [*_dispersed(words, is_one)] or ["nothing"]}
    lists |= {} if is_one else {"Swept": [*_swept(words)]}
    return {name: [" ".join(filter(None, each))] for name, each in paragraphs.items()} | {
        name: [*map(_sentence, items)] for name, items in lists.items() if items
    }


def _spacecraft(words: _Words) -> Iterator[str]:
    is_weighed = "initial_mass_kg" in words.dataset and words.dataset["initial_mass_kg"].count()
    total = words["initial_mass_kg" if is_weighed else mass.TOTAL]
    parts = ", ".join(f"{name} {_number(kg)} kg" for name, kg in _mass_parts(words).items() if kg)
    if parts:
        yield f"{total} kg at departure: {parts}."
    else:
        loaded = words.clause(mass.PROPELLANT, "{} kg of propellant")
        yield _sentence(total and f"{total} kg at departure", loaded and f"with {loaded}")
    if table := words.given("thrusters.table"):
        count = words["thrusters.count"]
        engine = f"{count} thruster{'s' * (count != '1')} of the type “{PurePath(table).name}”"
    else:
        exhaust = np.array(words.ends("spacecraft.exhaust_velocity_km_s"))
        impulse = words["spacecraft.specific_impulse_s"] or _span(
            1e3 * exhaust / STANDARD_GRAVITY_M_S2
        )
        engine = (
            f"an engine of {words['spacecraft.thrust_n']} N at a specific impulse of {impulse} s"
        )
    yield _sentence(engine, words.clause("thrusters.duty_cycle", "with a duty cycle of {}", 1))
    yield _sentence(
        words.clause("power.array_kw", "an array of {} kW"),
        words.clause("power.bus_kw", "a bus that takes {} kW", 0),
        words.clause("battery.capacity_kwh", "a battery of {} kW h"),
    )
    if words.given("model") == "point-mass":
        yield "It flew as a point mass, which can thrust in any direction at once."
        return
    each = words.clause("wheels.max_momentum_n_m_s", "{} N m s") or (
        f"{words['wheels.spin_inertia_kg_m2']} kg m²"
    )
    yield _sentence(
        f"it flew as a rigid body (6-DOF) on {len(words.given('wheels.axes'))} wheels of {each}",
        words.clause("gimbal.range_deg", "with a gimbal of {}°"),
    )
    yield "Its body axes are b1, along the thrust, b2 and b3."


def _mass_parts(words: _Words) -> dict[str, float]:
    """Empty unless the mass is a sum of parts, and the same in every case."""
    wheels = ("wheels.spin_inertia_kg_m2", "wheels.max_speed_deg_s")
    keys = (mass.FIXED, mass.PROPELLANT, "thrusters.count", *wheels)
    ends = {key: set(words.ends(key)) for key in keys}
    ends |= {key: set(words.ends(key)) or {0.0} for key in mass.OPTIONAL}
    if any(len(each) != 1 for each in ends.values()):
        return {}
    values = {key: each.pop() for key, each in ends.items()}
    return mass.mass_parts(values | {"wheels.axes": words.given("wheels.axes")})


def _mission(words: _Words) -> Iterator[str]:
    orbit, shared = words.given("departure.orbit"), words.given("target.equator") or "mci"
    start = {"gateway": "the Gateway", "state": "a given state"}.get(orbit)
    if orbit == "elements":
        start = _orbit(
            words, ["departure.elements"], words.given("departure.elements.equator") or shared
        )
    drawn = stored_settings.value_in(words.given("departure"), "epoch.uniform")
    dates = _span(drawn) if drawn and words.dataset.sizes["case"] > 1 else words["departure.epoch"]
    when = f"between {dates.replace(' to ', ' and ')}" if " to " in dates else f"on {dates}"
    yield f"It departs {when} (UTC) from {start or f'the trajectory in {PurePath(orbit).name}'}."
    targets = ["target"]
    if not (phases := words.given("phases")):
        yield f"It flies to {_orbit(words, targets, shared)}."
    for name in phases or ():
        goal, key = stored_settings.goal(words.dataset, name), f"phases.{name}"
        targets = [f"{key}.target", *targets] if goal == "transfer" else targets
        drop = words.clause(f"{key}.drop_kg", "drops {} kg, and ", 0)
        yield f"In the phase “{name}” it {drop}{_goal(words, goal, name, targets)}."
    yield from _faults(words)
    yield words.clause("max_days", "A flight is given up after {} days.")


def _goal(words: _Words, goal: str, name: str, targets: list[str]) -> str:
    key = f"phases.{name}"
    if goal == "transfer":
        return f"flies to {_orbit(words, targets, stored_settings.equator(words.dataset, name))}"
    if goal == "meet":
        met = words.given(f"{key}.meet")
        whom = "the Gateway" if met == "gateway" else f"the trajectory in {PurePath(met).name}"
        distance, speed = words[f"{key}.distance_km"], words[f"{key}.speed_m_s"]
        return f"meets {whom}, to within {distance} km and {speed} m/s"
    if goal == "dispose":
        return "ends on the ground"
    low, high = (words[f"{key}.keep.{end}_altitude_km"] for end in ("min", "max"))
    does = f"keeps between {low} and {high} km" if goal == "keep" else "coasts"
    return f"{does} for {words[f'{key}.days']} days"


def _orbit(words: _Words, tables: list[str], equator: str) -> str:
    """Each part is that of the first of the tables to give it."""
    table, size = next((t, name) for t in tables for name in _SHAPES if words[f"{t}.{name}"])
    names = (*_SHAPES, "apoapsis_altitude_km", "eccentricity")
    values = {name: words[f"{table}.{name}"] for name in names}
    if size == "semilatus_rectum_km" and values["eccentricity"] == "0":
        size = "altitude_km"
        values[size] = _span(
            np.subtract(words.ends(f"{table}.semilatus_rectum_km"), MOON_RADIUS_KM)
        )
    tilted = next(each for each in tables if words[f"{each}.inclination_deg"])
    return (
        f"{_SHAPES[size].format(**values)}, inclined {words[f'{tilted}.inclination_deg']}° to "
        f"{labels.EQUATORS[equator]}"
    )


def _world(words: _Words, summary: dict[str, Any]) -> Iterator[str]:
    yield sentences.world(summary)
    is_torqued = words.given("environment.gravity_gradient") and words.given("model") == "6dof"
    yield _sentence(
        "it is also under the pull of the Earth and the Sun",
        "radiation pressure" * bool(words.given("environment.radiation_pressure")),
        "the gravity gradient" * bool(is_torqued),
    )
    yield _MCI


def _dispersed(words: _Words, is_one: bool) -> Iterator[str]:
    dataset, is_rigid = words.dataset, words.given("model") != "point-mass"
    items = [
        f"{labels.long_name(dataset[name])}: {_how(words, dataset[name], is_one)}"
        for name in roles.inputs(dataset)
        if dataset[name].attrs.get("variation") not in (None, "sweep")
    ]
    if words.given("departure.covariance"):
        items.append("the state at departure, by its covariance")
    if independence.has_random_attitude(dataset):
        items.append("the attitude at departure")
    errors = (
        words.clause("navigation.position_sigma_km", "{} km", 0),
        words.clause("navigation.velocity_sigma_km_s", "{} km/s", 0),
        words.clause("navigation.attitude_sigma_deg", "{}° about the body axes", 0) * is_rigid,
    )
    items += [f"navigation errors of σ = {', '.join(filter(None, errors))}"] * any(errors)
    items += ["safe modes, at the rate of past missions"] * (
        words.given("safe_modes.model") == "imken"
    )
    yield from items


def _faults(words: _Words) -> Iterator[str]:
    """Those that every case has alike. Any other is among the dispersions."""
    is_rigid = words.given("model") != "point-mass"
    faults = [
        words.clause(f"{table}.duration_days", "an outage of {} days", 0)
        for table in ("outage", *(f"outages.{name}" for name in words.given("outages") or ()))
    ]
    faults += [
        words.clause("thrusters.failure_days", "a thruster that fails on day {}"),
        words.clause("wheels.failure_days", "a wheel that fails on day {}") * is_rigid,
        words.clause("errors.thrust_factor", "{} of the nominal thrust", 1),
        words.clause("errors.exhaust_velocity_factor", "{} of the nominal exhaust velocity", 1),
    ]
    if fixed := [each for each in faults if each and " to " not in each]:
        yield f"It has {' and '.join(fixed)}."


def _how(words: _Words, variable: xr.DataArray, is_one: bool) -> str:
    key, unit = labels.setting(variable), labels.units(variable)
    given, kind = words.given(key), variable.attrs["variation"]
    if is_one or kind == "table":
        return f"{words[key]} {unit}".strip() + ", from a table" * (not is_one)
    if kind == "normal":
        mean, sigma = map(_number, given["normal"])
        bounds = f", within {_span(given['bounds'])}" if "bounds" in given else ""
        return f"normal, {mean} ± {sigma} {'d' if unit == 'UTC' else unit}".strip() + bounds
    if kind == "choice":
        return f"one of {_values(given['choice'])} {unit}".strip()
    return f"uniform, {_span(given['uniform'])} {unit}".strip()


def _values(values: Any) -> str:
    if len(values) > _MOST_VALUES:
        return f"{len(values):,} values from {_span([min(values), max(values)])}"
    return ", ".join(map(_number, values))


def _swept(words: _Words) -> Iterator[str]:
    for each in (words.dataset[name] for name in roles.swept(words.dataset)):
        values = _values(np.unique(each.values))
        yield f"{labels.long_name(each)}: {values} {labels.units(each)}".strip()
