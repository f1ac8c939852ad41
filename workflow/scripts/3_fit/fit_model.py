"""The second round of a fit, from its neighbours in κ, and the files that describe it."""

from typing import TYPE_CHECKING

import matchfn as mf
from marriage.fitting import outputs
from marriage.fitting.branches import convergence
from marriage.fitting.inputs import FitInputs
from marriage.fitting.storage import estimate_file, read_fit
from marriage.runtime.job import job
from marriage.storage.files import write_csv, write_json

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log:
    given, files = FitInputs(snakemake), snakemake.output
    first = read_fit(given.problem, snakemake.input.first_round)
    neighbours = [read_fit(given.problem, path) for path in snakemake.input.neighbours]
    fit = mf.improve(first, neighbours) if neighbours else first

    write_json(estimate_file(snakemake.wildcards.model, fit), files.estimate)
    write_csv(outputs.cells(given.study, fit), files.cells)
    write_csv(outputs.singles(given.study, fit), files.singles)
    write_csv(outputs.starts(fit, len(first.starts)), files.starts)

    log.info("Log-likelihood %.2f.", fit.loglik)
    converged, message = convergence(fit)
    if not converged:
        log.warning("Warning: this fit has NOT converged: %s.", message)
    if bound := outputs.kappa_bound(fit):
        log.warning("Warning: κ = %g is on its %s bound.", fit.theta[-1], bound)
