"""The scenario's outcome from the observed matching alone, with Choo and Siow's exponents."""

from typing import TYPE_CHECKING

from marriage.common.files import write_csv
from marriage.common.market import read_market
from marriage.counterfactuals import parameter_free
from marriage.counterfactuals.policy import read_policy
from marriage.runtime.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    market, files = read_market(snakemake.input), snakemake.output
    policy = read_policy(market, snakemake.input, snakemake.params.aid)
    write_csv(parameter_free.couples(market, policy), files.couples)
    write_csv(parameter_free.elasticity_paths(market, policy), files.elasticity_path)
