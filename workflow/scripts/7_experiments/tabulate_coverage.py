"""Count how often the simulated intervals hold the truth."""

from typing import TYPE_CHECKING

import pandas as pd

from marriage.experiments.coverage import summarise
from marriage.runtime.job import job
from marriage.storage.files import read_csv, write_csv

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log:
    draws = pd.concat(map(read_csv, snakemake.input.draws), ignore_index=True)
    summary = summarise(draws.sort_values("replication", kind="stable"))
    write_csv(summary, snakemake.output.csv)
    log.info("95%% intervals cover %.1f%% to %.1f%%", *summary["coverage"].agg(["min", "max"]))
