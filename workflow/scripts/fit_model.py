"""The second round of a fit, from its neighbours in κ, and the files that describe it."""

from typing import TYPE_CHECKING

import matchfn as mf
from marriage.common.files import write_csv, write_json
from marriage.common.market import read_market
from marriage.fitting import outputs
from marriage.fitting.design import describe_design
from marriage.fitting.problem import Problem, in_words
from marriage.fitting.storage import estimate_file, read_fit
from marriage.runtime.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log, in_words(market := read_market(snakemake.input)):
    settings, files = snakemake.params.settings, snakemake.output
    problem = Problem(market, snakemake.wildcards.specification, settings)
    first = read_fit(problem, snakemake.input.first_round)
    neighbours = [read_fit(problem, path) for path in snakemake.input.neighbours]
    fit = mf.improve(first, neighbours) if neighbours else first

    design = describe_design(market, settings["sample_size"], snakemake.params.from_cps)
    summary = outputs.summary(fit) | {"sampling": design}
    write_json(summary, files.summary)
    write_json(estimate_file(snakemake.wildcards.model, fit), files.estimate)
    write_csv(outputs.cells(market, fit), files.cells)
    write_csv(outputs.singles(market, fit), files.singles)
    write_csv(outputs.coefficients(fit), files.coefficients)
    write_csv(outputs.starts(fit, len(first.starts)), files.starts)
    log.info("Log-likelihood %.2f, with %d parameters identified.", fit.loglik, fit.identified)
    if not summary["converged"]:
        log.warning("Warning: this fit has NOT converged: %s.", summary["message"])
    if summary["kappa_bound"]:
        log.warning("Warning: κ = %g is on its %s bound.", fit.theta[-1], summary["kappa_bound"])
