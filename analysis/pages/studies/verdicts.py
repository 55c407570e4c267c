"""The verdicts on requirements, in words."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping
from typing import Any

from analysis.pages.printable import printable

Found = Mapping[str, Any]
Verdicts = Mapping[str, Found]

_MOST_POINTS = 40
_MOST_POINTS_NAMED = 12


def headlines(verdicts: Verdicts) -> list[str]:
    """A sentence for each requirement, for the opening of a summary or a report."""
    return [
        f"Requirement {name} ({100 * found['probability']:.10g} % at "
        f"{100 * found['confidence']:.10g} % confidence) is {_verdict(found)}"
        for name, found in verdicts.items()
    ]


def _verdict(found: Found) -> str:
    shown = evidence(found, found["probability"])
    if not found["points"]:
        return f"{found['verdict']}. {shown}"
    met, count = found["met_at"], len(found["points"])
    if len(met) == count:
        return f"met at every point of the sweep. At the worst, {found['label']}, {shown}"
    tally = Counter(point["verdict"] for point in found["points"])
    rest = " and ".join(f"{v} at {tally[v]:,}" for v in ("not met", "undecided") if tally[v])
    if not met:
        best = max(found["points"], key=lambda point: (point["lower"], point["upper"]))
        return (
            f"{rest} of the sweep's {count:,} points. "
            f"At the best, {best['label']}, {evidence(best, found['probability'])}"
        )
    hidden = len(met) - _MOST_POINTS_NAMED
    more = [f"and {hidden:,} more, which --json lists"] * (hidden > 0)
    named = ": " + "; ".join([*met[:_MOST_POINTS_NAMED], *more])
    if "departure_epoch" in found["point"] and hidden > 0:  # The windows say it better.
        named = ""
    return f"met at {len(met):,} of {count:,} points of the sweep{named}. It is {rest}."


def evidence(found: Found, probability: float) -> str:
    text = f"{found['passed']:,} of {found['cases']:,} cases pass"
    lower, upper = shown_limits(found, probability)
    if found["verdict"] == "met":
        return f"{text}, which shows at least {lower} %."
    if found["verdict"] == "not met":
        return f"{text}, which shows at most {upper} %."
    if found["cases_needed"] is None:
        return f"{text}, and more of the same cannot decide it."
    needed = max(found["cases_needed"], found["cases"] + found["pending"])
    return f"{text}, which shows at least {lower} %. It needs {needed:,} if no more fail."


def shown_limits(found: Found, probability: float) -> tuple[str, str]:
    """As percentages, rounded outward so as to claim no more than the cases show."""
    decimals = max(2, math.ceil(-math.log10(1 - probability)) + 1)
    scale = 10**decimals
    lower, upper = math.floor(100 * scale * found["lower"]), math.ceil(100 * scale * found["upper"])
    return f"{lower / scale:.{decimals}f}", f"{upper / scale:.{decimals}f}"


def margin(limit: Found) -> str:
    """A limit with a label is over all the points of a sweep."""
    side = "most" if limit["side"] == "max" else "least"
    over = ", over the whole sweep" if limit.get("label") else ""
    bound = f"{limit['result']} at {side} {limit['limit']:g}{over}"
    if limit["worst_case"] is None:
        return f"{bound}: no case arrived."
    case = f"case {limit['worst_case']}" + (f" ({limit['label']})" if over else "")
    broken = f" Broken by {limit['broken']:,} of the {limit['arrivals']:,} arrivals."
    broken *= bool(limit["broken"])
    if limit["margin"] is None:
        return f"{bound}: {case} has no value.{broken}"
    return f"{bound}: margin {limit['margin']:+.4g}, as {case} has {limit['worst']:.6g}.{broken}"


def margin_in_words(limit: Found) -> str:
    """The same for a reader who does not know the results by their names."""

    def amount(value: float, figures: int = 6) -> str:
        return f"{float(f'{value:.{figures}g}'):,.10g} {limit['units']}".strip()

    side = "most" if limit["side"] == "max" else "least"
    phase = limit["result"].rpartition(".")[0]
    name = (
        limit["long_name"].replace(f", {phase}", f" in the phase “{phase}”")
        if phase
        else limit["long_name"]
    )
    bound = f"The {name}{',' * (',' in name)} must be at {side} {amount(limit['limit'])}."
    if limit["worst_case"] is None:
        return f"{bound} No case arrived."
    at = (
        f" of the whole sweep, case {limit['worst_case']} at {limit['label']},"
        if limit.get("label")
        else f", case {limit['worst_case']},"
    )
    broken = f" {limit['broken']:,} of the {limit['arrivals']:,} arrivals break this limit."
    broken *= bool(limit["broken"])
    if (spare := limit["margin"]) is None:
        return f"{bound} The worst arrival{at} has no value.{broken}"
    room = (
        f"leaves {amount(spare, 3)} to spare" if spare >= 0 else f"misses it by {amount(-spare, 3)}"
    )
    return f"{bound} The worst arrival{at} has {amount(limit['worst'], 5)}, which {room}.{broken}"


def notes(found: Found) -> list[str]:
    """Those of a sweep say at which points they hold."""
    where = defaultdict(list)
    for point in found["points"] or [found]:
        for note in point["notes"]:
            where[note].append(point["label"])
    return [
        f"At {_some(named, len(found['points']))}: {note}" if found["points"] else note
        for note, named in where.items()
    ]


def _some(named: list[str], points: int) -> str:
    if len(named) == points:
        return "each point"
    return named[0] + f" and {len(named) - 1:,} more" * (len(named) > 1)


def format_verdicts(verdicts: Verdicts) -> str:
    """What `perilune verify` prints."""
    verdicts, paragraphs = printable(verdicts), []
    for headline, found in zip(headlines(verdicts), verdicts.values(), strict=True):
        lines = [*map(margin, found["limits"]), *notes(found)]
        for point in found["points"][:_MOST_POINTS]:
            shown = evidence(point, found["probability"])
            lines.append(f"{point['label']}: {point['verdict']}. {shown}")
            lines += [f"  {margin(limit)}" for limit in point["limits"]]
        if len(found["points"]) > _MOST_POINTS:
            lines.append("--json gives the other points.")
        paragraphs.append("\n  ".join([headline, *lines]))
    return "\n\n".join(paragraphs)
