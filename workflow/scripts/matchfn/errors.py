"""What the library raises. Each message says what failed, then the remedy."""


class MatchfnError(Exception):
    """The root of the library's errors."""


class InputError(MatchfnError, ValueError):
    """An argument cannot be used as given."""


class ConvergenceError(MatchfnError, RuntimeError):
    """A solver stopped short of its tolerance."""


class NoStandardErrors(MatchfnError):
    """Theorem 4 does not cover the model. The bootstrap does."""


class ConvergenceWarning(UserWarning):
    """An estimate is returned, but it is not a maximum of the likelihood."""


class IdentificationWarning(UserWarning):
    """A result is returned, but it depends on a parameter that the data do not determine."""
