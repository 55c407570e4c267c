"""The parts of a report that show what `verify`, `explain` and `risk` found."""

from typing import Any

from analysis.pages.page import Banner, Block, Page, Section, Table, Tone, capped
from analysis.pages.studies import explanations, risks, verdicts
from analysis.store.labels import format_value

_TONES: dict[str, Tone] = {"met": "good", "not met": "bad", "undecided": "open"}


def add_requirements(page: Page, judged: dict[str, Any]) -> None:
    """Open the page with the verdict on each requirement."""
    if judged:
        page.banners = [*map(Banner, verdicts.headlines(judged), map(_tone, judged.values()))]
        blocks = [block for name, found in judged.items() for block in _requirement(name, found)]
        page.sections.insert(0, Section("Requirements", blocks))


def _tone(found: dict[str, Any]) -> Tone:
    """A sweep is good or bad only if all its points are."""
    tones = {_TONES[each["verdict"]] for each in found["points"] or [found]}
    return tones.pop() if len(tones) == 1 else "open"


def _requirement(name: str, found: dict[str, Any]) -> list[Block]:
    heading = ["Verdict", "Passed", "At least (%)", "At most (%)", "Cases needed"]
    heading += [f"Margin to {each['side']}.{each['result']}" for each in found["limits"]]
    rows = [["Sweep point" if found["points"] else "Requirement", *heading]] + [
        [
            each["label"] or name,
            each["verdict"],
            f"{each['passed']:,} of {each['cases']:,}",
            *verdicts.shown_limits(each, found["probability"]),
            f"{each['cases_needed']:,}" if _is_decidable(each) else "-",
            *(format_value(limit["margin"], 4) for limit in each["limits"]),
        ]
        for each in found["points"] or [found]
    ]
    caption = (
        f"{name}: the probability of passing must be {100 * found['probability']:.10g} %. Each "
        f"limit is one-sided, at {100 * found['confidence']:.10g} % confidence."
    ) + " A margin is the least among the arrivals of its row." * bool(found["limits"])
    lines = [*map(verdicts.margin, found["limits"]), *verdicts.notes(found)]
    return [capped(Table(rows, caption, words=(0, 1)), "perilune verify --json"), *lines]


def _is_decidable(found: dict[str, Any]) -> bool:
    return found["verdict"] == "undecided" and found["cases_needed"] is not None


def add_explanation(page: Page, summary: dict[str, Any]) -> None:
    """Put what `explain` proved ahead of what is only associated."""
    found = summary.get("explanation")
    if not found or not found["missed"]:
        return
    blocks: list[Block] = [*explanations.happenings(found)]
    if found["cures"]:
        caption = "Best first. Each was flown with the draws of the cases that missed."
        blocks.append(Table(explanations.cures_table(found), caption, range(5), commands=True))
    page.sections.insert(0, Section("Why cases missed", [*blocks, *explanations.cautions(found)]))
    page.findings[:0] = explanations.headlines(found, bool(summary.get("sweep")))


def risk_page(summary: dict[str, Any]) -> Page:
    found = summary["risk"]
    if not found:
        return Page("Risk", summary["notes"][0], "open", summary["notes"][1:])
    *banners, last = (
        Banner(risks.headline(name, risk, found["confidence"]), _risk_tone(risk))
        for name, risk in found["requirements"].items()
    )
    sections = [
        Section(f"Failing {name}", _risk(risk)) for name, risk in found["requirements"].items()
    ]
    return Page("Risk", *last, [risks.caution(found)], sections=sections, banners=banners)


def _risk_tone(risk: dict[str, Any]) -> Tone:
    if risk["allowed"] is None or risk["lower"] <= risk["allowed"] < risk["upper"]:
        return "open"
    return "good" if risk["upper"] <= risk["allowed"] else "bad"


def _risk(risk: dict[str, Any]) -> list[Block]:
    ways = risks.ways(risk)
    blocks: list[Block] = [
        Table([["Way of failing", "Probability"], *ways]) if ways else "No flight failed."
    ]
    if cases := [
        [str(case["case"]), risks.way(case["way"]), risks.unusual_inputs(case)]
        for case in risk["likeliest"]
    ]:
        caption = "The likeliest failures. `perilune replay` flies any of them again."
        blocks.append(Table([["Case", "Fails by", "Unusual inputs"], *cases], caption, range(3)))
    return [*blocks, *risk["notes"]]
