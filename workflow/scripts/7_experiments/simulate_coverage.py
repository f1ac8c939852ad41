"""Estimate on one chunk of the simulated samples, and keep each interval."""

import logging
from typing import TYPE_CHECKING

from marriage.experiments.coverage import simulate
from marriage.runtime.job import job
from marriage.storage.files import write_csv

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    logging.getLogger("matchfn").setLevel(logging.WARNING)  # not a line for every local search
    settings = snakemake.params.settings
    chunk = range(int(snakemake.wildcards.chunk), settings["replications"], settings["chunks"])
    write_csv(simulate(chunk, settings["seed"]), snakemake.output.draws)
