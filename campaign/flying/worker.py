"""What a worker runs. Workers import this module, so it stays light."""

import threading
import time
from typing import NamedTuple

from campaign.store.packing import ChunkShape, packed
from models.mission.batch import Batch, Flights

Timed = tuple[Flights, float]

# Of two threads that each loaded a law, one would be left with the address of freed code.
_LOADING = threading.Lock()


class Order(NamedTuple):
    batch: Batch
    packing: ChunkShape | None


def fly_batch(batch: Batch) -> Flights:
    """Loads the kernel on first use, so a client that only sends batches never does."""
    from models.mission.sequence import fly

    return fly(batch)


def fly_timed(order: Order) -> Timed:
    """With the seconds that the flights took, which leave out the loading of the kernel."""
    from models.mission.sequence import warm_up

    with _LOADING:
        warm_up(order.batch.design)
    started = time.perf_counter()
    flights = fly_batch(order.batch)
    if order.packing:
        flights = packed(flights, order.packing)
    return flights, time.perf_counter() - started
