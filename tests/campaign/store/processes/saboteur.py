"""Loaded into real workers by Dask, to stall them or to kill them on one case."""

import functools
import inspect
import itertools
import os
import signal
import time
from pathlib import Path

from models.mission import sequence

_calls = itertools.count()
fly = inspect.unwrap(sequence.fly)  # Dask runs this file twice.


@functools.wraps(fly)
def fly_batch(batch):
    if float(os.getenv("LETHAL_OUTAGE_START", "nan")) in batch.parameters["outage.start_days"]:
        os.kill(os.getpid(), signal.SIGKILL)
    if (gate := os.getenv("GATE")) and next(_calls) >= 2 and Path(gate).exists():
        Path(gate, str(os.getpid())).touch()
        while Path(gate).exists():
            time.sleep(0.05)
    return fly(batch)


sequence.fly = fly_batch
