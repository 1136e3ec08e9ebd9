"""The lite codec's decoder."""
