"""The JPEG codec's decoder."""
