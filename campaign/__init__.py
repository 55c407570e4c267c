"""Settings, sampling, the store, the jobs and the command line."""

from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from analysis.reporting import report
    from campaign.errors import RunError
    from campaign.jobs.check import check
    from campaign.jobs.export import export
    from campaign.jobs.init import init
    from campaign.jobs.optimize import optimize
    from campaign.jobs.replay import replay
    from campaign.jobs.run import run
    from campaign.jobs.status import status
    from campaign.jobs.tune import tune
    from campaign.settings import Settings, load_settings
    from models.errors import InputError

__all__ = [
    "InputError",
    "RunError",
    "Settings",
    "check",
    "export",
    "init",
    "load_settings",
    "optimize",
    "replay",
    "report",
    "run",
    "status",
    "tune",
]

_ROOT = Path(__file__).resolve().parents[1]

# Each name is imported on first use, so that workers and `perilune --help` start quickly.
_HOMES = {
    "InputError": "models.errors",
    "RunError": "campaign.errors",
    "Settings": "campaign.settings",
    "check": "campaign.jobs.check",
    "export": "campaign.jobs.export",
    "init": "campaign.jobs.init",
    "load_settings": "campaign.settings",
    "optimize": "campaign.jobs.optimize",
    "replay": "campaign.jobs.replay",
    "report": "analysis.reporting",
    "run": "campaign.jobs.run",
    "status": "campaign.jobs.status",
    "tune": "campaign.jobs.tune",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    _check_packages_are_ours()
    return getattr(import_module(_HOMES[name]), name)


def _check_packages_are_ours() -> None:
    for package in ("analysis", "cluster", "models"):
        spec = find_spec(package)
        if spec and spec.origin and Path(spec.origin).resolve().parent != _ROOT / package:
            raise ImportError(
                f"{spec.origin} hides Perilune's package `{package}`. Rename it, or start Python "
                "with -P. The `perilune` command is not affected."
            )


def __dir__() -> list[str]:
    return list(__all__)
