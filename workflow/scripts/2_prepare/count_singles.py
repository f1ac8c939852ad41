"""Count the available singles of each type in the CPS."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from marriage.runtime.job import job
from marriage.sources.us1987.cps import count_singles
from marriage.sources.us1987.type_grid import TypeGrid
from marriage.storage.files import write_csv, write_json

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    files, settings = snakemake.input, snakemake.params.settings
    grid = TypeGrid(settings)
    singles, report = count_singles(Path(files.codebook), Path(files.data), grid, settings)
    write_csv(singles, snakemake.output.available)
    write_json([asdict(trait) for trait in grid.traits], snakemake.output.traits)
    write_json(asdict(report), snakemake.output.report)
