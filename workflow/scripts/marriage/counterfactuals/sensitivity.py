"""Table 5 again, with one input of Table 3 scaled at a time and no refit."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.counterfactuals.changes import change_frame, fit_estimates
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.policy import AID_INPUTS, Policy
from marriage.errors import InputError
from marriage.fitting.branches import branches_of
from marriage.study.markets import Study

_log = logging.getLogger(__name__)

FACTORS = (0.5, 0.75, 1.25, 1.5)


def sensitivity(study: Study, policy: Policy, fits: Mapping[str, mf.Fit]) -> pd.DataFrame:
    groups, parts = Groups.of_table5(study), []
    for (model, fit), (parameter, factor, scaled) in product(fits.items(), _scaled(study, policy)):
        for branch, each in branches_of(fit).items():
            rows = fit_estimates(groups, scaled, each)
            parts.append(rows.assign(model=model, branch=branch, parameter=parameter, value=factor))
    return change_frame(policy, parts, analysis="sensitivity")


def _scaled(study: Study, policy: Policy) -> Iterator[tuple[str, float, Policy]]:
    for (parameter, place), factor in product(AID_INPUTS.items(), FACTORS):
        aid = np.array(policy.aid)
        aid[place] *= factor
        scaled = replace(policy, aid=aid)
        try:
            scaled.arguments(study.markets)
        except InputError:
            _log.warning("%s × %g is left out: it moves more people than exist.", parameter, factor)
        else:
            yield parameter, factor, scaled
