"""The parameter-free change in marriages, for each elasticity that one market cannot rule out."""

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.counterfactuals.policy import Policy

# The ends stand for 0 and 1, at which one sex's singles would drop out of the function.
ELASTICITIES = np.linspace(0, 1, 21).clip(0.001, 0.999).round(3)


def elasticity_path(observed: mf.Matching, policy: Policy) -> pd.DataFrame:
    """Under CSW(0, k), which fits the market exactly for every k. Blank where it has no answer."""
    changes = []
    for elasticity in ELASTICITIES:
        try:
            after = mf.parameter_free(
                observed, *policy.supplies(observed), policy.t, model=mf.CSW(0, elasticity)
            )
            changes.append(after.couples.sum() - observed.couples.sum())
        except mf.MatchfnError:
            changes.append(np.nan)
    return pd.DataFrame(
        {"men_elasticity": ELASTICITIES, "fitted": observed.couples.sum(), "change": changes}
    )
