"""Solve each fit again with ρ, γ or δ scaled."""

from typing import TYPE_CHECKING

from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.policy import read_policy
from marriage.counterfactuals.sensitivity import sensitivity
from marriage.fitting.problem import Problem, in_words
from marriage.fitting.storage import read_fits
from marriage.runtime.job import job
from marriage.storage.files import write_csv
from marriage.study.tables import read_market

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake), in_words(market := read_market(snakemake.input)):
    problem = Problem(market, "symmetric", snakemake.params.settings)
    policy = read_policy(market, snakemake.input, snakemake.params.aid)
    fits = read_fits(problem, snakemake.input.estimates)
    write_csv(sensitivity(Groups.of(market), policy, fits), snakemake.output.sensitivity)
