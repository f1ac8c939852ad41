"""Put every model's backtest and projections beside the baseline's."""

from typing import TYPE_CHECKING

from marriage.fitting.inputs import FitInputs
from marriage.markets.rolling import baseline_rows
from marriage.results import views
from marriage.results.frame import long_frame, read_frame
from marriage.runtime.job import job
from marriage.storage.files import write_csv

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    study = FitInputs(snakemake).study
    baseline = baseline_rows(study)
    rows = long_frame([read_frame(snakemake.input.rolling), baseline])
    write_csv(baseline, snakemake.output.frame)
    write_csv(views.rolling(study, rows), snakemake.output.rolling)
    write_csv(views.projections(study, rows), snakemake.output.projections)
