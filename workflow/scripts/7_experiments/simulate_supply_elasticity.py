"""The coverage of the interval of the elasticity from supplies, in several kinds of panel."""

from typing import TYPE_CHECKING

import pandas as pd

from marriage.experiments.supply_coverage import PANELS, coverage
from marriage.runtime.job import job
from marriage.storage.files import write_csv

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log:
    rows = []
    for panel in PANELS:
        rows.append(coverage(panel, **snakemake.params.settings))
        log.info("%d of %d kinds of panel simulated.", len(rows), len(PANELS))
    write_csv(pd.DataFrame(rows).assign(data="synthetic"), snakemake.output.csv)
