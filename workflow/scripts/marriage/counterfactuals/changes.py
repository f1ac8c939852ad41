"""The scenario's change in each group's marriages, as rows of the frame of results."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.arrays import Floats
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.intervals import intervals, standard_errors
from marriage.counterfactuals.policy import Markets, Policy, fitted_in, observed_in
from marriage.fitting.branches import branches_of, remarks
from marriage.results.frame import long_frame, with_period

# The groups of one call to the library have at most this many cells in all.
_MOST_ENTRIES = 10**7


def change_frame(
    policy: Policy, parts: Iterable[pd.DataFrame], **constants: object
) -> pd.DataFrame:
    """As `long_frame`, for rows on the scenario's change in marriages."""
    rows = long_frame(parts, scenario=policy.name, measure="marriages", **constants)
    return with_period(rows.fillna({"outcome": "change"}), policy.period)


def changes(
    groups: Groups, policy: Policy, model: str, fit: mf.Fit, freedom: int | None = None
) -> pd.DataFrame:
    """On each branch, with intervals. `freedom` is that of an estimated dispersion."""
    parts = []
    for market, there in policy.pooled_and_each():
        for branch, each in branches_of(fit).items():
            rows = with_intervals(groups, there, each, freedom)
            rows["percent"] = _percent(rows["estimate"], groups, there, fitted_in(each))
            parts.append(groups.keys.join(rows).assign(market=market, branch=branch))
    return change_frame(policy, parts, analysis="changes", model=model, **remarks(fit))


def with_intervals(
    groups: Groups,
    policy: Policy,
    fit: mf.Fit,
    freedom: int | None = None,
    anchored: bool = False,
) -> pd.DataFrame:
    """One fit's change in each group, with a 95% interval by the delta method."""
    count = min(1 + groups.members.size // _MOST_ENTRIES, len(groups.members))
    observed = observed_in(fit)
    arguments, errors = policy.arguments(observed), policy.supply_errors(observed)
    parts = []
    for batch in np.array_split(groups.members, count):
        effect = fit.effect(
            *arguments, groups=batch.astype(float), jacobians=policy.jacobians, anchored=anchored
        )
        se = standard_errors(effect.se, effect.supply_gradient, errors)
        numbers = {"baseline": effect.fitted, "estimate": effect.change, "se": se}
        parts.append(pd.DataFrame(numbers).assign(identified=effect.identified))
    rows = pd.concat(parts, ignore_index=True)
    rows["lower"], rows["upper"] = intervals(rows["estimate"], rows["se"], freedom, groups, policy)
    return rows


def point_estimates(
    groups: Groups, policy: Policy, before: Markets, after: Markets
) -> pd.DataFrame:
    """The change between two matchings of each market, with no interval.

    It is blank wherever it needs a market that `after` lacks.
    """
    parts = []
    for market, there in policy.pooled_and_each():
        change = np.full(len(groups.keys), np.nan)
        if all(name in after for name in there.singles):
            moves = [after[name].couples - before[name].couples for name in there.singles]
            change = groups.sums(np.sum(moves, axis=0))
        baseline = groups.marriages(before[name] for name in there.singles)
        percent = _percent(change, groups, there, before)
        numbers = {"baseline": baseline, "estimate": change, "percent": percent}
        parts.append(groups.keys.assign(market=market, **numbers))
    return pd.concat(parts, ignore_index=True)


def fit_estimates(groups: Groups, policy: Policy, fit: mf.Fit) -> pd.DataFrame:
    return point_estimates(groups, policy, fitted_in(fit), policy.outcomes(fit))


def _percent(change: Floats, groups: Groups, policy: Policy, before: Markets) -> Floats:
    """Of the markets that the scenario touches: the others would only dilute it."""
    marriages = groups.marriages(before[name] for name in policy.changed)
    return 100 * change / np.where(marriages > 0, marriages, np.nan)
