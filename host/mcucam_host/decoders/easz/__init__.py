"""Easz's decoders."""
