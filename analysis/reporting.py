"""The report of a store: one HTML file that needs no network."""

from pathlib import Path

import xarray as xr

from analysis import comparison, output, store, summarize
from analysis.pages import campaign, html, provenance, single, tables
from analysis.pages.blocks import Section


def report(
    source: store.Source,
    out: output.Destination,
    *,
    confidence: float = 0.95,
    baseline: store.Source | None = None,
    optimum: store.Source | None = None,
) -> Path:
    """Write the report of a campaign, a flight or an optimisation, and return its path.

    `baseline` adds a paired comparison with another campaign, and `optimum` the penalty against an
    optimisation. An earlier report at `out` is replaced; any other file there is not.
    """
    dataset = store.as_dataset(source)
    is_report = output.starts_with_mark(html.GENERATOR.encode())
    path = output.checked_path(out, (".html", ".htm"), is_report)
    summary = summarize.summary(dataset, confidence)
    comparisons = []
    if baseline is not None:
        comparisons.append(_against_baseline(dataset, baseline, confidence))
    if optimum is not None:
        comparisons.append(_against_optimum(dataset, optimum, confidence))

    if store.is_optimization(dataset):
        page = single.optimization_page(dataset, summary)
    elif summary["cases"] == summary["finished"] == 1:
        page = single.flight_page(dataset, summary)
    else:
        page = campaign.page(dataset, summary)
    sections = [*page.sections[:1], *comparisons, *page.sections[1:], provenance.section(dataset)]
    text = html.render(page._replace(sections=sections), summary["name"] or page.kind)
    with output.replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")
    return path


def _against_baseline(dataset: xr.Dataset, source: store.Source, confidence: float) -> Section:
    baseline = store.as_cases(source)
    table = comparison.compare(baseline, dataset, confidence=confidence)
    headings = {"baseline": "Baseline", "candidate": "This campaign", "difference": "Difference"}
    headings |= {"lower": "From", "upper": "To", "p_value": "p-value", "pairs": "Pairs"}
    caption = (
        f"This campaign less “{store.settings(baseline).get('name', 'the baseline')}”, paired by "
        f"sample, with intervals at {100 * confidence:g} % confidence."
    )
    if not table["same_draws"].all():
        caption += " The pairs had different random inputs, which widens the intervals."
    return Section("Against the baseline", [tables.frame(dataset, table, headings, caption)])


def _against_optimum(dataset: xr.Dataset, optimum: store.Source, confidence: float) -> Section:
    table = comparison.penalty(dataset, optimum, confidence=confidence)
    headings = {"optimum": "Optimum", "mean": "Mean of arrivals", "penalty": "Penalty"}
    headings |= {"lower": "From", "upper": "To", "penalty_percent": "Penalty (%)"}
    caption = (
        f"Intervals are at {100 * confidence:g} % confidence. The optimum has no outage and "
        "departs when it likes, so the penalty includes both."
    )
    return Section("Against the optimum", [tables.frame(dataset, table, headings, caption)])
