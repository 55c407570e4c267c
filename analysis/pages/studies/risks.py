"""The probabilities of failing, in words."""

from collections.abc import Mapping
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import Any

from analysis.pages.printable import printable

Found = Mapping[str, Any]

_WAYS = {
    "impact": "hitting the Moon",
    "escape": "escaping",
    "timeout": "running out of time",
    "out_of_propellant": "running out of propellant",
    "error": "ending in error",
    "too_close": "entering the keep-out sphere",
    "out_of_power": "running out of power",
    "no_plan": "finding no way to the meeting",
    "trajectory_ended": "outlasting the trajectory to meet",
    "cannot_fly": "drawing a spacecraft or mission that cannot fly",
    "out_of_range": "drawing a setting out of its range",
}


def headline(name: str, risk: Found, confidence: float) -> str:
    # Rounded outward, so as to claim no more than the flights show.
    lower = float(Context(2, ROUND_FLOOR).create_decimal(repr(risk["lower"])))
    upper = float(Context(2, ROUND_CEILING).create_decimal(repr(risk["upper"])))
    sure = f"at {100 * confidence:g} % confidence"
    size = f"{_chance(risk['estimate'])} ({_chance(lower)} to {_chance(upper)} {sure})"
    if not risk["estimate"]:
        size = f"under {_chance(upper)} {sure}"
    text = f"The probability of failing {name} is {size}."
    if (allowed := risk["allowed"]) is None:
        return text
    side = "within" if risk["upper"] <= allowed else "above" if risk["lower"] > allowed else None
    return f"{text} That is {side or 'not shown to be within'} the {allowed:.6g} that it allows."


def way(name: str) -> str:
    side, _, result = name.partition(".")
    return _WAYS.get(name) or f"too {'high' if side == 'max' else 'low'} a {result}"


def ways(risk: Found) -> list[list[str]]:
    """Each way of failing that was found, with its probability."""
    return [
        [way(each["way"]), _chance(each["estimate"]) if each["estimate"] else "too rare to measure"]
        for each in risk["ways"]
    ]


def unusual_inputs(case: Found) -> str:
    named = [
        f"{each['input']}{' = ' + each['value'] if each['value'] else ''} ({each['sigmas']:+.1f} σ)"
        for each in case["inputs"]
    ]
    return ", ".join(named) or "no unusual input"


def format_risks(found: Found) -> str:
    """What `perilune risk` prints."""
    found, paragraphs = printable(found), []
    for name, risk in found["requirements"].items():
        lines = [headline(name, risk, found["confidence"])]
        lines += [f"By {how}: {chance}." for how, chance in ways(risk)]
        lines += [
            f"Case {case['case']} fails by {way(case['way'])}, with {unusual_inputs(case)}."
            for case in risk["likeliest"]
        ]
        paragraphs.append("\n  ".join([*lines, *risk["notes"]]))
    return "\n\n".join([*paragraphs, caution(found)])


def caution(found: Found) -> str:
    return (
        f"The {found['flights']:,} flights were aimed at failure, so they are not a fair sample. "
        "An interval covers the ways of failing that they found."
    )


def _chance(probability: float) -> str:
    return f"{probability:.1e}" if 0 < probability < 0.01 else f"{probability:.3g}"
