"""A fit under the study's sampling design: criteria, standard errors, and a file for Python."""

from typing import TYPE_CHECKING

from marriage.fitting import outputs
from marriage.fitting.inputs import FitInputs
from marriage.markets.elasticities import elasticity_extremes
from marriage.runtime.job import job
from marriage.storage.files import read_json, write_csv, write_json

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    given = FitInputs(snakemake)
    summary = outputs.summary(given.fit, given.design)
    summary["sampling"] = read_json(snakemake.input.design)
    summary |= outputs.by_market(given.problem, given.fit)
    summary |= elasticity_extremes(given.study, given.fit)
    summary |= outputs.unidentified_columns(given.fit)
    write_json(summary, snakemake.output.summary)
    write_csv(outputs.coefficients(given.fit), snakemake.output.coefficients)
    # Without `by`, users get a plain fit of the one market.
    shown = given.fit if given.study.by else given.fit.markets[given.study.names[0]]
    shown.save(snakemake.output.fit)
