"""Statistics, figures and reports from a stored dataset."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from analysis import figures
    from analysis.comparison import compare, penalty
    from analysis.exporting import export, table
    from analysis.intervals import cases_needed
    from analysis.reporting import report
    from analysis.running import convergence
    from analysis.sensitivity import drivers
    from analysis.store import history, open
    from analysis.summarize import summary
    from analysis.text import format_summary
    from analysis.tolerance import tolerance_bound
    from analysis.worst import worst_cases

__all__ = [
    "cases_needed",
    "compare",
    "convergence",
    "drivers",
    "export",
    "figures",
    "format_summary",
    "history",
    "open",
    "penalty",
    "report",
    "summary",
    "table",
    "tolerance_bound",
    "worst_cases",
]

# Each name is imported on first use, so that a run does not wait for the plotting libraries.
_HOMES = {
    "cases_needed": "intervals",
    "compare": "comparison",
    "convergence": "running",
    "drivers": "sensitivity",
    "export": "exporting",
    "format_summary": "text",
    "history": "store",
    "open": "store",
    "penalty": "comparison",
    "report": "reporting",
    "summary": "summarize",
    "table": "exporting",
    "tolerance_bound": "tolerance",
    "worst_cases": "worst",
}


def __getattr__(name: str) -> Any:
    if name == "figures":
        return import_module(f"{__name__}.figures")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return list(__all__)
