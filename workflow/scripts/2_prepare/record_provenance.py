"""Join the readers' reports into the study's provenance and sample flow."""

from typing import TYPE_CHECKING

from marriage.runtime.job import job
from marriage.sources.provenance import SourceReport
from marriage.sources.us1987.paper_study import provenance, sample_flow
from marriage.storage.files import read_json, write_csv, write_json

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    reports = [SourceReport(**read_json(path)) for path in snakemake.input.reports]
    write_json(provenance(reports, snakemake.params.settings), snakemake.output.provenance)
    write_csv(sample_flow(reports), snakemake.output.flow)
