"""`demo`: the whole path in the simulator, with pictures and a report."""
