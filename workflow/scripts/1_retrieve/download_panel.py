"""Download one of the two files that hold Choo and Siow's four markets."""

from pathlib import Path
from typing import TYPE_CHECKING

from marriage.runtime.job import job
from marriage.sources.download.trame import download_panel

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    download_panel(Path(snakemake.output.file), snakemake.params.downloads)
