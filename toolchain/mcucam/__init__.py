"""The developer's side of mcucam: training, generating, building, simulating and measuring."""

from mcucam_host import __version__

__all__ = ["__version__"]
