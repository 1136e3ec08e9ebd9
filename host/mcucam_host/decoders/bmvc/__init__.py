"""BMVC's decoders."""
