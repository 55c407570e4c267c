"""Loaded into a real client by Dask, so that a test need not wait seconds for its next write."""

from campaign.flying import recording

recording.SHORTEST_INTERVAL_S = recording.LONGEST_INTERVAL_S = 0.2
