"""Time nested and MPEC estimation on the markets of Table 7."""

import logging
from typing import TYPE_CHECKING

from marriage.experiments.timing import ESTIMATOR_GRIDS, time_estimators
from marriage.runtime.job import job
from marriage.storage.files import write_csv

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    logging.getLogger("matchfn").setLevel(logging.WARNING)  # not a line for every local search
    grid = ESTIMATOR_GRIDS[snakemake.params.grid]
    write_csv(time_estimators(grid, snakemake.params.seed), snakemake.output.runs)
