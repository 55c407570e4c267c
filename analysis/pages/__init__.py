"""A store in words: the summary for the terminal, and the report."""
