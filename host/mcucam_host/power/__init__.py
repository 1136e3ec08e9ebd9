"""Energy: estimated from a board's figures, or measured by a Power Profiler Kit II."""
