"""Forecast later periods under one model, from each origin in turn, and project the next."""

from typing import TYPE_CHECKING

from marriage.fitting.inputs import FitInputs
from marriage.markets.rolling import model_rows
from marriage.runtime.job import job
from marriage.storage.files import write_csv

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    study, given = FitInputs(snakemake).study, snakemake.params
    rows = model_rows(study, given.settings, snakemake.wildcards.model, given.search)
    write_csv(rows, snakemake.output.frame)
