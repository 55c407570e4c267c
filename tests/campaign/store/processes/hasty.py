"""Loaded into a real client by Dask, so that a test need not wait seconds for its next write."""

from campaign.store import recorder

recorder.SHORTEST_INTERVAL_S = recorder.LONGEST_INTERVAL_S = 0.2
