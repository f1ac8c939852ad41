"""The few groups of couples that a conclusion covers beside the total."""

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.counterfactuals.bounds import Bounding
from marriage.counterfactuals.changes import fit_estimates
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.intervals import without_rounding
from marriage.counterfactuals.policy import Policy
from marriage.results.frame import long_frame, select
from marriage.study.groups import grouping_trait
from marriage.study.markets import Study
from marriage.study.scenario_traits import scenario_traits

MOST_GROUPS = 4


def most_moved(study: Study, policy: Policy, fit: mf.Fit) -> Groups:
    """All marriages, then the cells of the scenario's trait that change most under this fit."""
    every = Groups.of_every_trait(study)
    wanted = (every.keys["group"] == "cell") & (every.keys["trait"] == _trait(study, policy))
    cells = _kept(every, np.flatnonzero(wanted))
    rows = select(fit_estimates(cells, policy, fit), market=None)
    sizes = np.abs(without_rounding(rows["estimate"], rows["baseline"][0]))
    # The bounds keep an empty cell empty, whatever a model says of it.
    sizes[cells.marriages(study.markets[name] for name in policy.pooled.singles) == 0] = 0
    largest_first = 1 + np.argsort(-sizes[1:], kind="stable")
    return _kept(cells, largest_first[sizes[largest_first] > 0][:MOST_GROUPS])


def bounds_of(groups: Groups, known: pd.DataFrame, bounding: Bounding) -> pd.DataFrame:
    """The frame's pooled rows on their bounds. They are sought only if they are not `known`."""
    keys = groups.keys.astype("str")
    rows = keys.merge(select(known, analysis="bounds", market=None), on=list(keys))
    if rows["estimate"].isna().any():
        # With no bounds on the total there are none on a group.
        blank = pd.DataFrame({"outcome": rows["outcome"].unique()})
        return long_frame([keys.merge(blank, how="cross")])
    if len(rows) == 2 * len(keys):
        return rows
    return select(bounding.rows(groups), market=None)


def _trait(study: Study, policy: Policy) -> str | None:
    """Of the scenario's traits, the one that tables would group by, or else the first."""
    names = scenario_traits(study, pd.concat(policy.singles.values()), study.pair_column(policy.t))
    traits = [trait for trait in study.traits if trait.name in names]
    return (grouping_trait(traits) or traits[0]).name if traits else None


def _kept(groups: Groups, places: np.ndarray) -> Groups:
    """The total stays first."""
    rows = np.append(0, places)
    return Groups(groups.keys.iloc[rows].reset_index(drop=True), groups.members[rows])
