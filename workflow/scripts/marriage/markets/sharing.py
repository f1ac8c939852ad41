"""A test of what several markets rest on: that they share their preferences."""

import warnings
from typing import Any

from scipy.special import chdtrc

import matchfn as mf
from marriage.fitting.design import Design
from marriage.fitting.selection import STATED, preferences_differ


def sharing(fit: mf.Fit, design: Design) -> dict[str, Any]:
    """The likelihood ratio of each market fitted alone against the joint `fit`.

    Each starts from the joint estimate and its mirror, so the gain is a lower bound, whether or not
    that search converges.
    """
    gains, identified = {}, 0
    for name, market in fit.markets.items():
        alone = _alone(market)
        gains[name] = max(alone.loglik - market.loglik, 0.0)
        # A parameter that the data do not determine can gain nothing, so it is not counted.
        identified += alone.identified
    freedom = max(identified - fit.identified, 0)
    ratio = 2 * sum(gains.values()) / design.dispersion
    p_value = float(chdtrc(freedom, ratio)) if freedom else None
    test = {
        "gains": gains,
        "likelihood_ratio": ratio,
        "degrees_of_freedom": freedom,
        "p_value": p_value,
    }
    if preferences_differ(test):
        return test | {"verdict": "rejected"}
    # Residuals hold the very differences that are tested, and so can hide any of them.
    passes = design.source in STATED and p_value is not None and p_value >= 0.05
    return test | {"verdict": "not_rejected" if passes else "inconclusive"}


def _alone(market: mf.Fit) -> mf.Fit:
    # A free κ that has adopted NTU's fit lies beyond its bound.
    start = market.theta.clip(*market.family.bounds)
    with warnings.catch_warnings(action="ignore", category=mf.ConvergenceWarning):
        return mf.estimate(market.observed, market.family, start=start)
