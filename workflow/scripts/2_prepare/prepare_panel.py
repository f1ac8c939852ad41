"""Turn the files of Choo and Siow's four markets into the study's tidy tables."""

from pathlib import Path
from typing import TYPE_CHECKING

from marriage.runtime.job import job
from marriage.sources.choo_siow.panel import provenance, read_panel
from marriage.storage.files import write_json
from marriage.study.tables import write_market

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log:
    files = Path(snakemake.input.available), Path(snakemake.input.marriages)
    study = read_panel(*files)
    write_market(study, snakemake.output)
    write_json(provenance(*files), snakemake.output.provenance)
    for name, market in study.markets.items():
        log.info("%s: %s marriages.", name, f"{market.matrix().sum():,.0f}")
