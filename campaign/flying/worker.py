"""What a worker runs. Workers import this module, so it stays light."""

import threading
import time

from models.mission.batch import Batch, Flights

Timed = tuple[Flights, float]

# If two threads loaded a law at once, one would be left with the address of freed code.
_LOADING = threading.Lock()


def fly_timed(batch: Batch) -> Timed:
    """Also returns the seconds that the flights took, without the loading of the kernel."""
    # Imported here, so that a client that only sends batches never loads the compiler.
    from models.mission.sequence import fly, warm_up

    with _LOADING:
        warm_up(batch.design)
    started = time.perf_counter()
    flights = fly(batch)
    return flights, time.perf_counter() - started
