"""What happened to the cases that missed, and what cures them, in words."""

import json
import shlex
from collections.abc import Mapping
from typing import Any

from analysis.pages.printable import printable

Found = Mapping[str, Any]

_KINDS = {
    "cause": "Take away the cause",
    "design": "Change the design",
    "mission": "Change the mission",
    "days": "Allow more days",
}
_LUCKY, _BY_CHANCE = 0.2, 0.05
_MOST_CASES_NAMED = 10


def headlines(found: Found, is_swept: bool) -> list[str]:
    """For the opening of a summary or a report."""
    if not found["missed"]:
        return []
    over = " over the whole sweep" * is_swept
    if found.get("has_other_limits"):
        over += f", judged by --requirements ({', '.join(found['requirements'])}),"
    opening = (
        f"`perilune explain` flew {found['tried']:,} of the {found['missed']:,} cases that missed "
        f"among {found['cases']:,}{over} again, with the same draws"
    )
    if not found["cures"]:
        return [f"{opening}, and found no change that rescues any."]
    best = found["cures"][0]
    changes = " with ".join(f"{key} = {_toml(value)}" for key, value in best["set"].items())
    return [
        f"{opening}: {changes} rescues {best['rescued']:,} of {best['tried']:,}.",
        *_luck(found),
    ]


def happenings(found: Found) -> list[str]:
    """A sentence for each event, in the order of the flight."""
    if found["missed"] == 1 and found["stories"]:
        return [
            f"{_when(each['day'], each['day']).capitalize()} {each['event']}"
            f"{' (' + each['detail'] + ')' if each['detail'] else ''}.".strip()
            for each in found["stories"][0]["events"]
        ]
    return [
        f"In {each['cases']:,} of {each['of']:,}{' looked at' * (each['of'] < found['missed'])}, "
        f"{each['event']} {_when(each['first_day'], each['last_day'], each['median_day'])}".strip()
        + "."
        for each in found["events"]
    ]


def cures_table(found: Found) -> list[list[str]]:
    """The heading first. The last column holds the options that apply each cure."""
    return [["Cure", "Rescues", "Spoils", "How much is enough", "Options"]] + [
        [
            _label(cure),
            f"{cure['rescued']:,} of {cure['tried']:,}",
            f"{cure['spoiled']} of {cure['checked']}" if cure["checked"] else "-",
            " ".join(_amounts(cure)) or "-",
            as_options(cure),
        ]
        for cure in found["cures"]
    ]


def cautions(found: Found) -> list[str]:
    sentences = []
    if uncured := found["uncured_cases"]:
        named = ", ".join(map(str, uncured[:_MOST_CASES_NAMED]))
        more = ", ..." if len(uncured) > _MOST_CASES_NAMED else ""
        sentences.append(
            f"No change that was tried rescues case{'s' * (len(uncured) > 1)} {named}{more}."
        )
    return [*sentences, *found["notes"]]


def as_options(cure: Found) -> str:
    return " ".join(
        f"--set {shlex.quote(f'{key}={value if isinstance(value, str) else _toml(value)}')}"
        for key, value in cure["set"].items()
    )


def format_explanation(found: Found) -> str:
    """What `perilune explain` prints."""
    found = printable(found)
    goal = " or broke a requirement's limit" if found["requirements"] else ""
    subject = f"{found['missed']:,} of {found['cases']:,} cases"
    if found["case"] is not None:
        subject = f"Case {found['case']}"
    if not found["missed"]:
        passed = f"All {found['cases']:,} cases" if found["case"] is None else subject
        kept = " and kept every limit" if found["requirements"] else ""
        return (
            f"{passed} arrived{kept}. With no miss there is nothing to explain, and nothing flew."
        )
    lines = [f"{subject} missed the target{goal}.", *(f"  {each}" for each in happenings(found))]
    if found["cures"]:
        lines += ["", *_luck(found), "Cures, best first. Each was flown with the same draws."]
    for place, cure in enumerate(found["cures"], 1):
        spoils = f"It spoils {cure['spoiled']} of {cure['checked']} cases that had passed."
        lines += [
            f"  {place}. {as_options(cure)}",
            f"     {_label(cure)}: rescues {cure['rescued']:,} of {cure['tried']:,}.",
            *(f"     {each}" for each in [*_amounts(cure), *[spoils] * bool(cure["spoiled"])]),
        ]
    closing = [*cautions(found), f"That took {found['flights']:,} flights."]
    return "\n".join([*lines, "", *closing])


def _label(cure: Found) -> str:
    """A change of design cannot be built as it stands if it also takes a cause away."""
    label = _KINDS[cure["kind"]]
    is_mixed = cure["kind"] != "cause" and cure.get("takes_away")
    return f"Take away a cause, and {label.lower()}" if is_mixed else label


def _amounts(cure: Found) -> list[str]:
    return [
        f"{key} = {each['enough']:.10g} is enough"
        + ("." if each["not_enough"] is None else f", and {each['not_enough']:.10g} is not.")
        for key, each in cure["amounts"].items()
    ]


def _luck(found: Found) -> list[str]:
    if found["luck"] < _LUCKY:
        return []
    are_too_few = found["luck"] ** found["tried"] > _BY_CHANCE
    which = "any cure" if are_too_few else "a cure that does no better"
    return [
        f"A change too small to matter rescues a case in {100 * found['luck']:.0f} % of tries, "
        f"so {which} may be luck."
    ]


def _when(first: float | None, last: float | None, median: float | None = None) -> str:
    if first is None or last is None:
        return ""
    if f"{first:.3g}" == f"{last:.3g}":
        return f"on day {first:.3g}"
    return f"between day {first:.3g} and day {last:.3g} (median {median:.3g})"


def _toml(value: Any) -> str:
    return f"{value:.10g}" if isinstance(value, float) else json.dumps(value)
