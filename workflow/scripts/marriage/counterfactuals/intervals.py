"""The 95% interval of a change in marriages, and what counts as no change."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from marriage.arrays import Floats
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.policy import Policy

# As a share of the marriages: a smaller change is the solver's rounding.
NEGLIGIBLE = 1e-7


def standard_errors(
    se: Floats, supply_gradient: Floats | None, supply_errors: list[Floats]
) -> Floats:
    """Those of the sample, together with any independent errors in the aid's inputs."""
    if supply_gradient is None:
        return se
    return np.linalg.norm([se, *(supply_gradient @ error for error in supply_errors)], axis=0)


def half_width(se: ArrayLike, freedom: int | None) -> Floats:
    """By Student's t, if the variance is estimated with these degrees of freedom."""
    return stdtrit(freedom or np.inf, 0.975) * np.asarray(se, dtype=float)


def intervals(
    change: ArrayLike, se: ArrayLike, freedom: int | None, groups: Groups, policy: Policy
) -> tuple[Floats, Floats]:
    """The lower and the upper end for each group."""
    change, half = np.asarray(change, dtype=float), half_width(se, freedom)
    lower, upper = change - half, change + half
    # The normal approximation can cross zero where the model cannot.
    total = groups.members.all(axis=(1, 2)) & (change * policy.direction >= 0)
    if policy.direction > 0:
        lower = np.where(total, np.maximum(lower, 0), lower)
    elif policy.direction < 0:
        upper = np.where(total, np.minimum(upper, 0), upper)
    return lower, upper


def without_rounding(changes: ArrayLike, marriages: float) -> Floats:
    """Zero where a change is only the solver's rounding, so that it gets no sign."""
    return np.where(np.abs(changes) <= NEGLIGIBLE * marriages, 0.0, changes)
