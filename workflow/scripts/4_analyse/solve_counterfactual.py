"""Solve a fit and its mirror under the study's scenario."""

from typing import TYPE_CHECKING

from marriage.counterfactuals.outcomes import outcomes
from marriage.counterfactuals.policy import read_policy
from marriage.fitting.problem import Problem, in_words
from marriage.fitting.storage import read_fit
from marriage.runtime.job import job
from marriage.storage.files import write_csv
from marriage.study.tables import read_market

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake), in_words(market := read_market(snakemake.input)):
    problem = Problem(market, "symmetric", snakemake.params.settings)
    policy = read_policy(market, snakemake.input, snakemake.params.aid)
    fit = read_fit(problem, snakemake.input.estimate)
    couples, singles = outcomes(market, policy, fit)
    write_csv(couples, snakemake.output.couples)
    write_csv(singles, snakemake.output.staying_single)
