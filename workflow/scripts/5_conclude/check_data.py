"""Raise the doubts that a study's data and scenario deserve."""

from typing import TYPE_CHECKING

from marriage.conclusions.checks import checks
from marriage.counterfactuals.inputs import ScenarioInputs
from marriage.runtime.job import job
from marriage.storage.files import read_json, write_json

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log:
    given, notes = ScenarioInputs(snakemake), read_json(snakemake.input.provenance)["notes"]
    sharing = read_json(snakemake.input.sharing[0]) if snakemake.input.sharing else None
    found = checks(given.study, given.policies, given.design, given.summaries, notes, sharing)
    write_json(found, snakemake.output.checks)
    for check in found:
        if check["code"] != "input":  # shown when the files were read
            log.warning("Warning: %s", check["message"])
