"""Settle how noisy a study's counts are: as it says, or else from its best-fitting model."""

from typing import TYPE_CHECKING

from marriage.fitting.design import design_file, estimated_design, stated_design
from marriage.fitting.inputs import FitInputs
from marriage.runtime.job import job
from marriage.storage.files import read_json, write_json

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log:
    given, said = FitInputs(snakemake), snakemake.params.said
    of_source = read_json(snakemake.input.provenance).get("design")
    design = stated_design(given.study, said | {"design": said["design"] or of_source})
    if design.source == "unknown":
        design = estimated_design(given.study, design, given.fits)
    content = design_file(given.study, design, snakemake.params.from_cps)
    write_json(content, snakemake.output[0])
    log.info(content["description"])
