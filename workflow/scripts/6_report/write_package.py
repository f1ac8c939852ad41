"""Pack a study's config, inputs, software and exhibits for a journal."""

from pathlib import Path
from typing import TYPE_CHECKING

from marriage.replication.package import write_package
from marriage.runtime.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    folder = Path(snakemake.input.run).parent
    write_package(folder, snakemake.params.config, snakemake.input.exhibits, snakemake.output[0])
