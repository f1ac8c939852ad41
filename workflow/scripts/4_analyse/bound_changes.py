"""Bound the scenario's change in each group of Table 5 over all matching functions."""

from typing import TYPE_CHECKING

from marriage.counterfactuals.bounds import ANY_ELASTICITY, Bounding
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.inputs import ScenarioInputs
from marriage.results import views
from marriage.runtime.job import job
from marriage.storage.files import write_csv

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    given, assumed = ScenarioInputs(snakemake), snakemake.params.elasticity
    bounding = Bounding(given.study, given.policy, given.design, assumed or ANY_ELASTICITY)
    rows = bounding.rows(Groups.of_table5(given.study))
    write_csv(rows, snakemake.output.frame)
    write_csv(views.bounds(given.study, rows), snakemake.output.bounds)
