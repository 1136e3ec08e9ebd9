"""Errors whose text is written for the user."""


class McucamError(Exception):
    """Something failed for a known reason. The command line exits with status 1."""


class InputError(McucamError):
    """A file, option or missing tool that the user can put right. Exit status 2."""
