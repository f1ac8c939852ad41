"""A scenario's outcome on both branches: by couple, by type, and by group with intervals."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy.special import stdtrit

import matchfn as mf
from marriage.common.market import Market
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.policy import Policy
from marriage.counterfactuals.scenario import Floats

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
    mirror = fit.mirror or fit
    matchings = {
        "fitted": fit.matching,
        "counterfactual": policy.outcome(fit),
        "counterfactual_mirror": policy.outcome(mirror),
        "fitted_mirror": mirror.matching,
    }
    return (
        market.cells.assign(**{name: m.couples.ravel() for name, m in matchings.items()}),
        market.types.assign(**{name: m.singles for name, m in matchings.items()}),
    )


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
    groups: Groups, policy: Policy, fit: mf.Fit, freedom: int | None = None
) -> pd.DataFrame:
    """The `MEASURES` of one fit, with 95% intervals by the delta method."""
    if not len(members := groups.members):
        return pd.DataFrame(columns=MEASURES)
    batches = np.array_split(members, min(1 + members.size // _MOST_ENTRIES, len(members)))
    table = pd.concat([_effect(batch, policy, fit) for batch in batches], ignore_index=True)
    half = half_width(table["se"], freedom)
    table = table.assign(lower=table["change"] - half, upper=table["change"] + half)
    # The normal approximation can cross zero where the model cannot.
    total = members.all(axis=(1, 2)) & (table["change"] * policy.direction > 0)
    if policy.direction:
        end, limit = ("lower", np.maximum) if policy.direction > 0 else ("upper", np.minimum)
        table[end] = table[end].mask(total, limit(table[end], 0))
    return table[MEASURES]


def half_width(se: ArrayLike, freedom: int | None) -> Floats:
    """Of a 95% interval: by Student's t if the variance has these degrees of freedom."""
    return stdtrit(freedom or np.inf, 0.975) * np.asarray(se, dtype=float)


def _effect(members: Floats, policy: Policy, fit: mf.Fit) -> pd.DataFrame:
    effect = fit.effect(
        *policy.arguments(fit.observed),
        groups=members.astype(float),
        jacobians=policy.jacobians,
    )
    from_aid = [effect.supply_gradient @ move for move in policy.supply_errors(fit.observed)]
    se = np.linalg.norm([effect.se, *from_aid], axis=0)
    return pd.DataFrame(
        {
            "fitted": effect.fitted,
            "change": effect.change,
            "se": se,
            "identified": effect.identified,
        }
    )
