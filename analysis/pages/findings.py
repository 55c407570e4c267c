"""The parts of a report that show what `verify`, `size`, `budget`, `explain` and `risk` found."""

from typing import Any

from analysis.pages.page import (
    MOST_UNFOLDED,
    Banner,
    Block,
    Folded,
    Page,
    Section,
    Table,
    Tone,
    capped,
)
from analysis.pages.sentences import Rows, titled
from analysis.pages.studies import budgets, explanations, risks, sizings, verdicts
from analysis.store.labels import format_value

_TONES: dict[str, Tone] = {"met": "good", "not met": "bad", "undecided": "open"}


def add_requirements(page: Page, summary: dict[str, Any]) -> None:
    """Put the verdict on each requirement ahead of the page's own, and their margins first."""
    if judged := summary.get("requirements"):
        page.banners = [*map(Banner, verdicts.headlines(judged), map(_tone, judged.values()))]
        blocks = [block for name, found in judged.items() for block in _requirement(name, found)]
        page.sections.insert(0, Section("Requirements and margins", [*blocks, *_tank(summary)]))


def _tank(summary: dict[str, Any]) -> list[str]:
    left = summary["statistics"].get("propellant_left_kg")
    if summary["sweep"] or not left or left["min"] is None:
        return []
    dry = summary["outcomes"]["out_of_propellant"]
    more = f" {dry:,} of the {summary['finished']:,} cases ran out." * bool(dry)
    return [f"The tank is a limit too. The arrival with least has {left['min']:.3g} kg left.{more}"]


def _tone(found: dict[str, Any]) -> Tone:
    """A sweep is good or bad only if all its points are."""
    tones = {_TONES[each["verdict"]] for each in found["points"] or [found]}
    return tones.pop() if len(tones) == 1 else "open"


def _requirement(name: str, found: dict[str, Any]) -> list[Block]:
    heading = ["Verdict", "Passed", "At least (%)", "At most (%)", "Cases needed"]
    in_columns = found["limits"] if found["points"] else []
    heading += [f"{titled(each)}: margin" for each in in_columns]
    rows = [["Sweep point" if found["points"] else "Requirement", *heading]] + [
        [
            each["label"] or name,
            each["verdict"],
            f"{each['passed']:,} of {each['cases']:,}",
            *verdicts.shown_limits(each, found["probability"]),
            f"{each['cases_needed']:,}" if _is_decidable(each) else "-",
            *(format_value(limit["margin"], 4) for limit in each["limits"] if in_columns),
        ]
        for each in found["points"] or [found]
    ]
    caption = (
        f"{name}: the probability of passing must be {100 * found['probability']:.10g} %. Each "
        f"limit is one-sided, at {100 * found['confidence']:.10g} % confidence."
    ) + " A margin is the least among the arrivals of its row." * bool(in_columns)
    table: Block = capped(Table(rows, caption, words=(0, 1)), "perilune verify --json")
    if len(found["points"]) > MOST_UNFOLDED:
        table = Folded(f"The verdict on {name} at each point", [table])
    return [table, *map(verdicts.margin_in_words, found["limits"]), *verdicts.notes(found)]


def _is_decidable(found: dict[str, Any]) -> bool:
    return found["verdict"] == "undecided" and found["cases_needed"] is not None


def add_sizing(page: Page, summary: dict[str, Any]) -> None:
    if found := summary.get("sizing"):
        table = Table(sizings.design_table(found), "The design that `perilune size` chose.")
        blocks: list[Block] = [table, *sizings.bindings(found), sizings.effort(found)]
        page.sections.insert(0, Section("The sizing", blocks))
        page.findings.insert(0, sizings.headline(found))


def add_budget(page: Page, found: dict[str, Any] | None) -> None:
    if not found:
        return
    blocks: list[Block] = [_budget(budgets.rows_table(found), budgets.headline(found), found)]
    if len(found["phases"]) > 1 and budgets.is_divided(found):
        blocks.append(_budget(budgets.sources_table(found), "The whole mission, by source.", found))
    blocks += [" ".join(budgets.cautions(found)), " ".join(budgets.method(found))]
    page.sections.insert(0, Section("Budget", blocks))


def _budget(rows: Rows, caption: str, found: dict[str, Any]) -> Table:
    totals = {"Total", *(phase["name"] for phase in found["phases"] if budgets.is_divided(found))}
    return Table(rows, caption, strong=[n for n, row in enumerate(rows) if row[0] in totals])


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
