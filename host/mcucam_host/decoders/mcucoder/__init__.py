"""MCUCoder's decoder."""
