"""How variables, outcomes and values are written for a reader."""

import re
from typing import Any

import numpy as np
import xarray as xr

from analysis.store import stored_settings
from models.flight.outcome import Outcome

OUTCOME_NAMES = {outcome.value: outcome.name.lower() for outcome in Outcome}

MISSES = {
    "impact": "hit the Moon",
    "escape": "escaped",
    "timeout": "ran out of time",
    "out_of_propellant": "ran out of propellant",
    "error": "ended in error",
    "too_close": "entered the keep-out sphere",
    "no_plan": "found no way to the meeting",
    "trajectory_ended": "outlasted the trajectory to meet",
    "out_of_power": "ran out of power",
}

EQUATORS = {"true": "the Moon's equator", "mci": "MCI's equator"}
_TARGETS = "in the target's frame"
_ORIENTATION = "(inclination|raan|argument_of_periapsis)_deg$"
_FRAMES = {
    f"(judged|target)_{_ORIENTATION}": _TARGETS,
    f"departure_elements_{_ORIENTATION}": "in the departure orbit's frame",
    f"(^|\\.|final_){_ORIENTATION}": "in MCI",
    r"impact_(lati|longi)tude_deg$": "in the mean-Earth frame",
    r"(^|\.|peak_)gimbal_angle_deg$": "from the body axis b1",
}
"""By the variable's name, so that older stores have them too. Other angles' names say enough."""


def units(variable: xr.DataArray) -> str:
    """Units as an engineer prints them; empty for a pure number."""
    if variable.dtype.kind == "M":
        return "UTC"
    text = str(variable.attrs.get("units", ""))
    text = text.replace("degree", "deg").replace("m2", "m²").replace("s2", "s²")
    return "" if text == "1" else text


def long_name(variable: xr.DataArray) -> str:
    """That of an angle says what it is measured from."""
    name = str(variable.attrs.get("long_name", variable.name))
    frames = (text for pattern, text in _FRAMES.items() if re.search(pattern, str(variable.name)))
    return f"{name}, {frame}" if (frame := next(frames, None)) else name


def described(dataset: xr.Dataset, name: str) -> dict[str, str]:
    """The long name and units of a result. The settings tell which frame a target's is."""
    text = long_name(dataset[name])
    if _TARGETS in text:
        equator = stored_settings.equator(dataset, name.rpartition(".")[0])
        text = text.replace(_TARGETS, f"from {EQUATORS[equator]}")
    return {"long_name": text, "units": units(dataset[name])}


def heading(variable: xr.DataArray) -> str:
    name = long_name(variable)
    return name if "." in name else name[:1].upper() + name[1:]


def setting(variable: xr.DataArray) -> str:
    """An input's key in the campaign file."""
    return str(variable.attrs.get("setting", variable.name))


def component_names(variable: xr.DataArray) -> list[str]:
    """The names along a vector's last dimension."""
    axis = variable.dims[-1]
    return [str(name) for name in variable[axis].values]


def component_titles(variable: xr.DataArray) -> list[str]:
    """The same for a reader. A store counts wheels from 0, and the settings from 1."""
    if variable.dims[-1] == "wheel":
        return [f"Wheel {index + 1}" for index in variable["wheel"].values]
    pattern = "{} axis" if variable.dims[-1] == "xyz" else "{}"
    return [pattern.format(name) for name in component_names(variable)]


def flags(variable: xr.DataArray) -> dict[int, str]:
    """What each code of a CF flag means. Empty for any other variable."""
    codes, meanings = (variable.attrs.get(f"flag_{part}", "") for part in ("values", "meanings"))
    return dict(zip(map(int, codes), meanings.split(), strict=False))


def label(variable: xr.DataArray) -> str:
    """Such as "Time of flight (d)"."""
    name, unit = heading(variable), units(variable)
    return f"{name} ({unit})" if unit and unit not in name.replace(",", " ").split()[1:] else name


def plain(value: Any) -> Any:
    """A NumPy scalar as JSON can hold it."""
    if isinstance(value, np.datetime64):
        return None if np.isnat(value) else f"{np.datetime_as_string(value, 's')}Z"
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not np.isfinite(value) else value


def format_value(value: Any, digits: int = 6) -> str:
    if value is None:
        return "-"
    return f"{value:.{digits}g}" if isinstance(value, float) else str(value)


def subject(dataset: xr.Dataset, result: str) -> str:
    """The heading of a result, or of a kind of miss."""
    if result == "missed":
        return "Any miss"
    return f"Miss: {MISSES[result]}" if result in MISSES else heading(dataset[result])
