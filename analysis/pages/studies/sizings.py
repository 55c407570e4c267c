"""What `size` found, in words."""

from collections.abc import Mapping
from typing import Any

from analysis.pages.printable import printable
from analysis.pages.sentences import Rows
from analysis.pages.studies import verdicts
from analysis.pages.text_table import aligned

Found = Mapping[str, Any]

_WAYS = {
    "propellant": "running out of propellant",
    "battery": "running out of power",
    "max_days": "running out of time (max_days)",
    "losses": "other misses, such as an impact, or a limit of 0",
}


def headline(found: Found) -> str:
    value = f"{found['objective']:,.5g} {found['units']}".strip()
    return f"The least {found['minimize']} found that meets every requirement is {value}."


def design_table(found: Found) -> Rows:
    return [["Setting", "Value", "Range"]] + [
        [key, f"{value:.10g}", " to ".join(f"{end:.10g}" for end in found["ranges"][key])]
        for key, value in found["design"].items()
    ]


def bindings(found: Found) -> list[str]:
    """What keeps the design from being better still."""
    sentences = []
    for name in found["binding"]:
        ways = [
            _way(each["limit"]) for each in found["binding_limits"] if each["requirement"] == name
        ]
        sentences.append(
            f"Requirement {name} binds: a better design fails it by {' or by '.join(ways)}."
        )
    at_end = [key for key, value in found["design"].items() if value in found["ranges"][key]]
    ends = [f"At an end of its range: {', '.join(at_end)}."] * bool(at_end)
    return [*(sentences or ["No requirement binds."]), *ends]


def effort(found: Found) -> str:
    text = f"That took {found['flights']:,} flights of {found['designs']:,} designs."
    if not found["met"]:
        return text
    *failed, last = found["attempts"]
    again = f" It is the design of attempt {len(failed) + 1}." * bool(failed)
    return (
        f"{text} The verdict rests on {last['cases']:,} fresh cases alone, which the search never "
        f"saw.{again}"
    )


def as_options(design: Mapping[str, float]) -> str:
    return " ".join(f"--set {key}={value:.10g}" for key, value in design.items())


def format_sizing(found: Found) -> str:
    """What `perilune size` prints."""
    found = printable(found)
    judged = verdicts.format_verdicts(found["requirements"])
    if found["met"]:
        paragraphs = [
            headline(found),
            aligned(design_table(found)),
            judged,
            "\n".join(bindings(found)),
        ]
    else:
        paragraphs = ["\n".join(_failure(found)), judged]
    return "\n\n".join(filter(None, [*paragraphs, found["flights"] and effort(found)]))


def _failure(found: Found) -> list[str]:
    if not (nearest := found["nearest"]):
        return ["No design in range can fly.", *found["notes"]]
    opening, cure = "No design was found in range that meets every requirement.", ""
    if found["attempts"]:
        opening = (
            "No design could be confirmed. Those that the search found were too near the limit."
        )
        cure = ", raise sizing.cases"
    lines = [opening, f"The nearest is {as_options(nearest['design'])}"]
    for name, failed in nearest["failures"].items():
        ways = "; ".join(f"{count:,} by {_way(way)}" for way, count in failed["by"].items())
        lines.append(
            f"  {failed['cases']:,} of its {nearest['cases']:,} cases fail {name}: {ways}."
        )
    return [*lines, f"Widen the ranges{cure}, or ease a requirement."]


def _way(name: str) -> str:
    return _WAYS.get(name, name)
