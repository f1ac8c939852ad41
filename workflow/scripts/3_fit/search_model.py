"""The first round of a fit: its own search for the best maximum."""

from typing import TYPE_CHECKING

import matchfn as mf
from marriage.fitting.problem import Problem, in_words
from marriage.fitting.storage import estimate_file, read_fit
from marriage.runtime.job import job
from marriage.storage.files import write_json
from marriage.study.tables import read_market

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake), in_words(market := read_market(snakemake.input)):
    model, settings = snakemake.wildcards.model, snakemake.params.settings
    specification = snakemake.wildcards.specification
    problem = Problem(market, specification, settings)
    symmetric = Problem(market, "symmetric", settings) if specification != "symmetric" else problem
    earlier = [read_fit(symmetric, path) for path in snakemake.input.earlier]
    fit = problem.estimate(problem.family(model), neighbours=earlier, **snakemake.params.search)
    # The asymmetric specification nests the symmetric one, and must not end below it.
    if symmetric is not problem and any(other.loglik > fit.loglik for other in earlier):
        fit = mf.improve(fit, earlier)
    write_json(estimate_file(model, fit), snakemake.output.estimate)
