"""The bootstrap, for the models and quantities that Theorem 4 does not cover."""

import warnings
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from matchfn._checks import Array
from matchfn.errors import ConvergenceError, ConvergenceWarning
from matchfn.estimation import MAX_STEPS, with_mirror
from matchfn.fit import Fit
from matchfn.likelihood.households import Likelihood
from matchfn.matching import Matching
from matchfn.optimize.climber import Climber


def refit(fit: Fit, observed: Matching) -> Fit:
    """Follow the fit's own maximum to nearby data with the same empty cells, on the same branch."""
    likelihood = Likelihood(observed, fit.family)
    with np.errstate(all="ignore"):
        ascent = Climber(likelihood, fit.method, MAX_STEPS).settle(fit.theta, fit.point.log_singles)
    return with_mirror((ascent, None), likelihood, fit.sampling, fit.method)


def bootstrap(
    fit: Fit,
    statistic: Callable[[Fit], ArrayLike] = lambda fit: fit.theta,
    draws: int = 200,
    seed: int = 0,
) -> Array:
    """The statistic on replicates of the data drawn by the fit's sampling design, one a row.

    A replicate whose fit does not converge is a row of NaN, and is warned of.
    """
    values = np.full((draws, *np.shape(statistic(fit))), np.nan)
    failed = 0
    for draw in range(draws):
        observed = fit.sampling.draw(fit.observed, np.random.default_rng([seed, draw]))
        try:
            replicate = refit(fit, observed)
            if not replicate.converged:
                raise ConvergenceError(replicate.message)
            values[draw] = statistic(replicate)
        except ConvergenceError:
            failed += 1
    if failed:
        message = f"{failed} of {draws} replicates did not converge, and their rows are NaN"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    return values
