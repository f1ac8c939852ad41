"""Write the synthetic stand-in's raw files."""

from pathlib import Path
from typing import TYPE_CHECKING

from marriage.runtime.job import job
from marriage.sources.synthetic.stand_in import write_stand_in

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log:
    write_stand_in(Path(snakemake.output.cps_data).parent, **snakemake.params.settings)
    log.info("Wrote SYNTHETIC raw files. They describe no real person.")
