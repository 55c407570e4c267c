"""The report of a store: one HTML file that needs no network."""

from typing import Any

import xarray as xr

from analysis import figures
from analysis.formats import destination as output
from analysis.pages import (
    campaign,
    findings,
    flown,
    mission,
    provenance,
    sentences,
    single,
    tables,
    windows,
)
from analysis.pages.page import GENERATOR, Block, Page, Section, Table, capped, drawn, render
from analysis.statistics import budget
from analysis.statistics import summary as summarize
from analysis.statistics.windows import EPOCH
from analysis.store import reader, roles, stored_settings, sweeps
from analysis.store.location import Location
from analysis.store.reader import opening_once

_PERCENTILE = 99
"""Of the budget of a store that `perilune budget` has not divided."""


@opening_once()
def report(
    store: reader.Source,
    out: output.Destination,
    *,
    confidence: float = 0.95,
    baseline: reader.Source | None = None,
    optimum: reader.Source | None = None,
) -> Location:
    """Write an HTML report of a campaign, a flight or an optimisation, and return its path.

    `baseline` adds a paired comparison with another campaign, and `optimum` the penalty against an
    optimisation. An earlier report at `out` is replaced; any other file there is not.
    """
    dataset = reader.as_dataset(store)
    is_report = output.starts_with_mark(GENERATOR.encode())
    path = output.checked(out, (".html", ".htm"), is_report)
    summary = summarize.summary(dataset, confidence)
    compared = []
    if baseline is not None:
        compared.append(_against_baseline(dataset, baseline, confidence))
    if optimum is not None:
        compared.append(_against_optimum(dataset, optimum, confidence))

    if reader.is_optimization(dataset):
        page = single.optimization_page(dataset, summary)
    elif "risk" in summary:
        page = findings.risk_page(summary)
    elif summary["cases"] == summary["finished"] == 1:
        page = single.flight_page(dataset, summary)
    else:
        page = campaign.page(dataset, summary)
    page.sections[1:1] = compared
    if summary.get("finished"):
        _add_mission(page, dataset, summary)
    page.sections.append(provenance.section(dataset))
    findings.add_explanation(page, summary)
    # Each of these goes ahead of the one before it.
    _add_dates(page, dataset, summary)
    findings.add_sizing(page, summary)
    if summary.get("finished", 0) > 1 and not summary["sweep"]:
        own = summary["budget"] or budget.undivided(dataset, _PERCENTILE, confidence)
        findings.add_budget(page, own)
    findings.add_requirements(page, summary)
    page.flown = flown.description(dataset, summary)
    text = render(page, summary["name"] or page.kind, summary["warnings"])
    with output.replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")
    return path


def _add_mission(page: Page, dataset: xr.Dataset, summary: dict[str, Any]) -> None:
    page.findings[:0] = [*mission.findings(summary), *sentences.ending(summary)]
    if not summary["phases"]:
        return
    if mission.has_left_band(summary):
        page.tone = "bad"
    caption = mission.CAPTION + " They pool the points of the sweep." * bool(summary["sweep"])
    blocks: list[Block] = [
        Table(mission.phase_table(summary), caption, (0, 1)),
        drawn(figures.timeline, dataset),
        drawn(figures.apsides, dataset),
    ]
    if any(phase["goal"] == "meet" for phase in summary["phases"]):
        blocks += [drawn(figures.legs, dataset), drawn(figures.approach, dataset)]
    page.sections.insert(0, Section("The mission", blocks))


def _add_dates(page: Page, dataset: xr.Dataset, summary: dict[str, Any]) -> None:
    if not summary.get("finished") or EPOCH not in dataset or not roles.varies(dataset[EPOCH]):
        return
    figure = drawn(figures.windows, dataset)
    if not (found := summary["departure_windows"]):
        page.sections.insert(0 if EPOCH in roles.swept(dataset) else -2, Section("Dates", [figure]))
        return
    blocks: list[Block] = [windows.headline(found)]
    if found["windows"]:
        rows, words = windows.table(found), [0] * bool(found["windows"][0]["label"])
        blocks = [capped(Table(rows, windows.headline(found), words), "perilune summary --json")]
    page.sections.insert(
        0, Section("Departure windows", [*blocks, *windows.cautions(found), figure])
    )
    page.findings.insert(0, windows.headline(found))


def _against_baseline(dataset: xr.Dataset, source: reader.Source, confidence: float) -> Section:
    from analysis.statistics import comparison  # Late: SciPy's tests take a second to import.

    baseline = reader.as_cases(source)
    table = comparison.compare(baseline, dataset, confidence=confidence)
    headings = {"baseline": "Baseline", "candidate": "This campaign", "difference": "Difference"}
    headings |= {"lower": "From", "upper": "To", "p_value": "p-value", "pairs": "Pairs"}
    (point, _), *others = sweeps.sweep_points(baseline)
    at = f" at {'the same point' if others else sweeps.point_label(baseline, point)}" * bool(point)
    name = stored_settings.document(baseline).get("name", "the baseline")
    caption = (
        f"This campaign less “{name}”{at}, paired "
        f"by sample, with intervals at {100 * confidence:g} % confidence. Each result is over the "
        "pairs in which both arrived."
    )
    if not table["same_draws"].all():
        caption += " The pairs had different random inputs, which widens the intervals."
    return Section("Against the baseline", [tables.frame(dataset, table, headings, caption)])


def _against_optimum(dataset: xr.Dataset, optimum: reader.Source, confidence: float) -> Section:
    from analysis.statistics import comparison

    table = comparison.penalty(dataset, optimum, confidence=confidence)
    headings = {"optimum": "Optimum", "mean": "Mean of arrivals", "penalty": "Penalty"}
    headings |= {"lower": "From", "upper": "To", "penalty_percent": "Penalty (%)"}
    caption = (
        f"Intervals are at {100 * confidence:g} % confidence. The optimum has no outage and "
        "departs when it likes, so the penalty includes both."
    )
    return Section("Against the optimum", [tables.frame(dataset, table, headings, caption)])
