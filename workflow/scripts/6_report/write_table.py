"""Write one table of a study as CSV, LaTeX and HTML."""

from typing import TYPE_CHECKING

from marriage.runtime.garbage_collection import without_collection
from marriage.runtime.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake), without_collection():
    from marriage.exhibits.catalogue import EXHIBITS
    from marriage.exhibits.results import Results
    from marriage.exhibits.tables.writing import tabulate

    results = Results(snakemake.input.results, snakemake.input.resource)
    tabulate(results, EXHIBITS[snakemake.wildcards.exhibit], **snakemake.output)
