"""Statistics, figures and reports from a stored dataset."""
