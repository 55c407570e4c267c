"""Run pure functions on Dask."""
