"""The bootstrap, for the models and quantities that Theorem 4 does not cover."""

import warnings
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from matchfn._by_market import UNNAMED, for_each, named
from matchfn._checks import Array
from matchfn._estimate import FittedMarket
from matchfn._problem import Data, likelihood_of, markets_of
from matchfn.couples_only import CouplesFit, couples_of, without_singles
from matchfn.errors import ConvergenceError, ConvergenceWarning, IdentificationWarning
from matchfn.estimation import estimate
from matchfn.fit import Fit
from matchfn.frames.market import Market
from matchfn.joint import as_joint, fit_at, viewed_as
from matchfn.matching import Matching
from matchfn.search.continuation import settle
from matchfn.search.local import LocalSearch


def refit(fit: Fit, observed: Data) -> Fit:
    """Follow a fit's own maximum to nearby data, on the same branch.

    Parameters
    ----------
    fit : Fit
        Where to set out from.
    observed : Matching or dict
        The new data, with the same types and the same empty cells. For one market of a joint fit,
        they take the place of that market's, and all the markets are refitted.

    Returns
    -------
    Fit
        It keeps the basis and the sampling design of `fit`. For data with other covariates or
        other weights, use `estimate` with ``start=fit.theta``.
    """
    every = as_joint(fit)._markets
    given = for_each("observed", named("the data", observed, fit._markets), fit._markets)
    # A view of one market leaves the data of the others as they are.
    new = {market.index: given[name] for name, market in fit._markets.items()}
    return _refit(fit, {name: new.get(m.index, m.observed) for name, m in every.items()})


def _refit(fit: Fit, observed: Mapping[Hashable, Matching]) -> Fit:
    """`observed` has the data of every market of the fit's estimate."""
    if isinstance(fit, CouplesFit):
        couples = without_singles(couples_of(observed[UNNAMED]))._in_order_of(fit.observed._labels)
        # Its likelihood has one maximum, and the terms that it lacks have been named.
        with warnings.catch_warnings(action="ignore", category=IdentificationWarning):
            return estimate(couples, fit.family, fit.method, sampling=fit.sampling, singles=False)
    joint = as_joint(fit)
    markets = {
        name: market._in_order_of(joint._markets[name].observed._labels)
        for name, market in markets_of(observed).items()
    }
    likelihood = likelihood_of(markets, joint.family, joint.method)
    with np.errstate(all="ignore"):
        found = settle(LocalSearch(likelihood), joint.theta, joint.point.log_singles)
    return viewed_as(fit, fit_at((found, None), likelihood, joint._estimate.samplings, fit.method))


def replicates(
    fit: Fit,
    statistic: Callable[[Fit, np.random.Generator], Any],
    draws: Iterable[int],
    seed: int = 0,
) -> Iterator[Any]:
    """A statistic of each of these replicates of the data, drawn by the fit's sampling design.

    Each draw has a random stream of its own, so a bootstrap can be shared out among jobs, and a
    fit and its mirror meet the same data.

    Parameters
    ----------
    fit : Fit
        The estimate to follow.
    statistic : callable
        Of the replicate's fit, and of the draw's stream for anything else that is uncertain.
    draws : iterable of int
        The numbers of the draws.
    seed : int
        Of all draws.

    Yields
    ------
    object
        The statistic, or None for a replicate that does not converge.
    """
    # The parameters of one market come from all that share them, so every market is drawn.
    markets = as_joint(fit)._markets
    for draw in draws:
        rng = np.random.default_rng([seed, draw])
        drawn = {name: _replicate(market, rng) for name, market in markets.items()}
        try:
            replicate = _refit(fit, drawn)
            yield statistic(replicate, rng) if replicate.converged else None
        except ConvergenceError:
            yield None


def _replicate(market: FittedMarket, rng: np.random.Generator) -> Matching:
    """It keeps any labels, so that a statistic can use them."""
    drawn = market.sampling.draw(market.observed, rng)
    return market.observed.with_counts(drawn) if isinstance(market.observed, Market) else drawn


def bootstrap(
    fit: Fit,
    statistic: Callable[[Fit], ArrayLike] = lambda fit: fit.theta,
    draws: int = 200,
    seed: int = 0,
) -> Array:
    """A statistic on replicates of the data, drawn by the fit's sampling design.

    Parameters
    ----------
    fit : Fit
        The estimate to follow.
    statistic : callable
        From a Fit to a number or an array. By default θ.
    draws : int
        The number of replicates.
    seed : int
        Of the draws.

    Returns
    -------
    numpy.ndarray
        A row for each replicate, which is NaN if its fit does not converge.

    Warns
    -----
    ConvergenceWarning
        If there is such a row.

    Examples
    --------
    >>> import numpy as np
    >>> import matchfn as mf
    >>> observed = mf.Matching([[300.0]], [700.0], [200.0])
    >>> fit = mf.estimate(observed, mf.TU.linear(np.ones((1, 1, 1))))
    >>> print(f"{mf.bootstrap(fit, draws=100).std():.1f} {fit.se[0]:.1f}")
    0.1 0.1
    """
    missing = np.full(np.shape(statistic(fit)), np.nan)
    rows = list(replicates(fit, lambda replicate, _: statistic(replicate), range(draws), seed))
    if failed := sum(row is None for row in rows):
        message = f"{failed} of {draws} replicates did not converge, and their rows are NaN"
        warnings.warn(message, ConvergenceWarning, stacklevel=2)
    values = [missing if row is None else row for row in rows]
    return np.array(values, dtype=float).reshape(draws, *missing.shape)
