"""The sentences and tables that the terminal and the report both draw from a summary."""

import math
from collections.abc import Callable
from decimal import ROUND_CEILING, Decimal
from typing import Any

from analysis.store.labels import MISSES, format_value

Rows = list[list[str]]
"""Rows of cells, the heading first."""


_CLAIMS = {
    "time_of_flight_days": "arrive within {} d",
    "propellant_kg": "arrive on at most {} kg of propellant",
    "delta_v_km_s": "on a Δv of at most {} km/s",
}


def verdict(summary: dict[str, Any]) -> str:
    """One sentence that says first whether any case missed."""
    outcomes, finished, cases = summary["outcomes"], summary["finished"], summary["cases"]
    missed = {name: outcomes[name] for name in MISSES if outcomes.get(name)}
    if cases == 0:
        return "This selection holds no cases."
    if finished == 0:
        return f"No case has finished yet; {cases:,} pending."
    if cases == 1:
        fate = f"missed its target: it {MISSES[next(iter(missed))]}" if missed else "arrived"
        return f"The flight {fate}."
    noun = "cases" if finished == cases else "finished cases"
    if len(summary["sweep"]) > 1:
        noun += f" of the sweep's {len(summary['sweep']):,} points"
    rest = "" if finished == cases else f"; {cases - finished:,} pending"
    if not missed and finished == 1:
        return f"The one finished case arrived{rest}."
    if not missed:
        return f"All {finished:,} {noun} arrived{rest}."
    causes = ", ".join(f"{count:,} {MISSES[name]}" for name, count in missed.items())
    return f"{sum(missed.values()):,} of {finished:,} {noun} missed the target: {causes}{rest}."


def ending(summary: dict[str, Any]) -> list[str]:
    """When and where a single flight missed, and with how much left."""
    if not (end := summary.get("ending")) or end["days"] is None:
        return []
    when = f"It ended on day {end['days']:.4g}"
    when += f" ({end['epoch'][:16].replace('T', ' ')} UTC)" if end["epoch"] else ""
    clauses = [when + (f' in the phase "{end["phase"]}"' if end["phase"] else "")]
    if end["altitude_km"] is not None and not summary["outcomes"]["impact"]:
        low, high = end["periapsis_altitude_km"], end["apoapsis_altitude_km"]
        orbit = "an open orbit" if high is None else f"an orbit of {low:,.0f} by {high:,.0f} km"
        clauses.append(f"{end['altitude_km']:,.0f} km over the Moon's mean sphere on {orbit}")
    if end["distance_km"] is not None:
        clauses.append(f"{end['distance_km']:,.0f} km from what it was to meet")
    sentences = [f"{', '.join(clauses)}."]
    if (used := end["propellant_kg"]) is not None:
        left = end["propellant_left_kg"]
        rest = "; no tank was given" if left is None else f", and had {round(left, 6):.4g} kg left"
        sentences.append(f"It had used {used:.4g} kg of propellant{rest}.")
    return [" ".join(sentences)]


def percent(fraction: float | None) -> str:
    """Never rounds a near miss to 100, nor a rare event to 0."""
    if fraction is None:
        return "-"
    margin = min(fraction, 1 - fraction)
    decimals = max(1, math.ceil(-math.log10(margin)) - 2) if margin > 0 else 0
    return f"{100 * fraction:.{decimals}f}"


def probability(summary: dict[str, Any]) -> str:
    chance = summary["arrival_probability"]
    if chance["lower"] is None:
        return "The probability of arrival is unknown, as the cases are not separate trials."
    return (
        f"Probability of arrival: {percent(chance['estimate'])} % "
        f"({percent(chance['lower'])} to {percent(chance['upper'])} % "
        f"at {100 * chance['confidence']:g} % confidence)."
    )


def bounds(summary: dict[str, Any]) -> list[str]:
    """A sentence for each coverage: the bounds, or why there are none."""
    sentences = []
    for same_coverage in zip(*summary["tolerance_bounds"].values(), strict=True):
        first = same_coverage[0]
        share = f"{100 * first['coverage']:g} % of flights"
        sure = f"at {100 * first['confidence']:g} % confidence"
        claims = [
            _CLAIMS[name].format(_rounded_up(bound["bound"], summary["statistics"][name]))
            for name, bound in zip(summary["tolerance_bounds"], same_coverage, strict=True)
            if bound["bound"] is not None
        ]
        if claims:
            joined = f", and {100 * first['coverage']:g} % ".join(claims)
            sentences.append(f"{share} {joined} ({'each ' * (len(claims) > 1)}{sure}).")
        elif first["status"] == "ruled out":
            sentences.append(f"No bound holds for {share}: too many miss the target.")
        elif first["status"] == "undecided":
            proviso = ", with no further miss" if first["misses"] else ""
            sentences.append(
                f"A bound on {share} {sure} is undecided: "
                f"it needs {first['cases_needed']:,} cases{proviso}."
            )
    return sentences


def _rounded_up(bound: float, statistics: dict[str, Any]) -> str:
    """Rounding an upper bound down would claim more than the cases show."""
    nearest = Decimal(formatter(statistics)(bound))
    return str(Decimal(repr(bound)).quantize(nearest, ROUND_CEILING))


def formatter(statistics: dict[str, Any]) -> Callable[[float | None], str]:
    """Prints a result's values with the digits that its spread calls for."""
    size = max(abs(statistics["min"] or 0), abs(statistics["max"] or 0))
    scale = statistics["std"] or size / 1000
    if size == 0 or size < 1e-3 or size >= 1e9:
        return spread
    decimals = 2 - math.floor(math.log10(max(scale, size * 1e-6)))
    return lambda value: "-" if value is None else f"{value:.{max(decimals, 0)}f}"


def spread(value: float | None) -> str:
    """Three figures, which is all that a standard deviation deserves."""
    if not value:
        return format_value(value)
    return f"{value:.0f}" if 99.9 < abs(value) < 1e7 else f"{value:#.3g}"


def titled(statistics: dict[str, Any]) -> str:
    name, units = statistics["long_name"], statistics["units"]
    return name[:1].upper() + name[1:] + (f" ({units})" if units else "")


def span(show: Callable[[float | None], str], lower: float | None, upper: float | None) -> str:
    if lower == upper:  # Either there is no interval, or the result is the same in every case.
        return "-"
    return " to ".join("?" if limit is None else show(limit) for limit in (lower, upper))


def world(summary: dict[str, Any]) -> str:
    """Which law flew, and in which world. Empty for an optimisation."""
    return f"Flown with: {world_of(flown)}." if (flown := summary.get("world")) else ""


def world_of(flown: dict[str, Any]) -> str:
    degrees = flown.get("phase_gravity_degrees", {"": flown["gravity_degree"]})
    degree = max(degrees.values())
    if len(set(degrees.values())) > 1:
        degree = " / ".join(f"{each} ({phase})" for phase, each in degrees.items())
    parts = [
        f"law {flown['law']}",
        "point-mass spacecraft" if flown["model"] == "point-mass" else "6-DOF spacecraft",
        f"lunar gravity to degree {degree}" if degree else "point-mass Moon",
        *["terrain"] * flown["terrain"],
        "shadows" if flown["eclipses"] else "no shadows",
        f"target set against the {'true lunar' if flown['equator'] == 'true' else 'MCI'} equator",
    ]
    return ", ".join(parts)


def survivors(summary: dict[str, Any]) -> str:
    """What to know of the means in `sweep_table`, if any of them leaves cases out."""
    if not any(0 < each["outcomes"]["arrived"] < each["finished"] for each in summary["sweep"]):
        return ""
    return (
        'A mean marked "only" leaves out the cases that missed, which are often the slowest and '
        "costliest, so it may flatter its point. analysis.compare pairs two points by sample."
    )


def sweep_table(summary: dict[str, Any]) -> Rows:
    confidence = f"{100 * summary['arrival_probability']['confidence']:g} %"
    statistics = summary["statistics"]
    shown = {name: statistics[name] for name in summary["tolerance_bounds"] if name in statistics}
    means = [f"Arrivals' mean {titled(each).lower()}" for each in shown.values()]
    rows = [["Sweep point", "Arrived", "Probability (%)", f"{confidence} interval", *means]]
    for point in summary["sweep"]:
        chance, arrived = point["arrival_probability"], point["outcomes"]["arrived"]
        over = f" (only {arrived:,})" if 0 < arrived < point["finished"] else ""
        estimate = percent(None if chance["lower"] is None else chance["estimate"])
        interval = span(percent, chance["lower"], chance["upper"])
        means = [formatter(shown[name])(point["statistics"][name]["mean"]) + over for name in shown]
        count = f"{arrived:,} of {point['finished']:,}"
        rows.append([point["label"], count, estimate, interval, *means])
    return rows


def saves_propellant(summary: dict[str, Any]) -> bool:
    return summary.get("objective") == "propellant"


def optimum_verdict(summary: dict[str, Any]) -> str:
    if not summary["solutions"]:
        return "No solution converged."
    best = summary["solutions"][0]
    when = f"{best['time_of_flight_days']:.3f} d, departing {best['departure_epoch']}"
    if saves_propellant(summary):
        return f"The least propellant found is {best['propellant_kg']:.5g} kg, in {when}."
    return f"The fastest transfer found takes {when}."


def solutions_table(summary: dict[str, Any]) -> Rows:
    columns = {"time_of_flight_days": ("Time of flight (d)", ".4f")}
    if saves_propellant(summary):
        columns["propellant_kg"] = ("Propellant (kg)", "#.6g")
    columns["final_mass_ratio"] = ("Final mass ratio", ".6f")
    headings = [heading for heading, _ in columns.values()]
    return [["Solution", "Departure (UTC)", *headings, "Residual"]] + [
        [
            str(solution["solution"]),
            str(solution["departure_epoch"]),
            *(format(solution[name], style) for name, (_, style) in columns.items()),
            format_value(solution["residual"], 2),
        ]
        for solution in summary["solutions"]
    ]
