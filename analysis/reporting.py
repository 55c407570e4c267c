"""The report of a store: one HTML file that needs no network."""

from pathlib import Path

from analysis import output, store, summarize
from analysis.pages import GENERATOR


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
    is_report = output.starts_with_mark(GENERATOR.encode())
    path = output.checked_path(out, (".html", ".htm"), is_report)
    summary = summarize.summary(dataset, confidence)
    # Late, so that a mistake is reported before the plotting libraries take seconds to load.
    from analysis.pages import campaign, comparisons, html, provenance, single

    compared = []
    if baseline is not None:
        compared.append(comparisons.against_baseline(dataset, baseline, confidence))
    if optimum is not None:
        compared.append(comparisons.against_optimum(dataset, optimum, confidence))

    if store.is_optimization(dataset):
        page = single.optimization_page(dataset, summary)
    elif summary["cases"] == summary["finished"] == 1:
        page = single.flight_page(dataset, summary)
    else:
        page = campaign.page(dataset, summary)
    sections = [*page.sections[:1], *compared, *page.sections[1:], provenance.section(dataset)]
    text = html.render(page._replace(sections=sections), summary["name"] or page.kind)
    with output.replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")
    return path
