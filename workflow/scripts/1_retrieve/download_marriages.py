"""Download a year of NCHS's marriage records from NBER."""

from pathlib import Path
from typing import TYPE_CHECKING

from marriage.runtime.job import job
from marriage.sources.download.nber import download_marriages

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    params = snakemake.params
    download_marriages(Path(snakemake.output.archive), params.downloads, params.years)
