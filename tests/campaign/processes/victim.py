"""A client for tests to kill. Each is forked from a process that has done the slow imports."""

import importlib
import itertools
import os
import signal
import sys

import campaign
from campaign.cli.app import app
from campaign.store import disk, recorder

for module in ("campaign.jobs.run", "analysis.summarize", "models.flight.fly"):
    importlib.import_module(module)
campaign.check("paper", cases=1)


def perilune(words, log, fatal_write=None):
    """Run the command, and die by SIGKILL in place of writing the file of that number."""
    os.dup2(os.open(log, os.O_WRONLY | os.O_CREAT | os.O_TRUNC), sys.stderr.fileno())
    recorder.SHORTEST_INTERVAL_S = recorder.LONGEST_INTERVAL_S = 0
    put, writes = disk.DurableStore._put, itertools.count()

    def put_or_die(*arguments):
        if next(writes) == fatal_write:
            os.kill(os.getpid(), signal.SIGKILL)
        put(*arguments)

    disk.DurableStore._put = put_or_die
    app(list(map(str, words)))
