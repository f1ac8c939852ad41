"""What is said of a fit under the study's sampling design: criteria and standard errors."""

from typing import TYPE_CHECKING

from marriage.fitting import outputs
from marriage.fitting.design import read_design
from marriage.fitting.problem import Problem, in_words
from marriage.fitting.storage import read_fit
from marriage.markets.elasticities import elasticity_extremes
from marriage.runtime.job import job
from marriage.storage.files import read_json, write_csv, write_json
from marriage.study.tables import read_market

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake), in_words(market := read_market(snakemake.input)):
    design = read_design(snakemake.input.design)
    problem = Problem(market, snakemake.wildcards.specification, snakemake.params.settings, design)
    fit = read_fit(problem, snakemake.input.estimate)
    summary = outputs.summary(fit, design) | {"sampling": read_json(snakemake.input.design)}
    summary |= outputs.by_market(problem, fit) | elasticity_extremes(market, fit)
    write_json(summary, snakemake.output.summary)
    write_csv(outputs.coefficients(fit), snakemake.output.coefficients)
