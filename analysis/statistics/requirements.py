"""Whether a campaign shows that its requirements are met, by binomial limits on passing.

The method is that of Hanson and Beard, NASA/TP-2010-216447, with limits that survive extension.
"""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from analysis.statistics import independence, sequential
from analysis.statistics.limits import Limit, Requirement, limits, passes
from analysis.store import labels, roles, stored_settings, sweeps
from models.errors import InputError
from models.flight.outcome import Outcome

Rows = NDArray[np.intp]


class _Sample(NamedTuple):
    """The cases of one point of the sweep."""

    rows: Rows
    trials: int
    """How many random trials they amount to."""
    is_random: bool
    note: str


def verdicts(
    dataset: xr.Dataset, requirements: Mapping[str, Requirement] | None = None
) -> dict[str, dict[str, Any]]:
    """By the name of each requirement, which are by default those that the store holds.

    For a sweep, `points` holds each point's verdict, and `met_at` names those that meet it. The
    verdict and counts above them are those of the worst point, and `limits` are over all points.
    """
    if requirements is None:
        requirements = stored_settings.document(dataset).get("requirements", {})
    if not requirements:
        return {}
    points = sweeps.sweep_points(dataset)
    named = sweeps.point_labels(dataset, [point for point, _ in points])
    samples = _samples(dataset, [rows for _, rows in points])
    first = sequential.first_count(dataset, len(points))
    outcome, found = dataset["outcome"].values, {}
    for name, wanted in requirements.items():
        for limit in limits(wanted):
            if limit.result not in dataset:
                raise InputError(f"requirements.{name}.{limit.name} is not a result in this store.")
        passed = passes(outcome, dataset, wanted)
        margins = [_margins(dataset, limit) for limit in limits(wanted)]
        judged = [
            {"point": point, "label": label}
            | _judge(outcome[sample.rows], int(passed[sample.rows].sum()), sample, wanted, first)
            | {"limits": [margin(sample.rows) for margin in margins]}
            for (point, _), label, sample in zip(points, named, samples, strict=True)
        ]
        worst = min(judged, key=lambda p: (p["verdict"] != "not met", p["lower"], p["upper"]))
        swept = judged if roles.swept(dataset) else []
        found[name] = {key: wanted[key] for key in ("probability", "confidence")} | worst
        found[name] |= {
            "limits": [_over_all(judged, index) for index in range(len(margins))],
            "met_at": [point["label"] for point in swept if point["verdict"] == "met"],
            "points": swept,
        }
    return found


def _judge(
    outcome: NDArray[np.int8], passed: int, sample: _Sample, wanted: Requirement, first: int
) -> dict[str, Any]:
    probability, confidence, trials = wanted["probability"], wanted["confidence"], sample.trials
    pending, errors = (int((outcome == code).sum()) for code in (Outcome.PENDING, Outcome.ERROR))
    failed = len(outcome) - passed - pending - errors
    # A case with no known end counts against whichever claim is being made.
    successes, failures = min(passed, trials), min(failed, trials)
    lower = exact_lower = sequential.exact_limit(successes, trials, confidence)
    upper = exact_upper = 1 - sequential.exact_limit(failures, trials, confidence)
    if sample.is_random:
        lower = sequential.lower_limit(successes, trials, probability, confidence, first)
        upper = sequential.upper_limit(failures, trials, confidence, first)
    needed = sequential.cases_needed(probability, confidence, failed + errors, first)
    unpassed = len(outcome) - passed
    is_met = trials >= sequential.cases_needed(probability, confidence, unpassed, first)
    notes = [sample.note] if sample.note else []
    if pending or errors:
        unknown = [f"{pending:,} pending"] * bool(pending) + [f"{errors:,} in error"] * bool(errors)
        notes.append(
            f"Cases with no known end ({' and '.join(unknown)}) count as failures in the lower "
            "limit, and as passes in the upper."
        )
    return {
        "verdict": "met" if is_met else "not met" if upper < probability else "undecided",
        "passed": passed,
        "cases": len(outcome) - pending,
        "pending": pending,
        "errors": errors,
        "lower": lower,
        "upper": upper,
        "fixed_count_lower": exact_lower,
        "fixed_count_upper": exact_upper,
        "cases_needed": needed if sample.is_random else None,
        "notes": notes,
    }


def _samples(dataset: xr.Dataset, points: list[Rows]) -> list[_Sample]:
    settings, doubt = stored_settings.document(dataset), ""
    if dataset.attrs.get("kind") == "replay":
        doubt = "A replayed case was chosen, so it shows no probability. Verify its campaign."
    elif settings.get("case_table"):
        doubt = (
            "The rows of a table are not known to be a random sample, so they show no "
            "probability. Disperse the settings instead."
        )
    if doubt:
        return [_Sample(rows, 0, False, doubt) for rows in points]
    alike = (
        "Every case flies the same flight, so they count as one. Disperse a setting that changes "
        "the flight."
    )
    is_quasi_random = settings.get("sampling", "random") != "random"
    note = 'The limits are exact only for sampling = "random".' * is_quasi_random
    flights, is_drawn = independence.flights_of(dataset), independence.draws_from_seed(dataset)
    is_flown = dataset["outcome"].values != Outcome.PENDING

    def sample(rows: Rows) -> _Sample:
        flown = flights[rows[is_flown[rows]]]
        if (len(flown) > 1 and (flown == flown[0]).all()) or (len(rows) == 1 and not is_drawn):
            return _Sample(rows, int(len(flown) == len(rows)), False, alike)
        return _Sample(rows, len(rows), True, note)

    return [*map(sample, points)]


def _margins(dataset: xr.Dataset, limit: Limit) -> Callable[[Rows], dict[str, Any]]:
    """Of the arrival among some rows that comes nearest to the limit, or passes it by most."""
    has_arrived, cases = dataset["outcome"].values == Outcome.ARRIVED, dataset["case"].values
    values, margins = limit.compared(dataset), limit.margin(dataset)
    named = labels.described(dataset, limit.result)

    def among(rows: Rows) -> dict[str, Any]:
        arrivals = rows[has_arrived[rows]]
        found = {
            "result": limit.result,
            "side": limit.side,
            "limit": limit.value,
            **named,
            "arrivals": len(arrivals),
            "broken": int((margins[arrivals] < 0).sum()),
        }
        if not len(arrivals):
            return found | dict.fromkeys(("margin", "worst", "worst_case"))
        row = arrivals[margins[arrivals].argmin()]
        return found | {
            "margin": labels.plain(margins[row]),
            "worst": labels.plain(values[row]),
            "worst_case": int(cases[row]),
        }

    return among


def _over_all(points: list[dict[str, Any]], index: int) -> dict[str, Any]:
    """One limit over every point, with the label of that at which its worst case is."""
    each = [point["limits"][index] | {"label": point["label"]} for point in points]
    worst = min(each, key=lambda e: (not e["arrivals"], e["margin"] is not None, e["margin"] or 0))
    return worst | {key: sum(e[key] for e in each) for key in ("arrivals", "broken")}
