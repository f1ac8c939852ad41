"""Whether a fit's mirror is another answer, and whether the data can rule it out."""

from typing import Any

import numpy as np
from scipy.special import chdtri

import matchfn as mf

_CRITICAL = float(chdtri(1, 0.05))
# The mirror has led back to the fit if the average marriage's elasticities differ by less.
_SAME_ELASTICITY = 1e-3


def kappa(fit: mf.Fit) -> float | None:
    return getattr(fit.model, "kappa", None)


def compare_with_mirror(fit: mf.Fit) -> dict[str, Any] | None:
    """Two maxima are not nested, so the gap must pass Vuong's test as well as the χ² one."""
    if (mirror := fit.mirror) is None:
        return None
    gap = max(fit.loglik - mirror.loglik, 0.0)
    ratio = 2 * gap / fit.inference.design_effect
    gap_se = np.sqrt(max(fit.inference.gap_variance(mirror.inference), 0.0))
    couples = fit.matching.couples
    apart = np.abs(np.nan_to_num(_elasticities(fit) - _elasticities(mirror)))
    return {
        "loglik": mirror.loglik,
        "kappa": kappa(mirror),
        "men_elasticity": mirror.men_elasticity,
        "converged": mirror.converged,
        "distinct": np.average(apart, weights=couples) > _SAME_ELASTICITY,
        "likelihood_ratio": ratio,
        "gap_se": gap_se,
        "indistinguishable": ratio < _CRITICAL or gap**2 < _CRITICAL * gap_se**2,
    }


def _elasticities(fit: mf.Fit) -> Any:
    u, v = np.split(fit.point.log_singles, [len(fit.matching.couples)])
    with np.errstate(invalid="ignore"):
        return fit.model.linearize(u[:, None], v[None, :])[1]
