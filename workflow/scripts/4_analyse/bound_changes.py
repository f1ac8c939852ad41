"""Bound the scenario's change in each group of Table 5 over all matching functions."""

from typing import TYPE_CHECKING

from marriage.counterfactuals.bounds import ANY_ELASTICITY, Bounding
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.policy import read_policy
from marriage.fitting.design import read_design
from marriage.runtime.job import job
from marriage.storage.files import write_csv
from marriage.study.tables import read_market

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    market, design = read_market(snakemake.input), read_design(snakemake.input.design)
    policy = read_policy(market, snakemake.input, snakemake.params.aid)
    bounding = Bounding(market, policy, design, snakemake.params.elasticity or ANY_ELASTICITY)
    write_csv(bounding.table(Groups.of(market)), snakemake.output.bounds)
