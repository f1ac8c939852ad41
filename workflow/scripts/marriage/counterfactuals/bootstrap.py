"""Bootstrap draws of the changes by group, and their summary."""

import logging
from collections.abc import Sequence

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.counterfactuals.outcomes import Groups, both_branches
from marriage.counterfactuals.policy import Policy

_log = logging.getLogger(__name__)


def draw_changes(
    groups: Groups, policy: Policy, fit: mf.Fit, draws: Sequence[int], seed: int
) -> pd.DataFrame:
    """Each draw has a stream of its own, so the result does not depend on the chunks."""
    tables = []
    for count, draw in enumerate(draws, 1):
        rng = np.random.default_rng([seed, draw])
        observed, variant = fit.sampling.draw(fit.observed, rng), policy.draw(rng)
        found: dict[mf.Fit, object] = {}
        for branch in dict.fromkeys(both_branches(fit).values()):
            try:
                replicate = mf.refit(branch, observed)
                if not replicate.converged:
                    raise mf.ConvergenceError(replicate.message)
                found[branch] = groups.change(variant, replicate)
            except mf.ConvergenceError as error:
                _log.warning("Draw %d failed: %s.", draw, error)
        columns = {f"change{s}": found.get(b, np.nan) for s, b in both_branches(fit).items()}
        tables.append(groups.keys.assign(draw=draw, **columns))
        if count % 10 == 0:
            _log.info("%d of %d draws", count, len(draws))
    return pd.concat(tables, ignore_index=True)


def summarise(changes: pd.DataFrame, draws: pd.DataFrame) -> pd.DataFrame:
    """The fit's `changes`, with the standard errors and the 95% percentile intervals of `draws`."""
    table = changes[["group", "husband", "wife"]].copy()
    draws = draws.sort_values("draw", kind="stable")
    for suffix in ("", "_mirror"):
        values = pd.DataFrame(draws[f"change{suffix}"].to_numpy().reshape(-1, len(table)))
        table[f"change{suffix}"] = changes[f"change{suffix}"]
        table[f"se{suffix}"] = values.std()
        table[f"lower{suffix}"] = values.quantile(0.025)
        table[f"upper{suffix}"] = values.quantile(0.975)
    failed = draws.loc[draws[["change", "change_mirror"]].isna().any(axis=1), "draw"]
    return table.assign(draws=draws["draw"].nunique(), failed=failed.nunique())
