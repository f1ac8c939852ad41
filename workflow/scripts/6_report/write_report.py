"""Gather a study's findings, exhibits and diagnostics on one page, and record its run."""

from pathlib import Path
from typing import TYPE_CHECKING

from marriage.exhibits.report.page import render
from marriage.exhibits.results import Results
from marriage.replication.run_record import run_record
from marriage.runtime.job import job
from marriage.storage.files import replacing, write_json

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log:
    files = snakemake.input
    results = Results([*files.results, *files.exhibits, *files.asymmetric_fits])
    page = render(results, Path(files.layout[0]).parent)
    with replacing(snakemake.output.page) as partial:
        partial.write_text(page, encoding="utf-8")
    write_json(run_record(snakemake.params.config, files), snakemake.output.run)
    log.info("Open %s in a browser.", snakemake.output.page)
