"""Rate, quality and cost. docs/results.md gives the methods."""
