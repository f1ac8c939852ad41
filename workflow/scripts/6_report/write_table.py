"""Write one or more tables of a study, each as CSV, LaTeX and HTML."""

from pathlib import Path
from typing import TYPE_CHECKING

from marriage.exhibits.catalogue import EXHIBITS
from marriage.exhibits.results import Results
from marriage.exhibits.tables.writing import tabulate
from marriage.runtime.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log:
    outputs = {Path(file).name: file for file in snakemake.output}
    for name in snakemake.params.exhibits:
        log.info("Writing %s.", name)
        results = Results(snakemake.input[name], snakemake.input.get(f"{name}_resource", []))
        csv, tex, html = (outputs[f"{name}.{suffix}"] for suffix in ("csv", "tex", "html"))
        tabulate(results, EXHIBITS[name], csv, tex, html, snakemake.rule)
