"""Estimate the men's elasticity from the variation in supplies between the markets."""

from typing import TYPE_CHECKING

from marriage.fitting.inputs import FitInputs
from marriage.markets.supply_elasticity import elasticity_rows
from marriage.results import views
from marriage.runtime.job import job
from marriage.storage.files import write_csv

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    rows = elasticity_rows(FitInputs(snakemake).study)
    write_csv(rows, snakemake.output.frame)
    write_csv(views.supply_elasticity(rows), snakemake.output.elasticity)
