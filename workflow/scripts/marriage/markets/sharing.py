"""A test of what several markets rest on: that they share their preferences."""

import warnings
from typing import Any

from scipy.special import chdtrc

import matchfn as mf


def sharing(fit: mf.Fit, dispersion: float) -> dict[str, Any]:
    """The likelihood ratio of each market fitted alone against the joint `fit`.

    Each starts from the joint estimate and its mirror, so the gain is a lower bound, whether or not
    that search converges.
    """
    views = fit.markets
    gains = {name: _gain(market) for name, market in views.items()}
    freedom = sum(market.family.size for market in views.values()) - fit.family.size
    ratio = 2 * sum(gains.values()) / dispersion
    return {
        "gains": gains,
        "likelihood_ratio": ratio,
        "degrees_of_freedom": freedom,
        "p_value": float(chdtrc(freedom, ratio)) if freedom else None,
    }


def _gain(market: mf.Fit) -> float:
    # A free κ that has adopted NTU's fit lies beyond its bound.
    start = market.theta.clip(*market.family.bounds)
    with warnings.catch_warnings(action="ignore", category=mf.ConvergenceWarning):
        alone = mf.estimate(market.observed, market.family, start=start)
    return max(alone.loglik - market.loglik, 0.0)
