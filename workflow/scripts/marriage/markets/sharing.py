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
    with warnings.catch_warnings(action="ignore", category=mf.ConvergenceWarning):
        alone = {
            name: mf.estimate(m.observed, m.family, start=m.theta) for name, m in views.items()
        }
    gains = {name: max(alone[name].loglik - m.loglik, 0.0) for name, m in views.items()}
    freedom = sum(market.family.size for market in views.values()) - fit.family.size
    ratio = 2 * sum(gains.values()) / dispersion
    return {
        "gains": gains,
        "likelihood_ratio": ratio,
        "degrees_of_freedom": freedom,
        "p_value": float(chdtrc(freedom, ratio)) if freedom else None,
    }
