"""Draw one or more figures of a study, each as PDF and PNG."""

from pathlib import Path
from typing import TYPE_CHECKING

from marriage.exhibits.catalogue import EXHIBITS
from marriage.exhibits.figures.drawing import draw
from marriage.exhibits.results import Results
from marriage.runtime.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log:
    outputs = {Path(file).name: file for file in snakemake.output}
    for name in snakemake.params.exhibits:
        log.info("Drawing %s.", name)
        results = Results(snakemake.input[name], snakemake.input.get(f"{name}_resource", []))
        draw(results, EXHIBITS[name], outputs[f"{name}.pdf"], outputs[f"{name}.png"])
