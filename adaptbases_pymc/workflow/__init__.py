"""The questions that follow a fit: can I trust it, how well does it predict, how many and where."""
