"""What `optimize` and `tune` are made of: their problems, searches on Dask, and results."""
