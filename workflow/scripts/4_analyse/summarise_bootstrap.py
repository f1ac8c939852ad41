"""Gather a model's bootstrap chunks into standard errors and intervals."""

from typing import TYPE_CHECKING

import pandas as pd

from marriage.counterfactuals.bootstrap import summarise
from marriage.runtime.job import job
from marriage.storage.files import read_csv, write_csv

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log:
    labels = list(read_csv(snakemake.input.changes).loc[:, :"wife"])
    draws = pd.concat(read_csv(path, labels) for path in snakemake.input.chunks)
    table = summarise(read_csv(snakemake.input.changes, labels), draws)
    write_csv(table, snakemake.output.intervals)
    if failed := table["failed"].iloc[0]:
        log.warning("Warning: %d draws did not converge, and the intervals leave them out.", failed)
