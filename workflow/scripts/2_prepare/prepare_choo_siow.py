"""Turn Choo and Siow's tables into the study's tidy ones."""

from pathlib import Path
from typing import TYPE_CHECKING

from marriage.runtime.job import job
from marriage.sources.choo_siow.market import provenance, read_choo_siow
from marriage.storage.files import write_json

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log:
    written = snakemake.output
    wheel = Path(snakemake.input.wheel)
    tables = read_choo_siow(wheel)
    tables.write(written.available, written.marriages, written.traits)
    write_json(provenance(wheel), written.provenance)
    log.info("%d by %d types, %s marriages.", *tables.shape, f"{tables.matrix().sum():,.0f}")
