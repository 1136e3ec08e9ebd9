"""Video for machines: spend bytes where a detector needs them, and adapt a model to a codec."""
