import pkgutil

from campaign.identity import WORKER_PRELOAD
from models.flight.kernel import compile_kernel, fly_all


def test_the_workers_preload_is_found_and_runs():
    """The launcher passes over a preload that fails, which would only make workers slow."""
    compile_kernel()
    pkgutil.resolve_name(WORKER_PRELOAD)()
    assert fly_all.is_compiled()
