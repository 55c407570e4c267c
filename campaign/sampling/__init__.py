"""From settings to cases: random streams, distributions, sweeps and tables."""
