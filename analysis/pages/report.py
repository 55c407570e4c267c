"""The report of a store: one HTML file that needs no network."""

from analysis.formats import destination as output
from analysis.pages import GENERATOR, campaign, findings, html, provenance, sentences, single
from analysis.statistics import summary as summarize
from analysis.store import reader
from analysis.store.location import Location
from analysis.store.reader import opening_once


@opening_once()
def report(
    store: reader.Source,
    out: output.Destination,
    *,
    confidence: float = 0.95,
    baseline: reader.Source | None = None,
    optimum: reader.Source | None = None,
) -> Location:
    """Write the report of a campaign, a flight or an optimisation, and return its path.

    `baseline` adds a paired comparison with another campaign, and `optimum` the penalty against an
    optimisation. An earlier report at `out` is replaced; any other file there is not.
    """
    dataset = reader.as_dataset(store)
    is_report = output.starts_with_mark(GENERATOR.encode())
    path = output.checked(out, (".html", ".htm"), is_report)
    summary = summarize.summary(dataset, confidence)
    compared = []
    if baseline is not None or optimum is not None:
        from analysis.pages import comparisons  # Late: SciPy's tests take a second to import.
    if baseline is not None:
        compared.append(comparisons.against_baseline(dataset, baseline, confidence))
    if optimum is not None:
        compared.append(comparisons.against_optimum(dataset, optimum, confidence))

    if reader.is_optimization(dataset):
        page = single.optimization_page(dataset, summary)
    elif "risk" in summary:
        page = findings.risk_page(summary)
    elif summary["cases"] == summary["finished"] == 1:
        page = single.flight_page(dataset, summary)
    else:
        page = campaign.page(dataset, summary)
    sections = [*page.sections[:1], *compared, *page.sections[1:], provenance.section(dataset)]
    page = page._replace(sections=sections, warnings=summary["warnings"])
    page = findings.with_requirements(findings.with_explanation(page, summary), summary)
    page = page._replace(findings=[*page.findings, *filter(None, [sentences.world(summary)])])
    text = html.render(page, summary["name"] or page.kind)
    with output.replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", errors="replace")
    return path
