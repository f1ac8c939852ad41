"""Order and download an extract from IPUMS CPS or IPUMS USA."""

from pathlib import Path
from typing import TYPE_CHECKING

from marriage.runtime.job import job
from marriage.sources.download.ipums import download_extract

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    codebook, data = Path(snakemake.output.codebook), Path(snakemake.output.data)
    download_extract(snakemake.wildcards.extract, codebook, data, snakemake.params.downloads)
