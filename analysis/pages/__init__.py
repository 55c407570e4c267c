"""The three kinds of report, and the HTML that they share."""

GENERATOR = '<meta name="generator" content="Perilune">'
"""In the head of every report, where it tells an earlier report from any other page."""
