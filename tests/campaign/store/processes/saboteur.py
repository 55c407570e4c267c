"""Loaded into real workers by Dask, to stall them or to kill them on one case."""

import itertools
import os
import signal
import time
from pathlib import Path

import campaign.flying.worker
from models.mission.sequence import fly

_calls = itertools.count()


def fly_batch(batch):
    if float(os.getenv("LETHAL_OUTAGE_START", "nan")) in batch.parameters["outage.start_days"]:
        os.kill(os.getpid(), signal.SIGKILL)
    if (gate := os.getenv("GATE")) and next(_calls) >= 2 and Path(gate).exists():
        Path(gate, str(os.getpid())).touch()
        while Path(gate).exists():
            time.sleep(0.05)
    return fly(batch)


campaign.flying.worker.fly_batch = fly_batch
