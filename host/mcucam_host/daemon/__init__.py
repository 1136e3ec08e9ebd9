"""What runs `mcucam receive` and `mcucam replay`. docs/architecture.md shows its threads."""
