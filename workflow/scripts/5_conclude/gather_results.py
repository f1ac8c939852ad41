"""Put all of a study's estimates into one long table."""

from typing import TYPE_CHECKING

from marriage.results.frame import read_frame
from marriage.runtime.job import job
from marriage.storage.files import read_json, write_csv

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    rows = read_frame(snakemake.input.frame)
    if read_json(snakemake.input.provenance)["synthetic"]:
        rows["data"] = "synthetic"
    write_csv(rows, snakemake.output[0])
