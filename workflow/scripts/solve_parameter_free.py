"""The scenario's outcome from the observed matching alone, with Choo and Siow's exponents."""

from typing import TYPE_CHECKING

import numpy as np

import matchfn as mf
from marriage.common.errors import InputError
from marriage.common.files import write_csv
from marriage.common.market import read_market
from marriage.counterfactuals.elasticity import elasticity_path
from marriage.counterfactuals.policy import read_policy
from marriage.fitting.problem import in_words, observed_matching
from marriage.runtime.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log:
    market = read_market(snakemake.input)
    policy = read_policy(market, snakemake.input, snakemake.params.aid)
    observed, reason = observed_matching(market), None
    try:
        with in_words(market):
            after = mf.parameter_free(
                observed, *policy.supplies(observed), policy.t
            ).couples.ravel()
    except InputError as error:
        # The fitted models may still have an answer, so this does not stop the study.
        log.warning("Warning: there is no parameter-free counterfactual: %s.", error)
        after, reason = np.full(observed.couples.size, np.nan), str(error)
    columns = {"counterfactual": after, "counterfactual_mirror": after, "undefined": reason}
    write_csv(
        market.cells.assign(fitted=observed.couples.ravel(), **columns), snakemake.output.couples
    )
    write_csv(elasticity_path(observed, policy), snakemake.output.elasticity_path)
