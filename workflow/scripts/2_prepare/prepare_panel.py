"""Turn the files of Choo and Siow's four markets into the study's tidy tables."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from marriage.runtime.job import job
from marriage.sources.choo_siow.panel import provenance, read_panel, timeline
from marriage.storage.files import write_json

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log:
    written = snakemake.output
    files = Path(snakemake.input.available), Path(snakemake.input.marriages)
    tables = read_panel(*files)
    tables.write(written.available, written.marriages, written.traits)
    dates = {"time": asdict(timeline())} if snakemake.params.dated else {}
    write_json(provenance(*files) | dates, written.provenance)
    for name, rows in tables.split(tables.marriages).items():
        log.info("%s: %s marriages.", name, f"{rows['marriages'].sum():,.0f}")
