"""ASTC's decoder."""
