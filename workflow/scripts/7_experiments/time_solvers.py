"""Time IPFP, parallel IPFP and Newton's method on the markets of Table 6."""

from typing import TYPE_CHECKING

from marriage.experiments.timing import SOLVER_GRIDS, time_solvers
from marriage.runtime.job import job
from marriage.storage.files import write_csv

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    grid = SOLVER_GRIDS[snakemake.params.grid]
    write_csv(time_solvers(grid, snakemake.params.seed, snakemake.threads), snakemake.output.runs)
