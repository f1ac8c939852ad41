"""Draw one figure of a study as PDF and PNG."""

from typing import TYPE_CHECKING

from marriage.runtime.garbage_collection import without_collection
from marriage.runtime.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake), without_collection():
    from marriage.exhibits.catalogue import EXHIBITS
    from marriage.exhibits.figures.drawing import draw
    from marriage.exhibits.results import Results

    results = Results(snakemake.input.results, snakemake.input.resource)
    draw(results, EXHIBITS[snakemake.wildcards.exhibit], **snakemake.output)
