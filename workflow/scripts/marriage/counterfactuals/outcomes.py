"""A scenario's outcome on both branches: by couple, by type, and by group with intervals."""

import logging

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

import matchfn as mf
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.policy import Policy
from marriage.counterfactuals.scenario import Floats
from marriage.study.tables import Market

_log = logging.getLogger(__name__)

# As a share of the marriages: a smaller change is the solver's rounding.
NEGLIGIBLE = 1e-7
MEASURES = ["fitted", "change", "se", "lower", "upper", "identified"]
# The groups of one call to the library have at most this many cells in all.
_MOST_ENTRIES = 10**7


def both_branches(fit: mf.Fit) -> dict[str, mf.Fit]:
    """By the suffix of their columns. A model with no mirror stands for its own."""
    return {"": fit, "_mirror": fit.mirror or fit}


def outcomes(market: Market, policy: Policy, fit: mf.Fit) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The couples and those who stay single."""
    parts = {n: _outcomes(market.markets[n], policy.markets[n], f) for n, f in fit.markets.items()}
    couples, singles = (market.join({n: pair[i] for n, pair in parts.items()}) for i in (0, 1))
    return couples, singles


def _outcomes(market: Market, policy: Policy, fit: mf.Fit) -> tuple[pd.DataFrame, pd.DataFrame]:
    mirror, anchored = fit.mirror or fit, _anchored_outcome(policy, fit)
    matchings = {
        "fitted": fit.matching,
        "counterfactual": policy.outcome(fit),
        "counterfactual_mirror": policy.outcome(mirror),
        "fitted_mirror": mirror.matching,
        "observed": fit.observed,
        "anchored": anchored,
        "anchored_mirror": _anchored_outcome(policy, mirror) if fit.mirror else anchored,
    }
    couples = {name: m.couples.ravel() if m else np.nan for name, m in matchings.items()}
    singles = {name: m.singles if m else np.nan for name, m in matchings.items()}
    return market.cells.assign(**couples), market.types.assign(**singles)


def _anchored_outcome(policy: Policy, fit: mf.Fit) -> mf.Matching | None:
    """The paper's own counterfactual has been found, and should not be lost for this one."""
    try:
        return policy.outcome(fit, anchored=True)
    except mf.MatchfnError as error:
        _log.warning("Warning: there is no anchored counterfactual: %s.", error)
        return None


def changes(
    groups: Groups, policy: Policy, fit: mf.Fit, freedom: int | None = None
) -> pd.DataFrame:
    """Each group's `MEASURES` on both branches. `freedom` is that of an estimated dispersion."""

    def rows(policy: Policy, fit: mf.Fit) -> pd.DataFrame:
        own = branch_changes(groups, policy, fit, freedom)
        mirror = branch_changes(groups, policy, fit.mirror, freedom) if fit.mirror else own
        return pd.concat([groups.keys, own, mirror.add_suffix("_mirror")], axis=1)

    return policy.tabulate(fit, rows)


def branch_changes(
    groups: Groups, policy: Policy, fit: mf.Fit, freedom: int | None = None, anchored: bool = False
) -> pd.DataFrame:
    """The `MEASURES` of one fit, with 95% intervals by the delta method."""
    if not len(members := groups.members):
        return pd.DataFrame(columns=MEASURES)
    batches = np.array_split(members, min(1 + members.size // _MOST_ENTRIES, len(members)))
    effects = [_effect(batch, policy, fit, anchored) for batch in batches]
    table = pd.concat(effects, ignore_index=True)
    lower, upper = intervals(table["change"], table["se"], freedom, groups, policy)
    return table.assign(lower=lower, upper=upper)[MEASURES]


def intervals(
    change: ArrayLike, se: ArrayLike, freedom: int | None, groups: Groups, policy: Policy
) -> tuple[Floats, Floats]:
    """The ends of each group's 95% interval."""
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


def standard_errors(effect: mf.Effect, policy: Policy, observed: mf.Matching) -> Floats:
    """Those of the sample, together with any errors in the aid's inputs."""
    from_aid = [effect.supply_gradient @ move for move in policy.supply_errors(observed)]
    return np.linalg.norm([effect.se, *from_aid], axis=0)


def half_width(se: ArrayLike, freedom: int | None) -> Floats:
    """Of a 95% interval: by Student's t if the variance has these degrees of freedom."""
    return stdtrit(freedom or np.inf, 0.975) * np.asarray(se, dtype=float)


def _effect(members: Floats, policy: Policy, fit: mf.Fit, anchored: bool) -> pd.DataFrame:
    effect = fit.effect(
        *policy.arguments(fit.observed),
        groups=members.astype(float),
        jacobians=policy.jacobians,
        anchored=anchored,
    )
    return pd.DataFrame(
        {
            "fitted": effect.fitted,
            "change": effect.change,
            "se": standard_errors(effect, policy, fit.observed),
            "identified": effect.identified,
        }
    )
