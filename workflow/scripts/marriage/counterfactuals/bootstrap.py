"""Bootstrap draws of the changes by group, and their summary."""

import logging
from collections.abc import Sequence

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.arrays import Floats
from marriage.counterfactuals.changes import change_frame, fit_estimates
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.policy import Policy
from marriage.fitting.branches import branches_of
from marriage.results.views import BRANCHES, column, on_both_branches

_log = logging.getLogger(__name__)


def draw_changes(
    groups: Groups, policy: Policy, fit: mf.Fit, draws: Sequence[int], seed: int
) -> pd.DataFrame:
    """Each draw has a stream of its own, so the result does not depend on the chunks."""

    def change(replicate: mf.Fit, rng: np.random.Generator) -> Floats:
        return fit_estimates(groups, policy.draw(rng), replicate)["estimate"].to_numpy()

    keys = fit_estimates(groups, policy, fit)[["market", *groups.keys]]
    replicates = {
        branch: mf.replicates(each, change, draws, seed)
        for branch, each in branches_of(fit).items()
    }
    parts = []
    for count, draw in enumerate(draws, 1):
        for branch, stream in replicates.items():
            changes = next(stream)
            if changes is None:
                _log.warning("Draw %d did not converge.", draw)
            parts.append(keys.assign(value=draw, branch=branch, estimate=changes))
        if count % 10 == 0:
            _log.info("%d of %d draws", count, len(draws))
    return change_frame(policy, parts, analysis="bootstrap", parameter="draw")


def summarise(changes: pd.DataFrame, draws: pd.DataFrame) -> pd.DataFrame:
    """A file of changes/, with the standard errors and 95% percentile intervals of the chunks."""
    table = changes.loc[:, :"wife"].copy()
    draws = draws.sort_values("draw", kind="stable")
    for branch in BRANCHES:
        change = column("change", branch)
        values = pd.DataFrame(draws[change].to_numpy().reshape(-1, len(table)))
        table[change] = changes[change]
        table[column("se", branch)] = values.std()
        table[column("lower", branch)] = values.quantile(0.025)
        table[column("upper", branch)] = values.quantile(0.975)
    failed = draws.loc[draws[on_both_branches(["change"])].isna().any(axis=1), "draw"]
    table = table.assign(draws=draws["draw"].nunique(), failed=failed.nunique())
    return table.join(changes.filter(["period_of_total"]))
