"""A client for tests to kill. Each is forked from a process that has done the slow imports."""

import gc
import importlib
import itertools
import os
import signal
import sys

import dask

from campaign.cli.app import app
from campaign.flying import recording
from campaign.flying.preflight import prepare
from campaign.identity import code_identity
from campaign.store import disk
from models.mission.sequence import warm_up

for module in ("campaign.jobs.run", "analysis.statistics.summary", "cluster.mapping"):
    importlib.import_module(module)
warm_up(prepare("paper", cases=1)[1].design)
code_identity()
gc.freeze()


def perilune(words, log, keys, fatal_write=None):
    """Run the command, and die by SIGKILL in place of writing the file of that number."""
    os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), sys.stderr.fileno())
    recording.SHORTEST_INTERVAL_S = recording.LONGEST_INTERVAL_S = 0
    put, writes = disk.DurableStore.put, itertools.count()

    def put_or_die(*arguments):
        if next(writes) == fatal_write:
            os.kill(os.getpid(), signal.SIGKILL)
        put(*arguments)

    disk.DurableStore.put = put_or_die
    dask.config.set(keys)
    app(list(map(str, words)))
