"""Measure in the census the share of each age that was eligible for the student benefit."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING

from marriage.runtime.job import job
from marriage.sources.us1987.census import measure_eligibility
from marriage.storage.files import write_csv, write_json

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    files, settings = snakemake.input, snakemake.params.settings
    shares, report = measure_eligibility(Path(files.codebook), Path(files.data), settings)
    write_csv(shares, snakemake.output.shares)
    write_json(asdict(report), snakemake.output.report)
