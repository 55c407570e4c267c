"""The `perilune` command."""

import os
import sys


def main() -> None:
    # Search the working folder last, since it may hold a user's own models.py or analysis.py.
    # Local workers inherit the order.
    here = os.path.realpath(os.curdir)
    ours = os.path.realpath(os.path.join(__file__, "..", "..", ".."))  # noqa: PTH118
    sys.path.sort(key=lambda entry: os.path.realpath(entry) == here != ours)
    from campaign.cli.app import run_app

    run_app()
