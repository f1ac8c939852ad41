"""The coverage and the width of each layer of the conclusion."""

from typing import TYPE_CHECKING

import pandas as pd

from marriage.experiments.conclusion_coverage import summarise
from marriage.runtime.job import job
from marriage.storage.files import read_csv, write_csv

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log:
    draws = pd.concat(map(read_csv, snakemake.input.draws), ignore_index=True)
    summary = summarise(draws.sort_values("replication", kind="stable"))
    write_csv(summary, snakemake.output.csv)
    for row in summary[summary["model"] == "all"].itertuples():
        log.info("%s: %.1f%% hold the truth", row.layer, row.coverage)
