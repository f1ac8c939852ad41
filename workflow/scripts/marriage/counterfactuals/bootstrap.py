"""Bootstrap draws of the changes by group, and their summary."""

import logging
from collections.abc import Sequence

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.outcomes import both_branches
from marriage.counterfactuals.policy import Policy
from marriage.counterfactuals.scenario import Floats

_log = logging.getLogger(__name__)


def draw_changes(
    groups: Groups, policy: Policy, fit: mf.Fit, draws: Sequence[int], seed: int
) -> pd.DataFrame:
    """Each draw has a stream of its own, so the result does not depend on the chunks."""

    def change(replicate: mf.Fit, rng: np.random.Generator) -> Floats:
        return groups.table(policy.draw(rng), replicate)["change"].to_numpy()

    keys = groups.table(policy, fit).drop(columns=["fitted", "change"])
    branches = both_branches(fit)
    found = {each: mf.replicates(each, change, draws, seed) for each in branches.values()}
    tables = []
    for count, draw in enumerate(draws, 1):
        now = {branch: next(replicates) for branch, replicates in found.items()}
        if any(values is None for values in now.values()):
            _log.warning("Draw %d did not converge.", draw)
        columns = {f"change{s}": np.nan if now[b] is None else now[b] for s, b in branches.items()}
        tables.append(keys.assign(draw=draw, **columns))
        if count % 10 == 0:
            _log.info("%d of %d draws", count, len(draws))
    return pd.concat(tables, ignore_index=True)


def summarise(changes: pd.DataFrame, draws: pd.DataFrame) -> pd.DataFrame:
    """The fit's `changes`, with the standard errors and the 95% percentile intervals of `draws`."""
    table = changes.loc[:, :"wife"].copy()
    draws = draws.sort_values("draw", kind="stable")
    for suffix in ("", "_mirror"):
        values = pd.DataFrame(draws[f"change{suffix}"].to_numpy().reshape(-1, len(table)))
        table[f"change{suffix}"] = changes[f"change{suffix}"]
        table[f"se{suffix}"] = values.std()
        table[f"lower{suffix}"] = values.quantile(0.025)
        table[f"upper{suffix}"] = values.quantile(0.975)
    failed = draws.loc[draws[["change", "change_mirror"]].isna().any(axis=1), "draw"]
    return table.assign(draws=draws["draw"].nunique(), failed=failed.nunique())
