"""What a worker runs. Workers import this module, so it stays light."""

from models.flight.batch import Batch, Flights


def fly_batch(batch: Batch) -> Flights:
    """Loads the kernel on first use, so a client that only sends batches never does."""
    from models.flight.fly import fly

    return fly(batch)
