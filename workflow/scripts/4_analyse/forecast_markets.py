"""Forecast each market under one model, from a fit to the other markets."""

from typing import TYPE_CHECKING

from marriage.fitting.inputs import FitInputs
from marriage.markets.forecasts import model_forecasts
from marriage.results import views
from marriage.runtime.job import job
from marriage.storage.files import write_csv

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    given, model = FitInputs(snakemake), snakemake.wildcards.model
    rows = model_forecasts(given.problem, model, snakemake.params.search)
    write_csv(rows, snakemake.output.frame)
    write_csv(views.forecasts(given.study, rows), snakemake.output.forecasts)
