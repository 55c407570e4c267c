"""The three kinds of report, and the HTML that they share."""
