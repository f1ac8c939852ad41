"""The scenario's outcome from the observed matching alone, with Choo and Siow's exponents."""

from typing import TYPE_CHECKING

from marriage.counterfactuals import parameter_free
from marriage.counterfactuals.policy import read_policy
from marriage.runtime.job import job
from marriage.storage.files import write_csv
from marriage.study.tables import read_market

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    market, files = read_market(snakemake.input), snakemake.output
    policy = read_policy(market, snakemake.input, snakemake.params.aid)
    write_csv(parameter_free.couples(market, policy), files.couples)
    write_csv(parameter_free.elasticity_paths(market, policy), files.elasticity_path)
