"""What the terminal and the report say of a mission's phases, its bands and its impacts."""

from typing import Any

from analysis.pages.sentences import Rows, formatter, spread
from analysis.store.labels import MISSES, format_value

_COLUMNS = {
    "time_of_flight_days": ("Mean days", "mean"),
    "delta_v_km_s": ("Mean Δv (km/s)", "mean"),
    "propellant_kg": ("Mean propellant (kg)", "mean"),
    "min_altitude_km": ("Lowest altitude (km)", "min"),
    "closest_approach_km": ("Closest approach (km)", "min"),
}
_MOST_POINTS = 12
CAPTION = "A phase's figures are over the cases that completed it."


def phase_table(summary: dict[str, Any]) -> Rows:
    known = {name for phase in summary["phases"] for name in phase["statistics"]}
    columns = {name: column for name, column in _COLUMNS.items() if name in known}
    rows = [["Phase", "Goal", "Completed", *(heading for heading, _ in columns.values())]]
    for phase in summary["phases"]:
        cells = [_cell(phase["statistics"], name, which) for name, (_, which) in columns.items()]
        completed = f"{phase['outcomes']['arrived']:,} of {phase['began']:,}"
        rows.append([phase["name"], phase["goal"], completed, *cells])
    return rows


def _cell(statistics: dict[str, Any], name: str, which: str) -> str:
    if not (each := statistics.get(name)):
        return "-"
    if each["min"] == each["max"]:
        return format_value(each[which], 4)
    # Most passes are thousands of km off, and their spread would round the nearest to 0.
    return (spread if name == "closest_approach_km" else formatter(each))(each[which])


def has_left_band(summary: dict[str, Any]) -> bool:
    return any(phase["band"] and phase["band"]["left"] for phase in summary["phases"])


def findings(summary: dict[str, Any]) -> list[str]:
    """A sentence for each way in which a phase went wrong, and for each fall to the ground."""
    if not summary["phases"]:
        fell = summary["impacts"] if summary["cases"] == 1 else None
        return [f"It hit the ground {_when_and_where(fell)}."] if fell else []
    if not 1 < len(summary["sweep"]) <= _MOST_POINTS:
        return _findings(summary, "")
    return [
        each for point in summary["sweep"] for each in _findings(point, f" at {point['label']}")
    ]


def _findings(summary: dict[str, Any], point: str) -> list[str]:
    found = []
    for phase in summary["phases"]:
        start, clauses = f'In the phase "{phase["name"]}"{point}, ', []

        def who(count: int, began: int = phase["began"]) -> str:
            return "the flight" if summary["cases"] == 1 else f"{count:,} of {began:,} cases"

        if (band := phase["band"]) and band["left"]:
            most = "for up to" if band["left"] > 1 else "for"
            left = f"{who(band['left'])} left it, {most} {band['longest_days']:.3g} days in all"
            clauses.append(f"the band was not kept: {left}")
        if fell := phase["impacts"]:
            clauses.append(f"{who(fell['cases'])} hit the ground {_when_and_where(fell)}")
        missed = {name: phase["outcomes"].get(name) for name in MISSES if name != "impact"}
        clauses += [f"{who(count)} {MISSES[name]}" for name, count in missed.items() if count]
        found += [f"{start}{clause}." for clause in clauses]
    return found


def _when_and_where(fell: dict[str, Any]) -> str:
    if fell["cases"] > 1:
        first, median, last = (
            f"{fell[f'{which}_day']:.4g}" for which in ("first", "median", "last")
        )
        return f"after {first} to {last} days, with a median of {median}"
    when, latitude, longitude = (
        f"after {fell['first_day']:.4g} days",
        fell["latitude_deg"],
        fell["longitude_deg"],
    )
    if latitude is None:
        return when
    north, east = "NS"[latitude < 0], "EW"[longitude < 0]
    place = f"{abs(latitude):.2f}° {north}, {abs(longitude):.2f}° {east}"
    return f"{when}, at {place} in the mean-Earth frame"
