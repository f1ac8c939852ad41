"""Put every model's forecasts beside the baseline's."""

from typing import TYPE_CHECKING

from marriage.fitting.inputs import FitInputs
from marriage.markets.forecasts import baseline_forecasts
from marriage.results import views
from marriage.results.frame import long_frame, read_frame
from marriage.runtime.job import job
from marriage.storage.files import write_csv

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    study = FitInputs(snakemake).study
    baseline = baseline_forecasts(study.markets)
    rows = long_frame([read_frame(snakemake.input.forecasts), baseline])
    write_csv(baseline, snakemake.output.frame)
    write_csv(views.forecasts(study, rows), snakemake.output.forecasts)
