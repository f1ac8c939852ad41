"""Count the marriages of each pair of types in NCHS's files."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from marriage.runtime.job import job
from marriage.sources.us1987.nchs import count_marriages
from marriage.sources.us1987.type_grid import TypeGrid
from marriage.storage.files import read_csv, write_csv, write_json

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    settings = snakemake.params.settings
    paths = [Path(path) for path in snakemake.input.years]
    singles = read_csv(snakemake.input.available, ["education"])
    marriages, report = count_marriages(paths, singles, TypeGrid(settings), settings)
    write_csv(marriages, snakemake.output.marriages)
    write_json(asdict(report), snakemake.output.report)
