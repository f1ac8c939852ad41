"""The first round of a fit: its own search for the best maximum."""

from typing import TYPE_CHECKING

import matchfn as mf
from marriage.counterfactuals.scenario import check_scenarios
from marriage.fitting.inputs import FitInputs
from marriage.fitting.problem import Problem
from marriage.fitting.storage import estimate_file, read_fit
from marriage.runtime.job import job
from marriage.storage.files import write_json

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    given, model = FitInputs(snakemake), snakemake.wildcards.model
    # From the config and not from params, so that an edited scenario refits nothing.
    check_scenarios(given.study, snakemake.config, snakemake.wildcards.study)
    problem = symmetric = given.problem
    if asymmetric := given.specification != "symmetric":
        symmetric = Problem(given.study, "symmetric", snakemake.params.settings)
    earlier = [read_fit(symmetric, path) for path in snakemake.input.earlier]
    fit = problem.estimate(problem.family(model), neighbours=earlier, **snakemake.params.search)
    # The asymmetric specification nests the symmetric one, and must not end below it.
    if asymmetric and any(other.loglik > fit.loglik for other in earlier):
        fit = mf.improve(fit, earlier)
    write_json(estimate_file(model, fit), snakemake.output.estimate)
