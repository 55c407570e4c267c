"""Transfers that meet a companion, in least time or on least propellant.

The planner of `models.mission.meeting` finds a way with no guess. `polish` takes its plan close to
an optimum, `seed` turns that into a chain, and `search` makes the chain an extremal.
"""
