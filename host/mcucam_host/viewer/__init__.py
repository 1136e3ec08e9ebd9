"""The web viewer, with its MJPEG, metrics and health routes."""
