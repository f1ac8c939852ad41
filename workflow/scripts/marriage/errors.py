"""The error that a user can act on."""


class InputError(Exception):
    """A file, setting or service is not as needed. The message names it and gives the remedy."""
