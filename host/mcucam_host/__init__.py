"""The receiver's side of mcucam: wire format, links, recordings, bundles and decoders."""

__version__ = "0.1.0"
