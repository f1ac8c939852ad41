"""Table 5 with one input of Table 3 scaled at a time, and no refit."""

import logging
from collections.abc import Mapping
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.outcomes import both_branches
from marriage.counterfactuals.policy import AID_INPUTS, Policy
from marriage.errors import InputError

_log = logging.getLogger(__name__)

FACTORS = (0.5, 0.75, 1.25, 1.5)


def sensitivity(groups: Groups, policy: Policy, fits: Mapping[str, mf.Fit]) -> pd.DataFrame:
    variants = {}
    for (parameter, place), factor in product(AID_INPUTS.items(), FACTORS):
        aid = np.array(policy.aid)
        aid[place] *= factor
        variant = replace(policy, aid=aid)
        try:
            variant.supplies(next(iter(fits.values())).observed)
        except InputError:
            _log.warning("%s × %g is left out: it moves more people than exist.", parameter, factor)
        else:
            variants[parameter, factor] = variant
    tables = []
    for (model, fit), ((parameter, factor), variant) in product(fits.items(), variants.items()):
        table = groups.keys.assign(fitted=groups.sums(fit.matching.couples))
        for suffix, branch in both_branches(fit).items():
            table[f"change{suffix}"] = groups.change(variant, branch)
        keys = pd.DataFrame({"model": [model], "parameter": parameter, "factor": factor})
        tables.append(keys.merge(table, how="cross"))
    return pd.concat(tables, ignore_index=True)
