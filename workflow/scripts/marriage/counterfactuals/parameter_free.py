"""The scenario's outcome from the observed matchings alone, a market at a time."""

import logging

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.counterfactuals.elasticity import elasticity_path
from marriage.counterfactuals.policy import Policy
from marriage.errors import InputError
from marriage.fitting.problem import in_words, observed_matching
from marriage.study.tables import Market

_log = logging.getLogger(__name__)


def couples(study: Market, policy: Policy) -> pd.DataFrame:
    """With Choo and Siow's exponents. `undefined` says why a market, and so the sum, has none."""
    after, reasons = {}, []
    for name, market in study.markets.items():
        observed = observed_matching(market)
        try:
            with in_words(market):
                arguments = policy.markets[name].arguments(observed)
                after[name] = mf.parameter_free(observed, *arguments).couples
        except InputError as error:
            # The fitted models may still have an answer, so this does not stop the study.
            reasons.append(f"in {name}, {error}" if name else str(error))
            _log.warning("Warning: there is no parameter-free counterfactual: %s.", reasons[-1])
            after[name] = np.full(market.shape, np.nan)
    return study.cells.assign(
        fitted=study.marriages["marriages"].to_numpy(dtype=float),
        **dict.fromkeys(["counterfactual", "counterfactual_mirror"], study.column(after)),
        undefined=reasons[0] if reasons else None,
    )


def elasticity_paths(study: Market, policy: Policy) -> pd.DataFrame:
    paths = {
        name: elasticity_path(observed_matching(market), policy.markets[name])
        for name, market in study.markets.items()
    }
    return study.join(paths, study.total(pd.concat(paths.values()), ["fitted", "change"]))
