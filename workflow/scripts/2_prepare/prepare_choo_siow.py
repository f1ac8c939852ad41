"""Turn Choo and Siow's tables into the study's tidy ones."""

from pathlib import Path
from typing import TYPE_CHECKING

from marriage.runtime.job import job
from marriage.sources.choo_siow.market import provenance, read_choo_siow
from marriage.storage.files import write_json
from marriage.study.tables import write_market

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log:
    wheel = Path(snakemake.input.wheel)
    market = read_choo_siow(wheel)
    write_market(market, snakemake.output)
    write_json(provenance(wheel), snakemake.output.provenance)
    log.info("%d by %d types, %s marriages.", *market.shape, f"{market.matrix().sum():,.0f}")
