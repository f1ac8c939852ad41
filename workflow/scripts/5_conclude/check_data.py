"""Raise the doubts that a study's data and scenario deserve."""

from typing import TYPE_CHECKING

from marriage.conclusions.checks import checks
from marriage.counterfactuals.policy import read_policy
from marriage.fitting.design import read_design
from marriage.runtime.job import job
from marriage.storage.files import read_json, write_json
from marriage.study.tables import read_market

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log:
    files, market = snakemake.input, read_market(snakemake.input)
    summaries = dict(zip(snakemake.params.models, map(read_json, files.summaries), strict=True))
    policy, notes = read_policy(market, files, None), read_json(files.provenance)["notes"]
    sharing = map(read_json, files.sharing)
    found = checks(market, policy, read_design(files.design), summaries, notes, *sharing)
    write_json(found, snakemake.output.checks)
    for check in found:
        if check["code"] != "input":  # shown when the files were read
            log.warning("Warning: %s", check["message"])
