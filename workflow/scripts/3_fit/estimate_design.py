"""Settle how noisy a study's counts are: as it says, or else from its best-fitting model."""

from typing import TYPE_CHECKING

from marriage.fitting.design import design_file, estimated_design, stated_design
from marriage.fitting.problem import Problem, in_words
from marriage.fitting.storage import read_fits
from marriage.runtime.job import job
from marriage.storage.files import read_json, write_json
from marriage.study.tables import read_market

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log, in_words(market := read_market(snakemake.input)):
    said = snakemake.params.said
    of_source = read_json(snakemake.input.provenance).get("design")
    design = stated_design(market, said | {"design": said["design"] or of_source})
    if design.source == "unknown":
        problem = Problem(market, "symmetric", snakemake.params.settings)
        design = estimated_design(market, design, read_fits(problem, snakemake.input.estimates))
    write_json(
        content := design_file(market, design, snakemake.params.from_cps), snakemake.output[0]
    )
    log.info(content["description"])
