"""The scenario's outcome from the observed matchings alone, a market at a time."""

import logging
from contextlib import suppress

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.counterfactuals.changes import change_frame, point_estimates
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.policy import Policy
from marriage.results.frame import NO_MIRROR, PARAMETER_FREE
from marriage.results.views import on_both_branches
from marriage.study.markets import Study

_log = logging.getLogger(__name__)

# The ends stand for 0 and 1, at which one sex's singles would drop out of the function.
ELASTICITIES = np.linspace(0, 1, 21).clip(0.001, 0.999).round(3)


def solve(study: Study, policy: Policy) -> tuple[pd.DataFrame, pd.DataFrame]:
    """With Choo and Siow's exponents: each pair's marriages, and the rows on Table 5's groups."""
    after, reasons = {}, []
    for name, observed in study.markets.items():
        try:
            after[name] = mf.parameter_free(
                observed, *policy.supplies(name, observed), policy.t[name]
            )
        except mf.MatchfnError as error:
            # The fitted models may still have an answer, so this does not stop the study.
            reasons.append(study.about_market(name, error))
            _log.warning("Warning: there is no parameter-free counterfactual: %s.", reasons[-1])
    reason = reasons[0] if reasons else None

    counterfactual = study.pair_column({name: market.couples for name, market in after.items()})
    couples = study.cells.assign(
        fitted=study.marriages["marriages"].to_numpy(dtype=float),
        **dict.fromkeys(on_both_branches(["counterfactual"]), counterfactual),
        undefined=reason,
    )
    rows = point_estimates(Groups.of_table5(study), policy, study.markets, after)
    rows = rows.assign(identified=rows["estimate"].notna(), converged=True, mirror=NO_MIRROR)
    about = {"analysis": "changes", "model": PARAMETER_FREE, "branch": "best", "note": reason}
    return couples, change_frame(policy, [rows], **about)


def elasticity_path(study: Study, policy: Policy) -> pd.DataFrame:
    """The total under CSW(0, k), which fits exactly for every k. Blank where it has no answer."""
    total, parts = Groups.total(study), []
    for elasticity in ELASTICITIES:
        model, after = mf.CSW(0, elasticity), {}
        for name, observed in study.markets.items():
            with suppress(mf.MatchfnError):
                supplies = policy.supplies(name, observed)
                after[name] = mf.parameter_free(observed, *supplies, policy.t[name], model=model)
        parts.append(point_estimates(total, policy, study.markets, after).assign(value=elasticity))
    # Each market's path in turn: a part's index is its market's place.
    rows = pd.concat(parts).sort_index(kind="stable")
    about = {"model": PARAMETER_FREE, "branch": "best", "parameter": "men_elasticity"}
    return change_frame(policy, [rows], analysis="elasticity_path", **about)
