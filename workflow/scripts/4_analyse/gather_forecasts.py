"""Put every model's forecasts beside the baseline's."""

from typing import TYPE_CHECKING

import pandas as pd

from marriage.fitting.problem import observed_matching
from marriage.markets.forecasts import BASELINE, baseline_forecasts
from marriage.markets.tables import named
from marriage.runtime.job import job
from marriage.storage.files import read_csv, write_csv
from marriage.study.tables import read_market

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    market = read_market(snakemake.input)
    tables = [read_csv(path, market.by) for path in snakemake.input.forecasts]
    tables.append(named(market, BASELINE, baseline_forecasts(observed_matching(market))))
    write_csv(pd.concat(tables), snakemake.output.forecasts)
