"""The sections that set a campaign beside another store."""

import xarray as xr

from analysis.pages import tables
from analysis.pages.blocks import Section
from analysis.statistics import comparison
from analysis.store import reader, stored_settings, sweeps


def against_baseline(dataset: xr.Dataset, source: reader.Source, confidence: float) -> Section:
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


def against_optimum(dataset: xr.Dataset, optimum: reader.Source, confidence: float) -> Section:
    table = comparison.penalty(dataset, optimum, confidence=confidence)
    headings = {"optimum": "Optimum", "mean": "Mean of arrivals", "penalty": "Penalty"}
    headings |= {"lower": "From", "upper": "To", "penalty_percent": "Penalty (%)"}
    caption = (
        f"Intervals are at {100 * confidence:g} % confidence. The optimum has no outage and "
        "departs when it likes, so the penalty includes both."
    )
    return Section("Against the optimum", [tables.frame(dataset, table, headings, caption)])
