"""Forecast each market under one model, from a fit to the other markets."""

from typing import TYPE_CHECKING

from marriage.fitting.design import read_design
from marriage.fitting.own import own_parameters
from marriage.fitting.problem import Problem, in_words
from marriage.markets.forecasts import model_forecasts
from marriage.markets.tables import named
from marriage.runtime.job import job
from marriage.storage.files import write_csv
from marriage.study.tables import read_market

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake), in_words(market := read_market(snakemake.input)):
    design, model = read_design(snakemake.input.design), snakemake.wildcards.model
    problem = Problem(market, "symmetric", snakemake.params.settings, design)
    family, search = problem.family(model), snakemake.params.search
    own = own_parameters(problem.own, family)
    rows = model_forecasts(problem.observed, family, own, problem.sampling, search)
    write_csv(named(market, model, rows), snakemake.output.forecasts)
