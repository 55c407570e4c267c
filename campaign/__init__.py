"""Settings, sampling, the store, the jobs and the command line."""
