"""What the library raises. Each message says what failed, then the remedy."""


class MatchfnError(Exception):
    """The root of the library's errors. Each message says what failed, then the remedy."""


class InputError(MatchfnError, ValueError):
    """An argument cannot be used as given.

    The message names the type at fault by its labels or, without any, by its place from 0. This is
    also a `ValueError`.
    """


class ConvergenceError(MatchfnError, RuntimeError):
    """A solver stopped short of its tolerance, so that no equilibrium is returned."""


class NoStandardErrors(MatchfnError):
    """Theorem 4 does not cover the model. The bootstrap does.

    `Fit.cov`, `Fit.se` and `Fit.ci` raise it where the fit has a `Fit.no_se_reason`.
    """


class ConvergenceWarning(UserWarning):
    """A fit or a bootstrap replicate is not a maximum of the likelihood."""


class IdentificationWarning(UserWarning):
    """A result is returned, but it depends on a parameter that the data do not determine.

    A counterfactual may use such a parameter, a scale may not be fixed, or couples alone may not
    identify a term.
    """
