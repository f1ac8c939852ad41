"""Solve a fit and its mirror under the study's scenario."""

from typing import TYPE_CHECKING

from marriage.counterfactuals.inputs import ScenarioInputs
from marriage.counterfactuals.outcomes import outcomes
from marriage.runtime.job import job
from marriage.storage.files import write_csv

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    given = ScenarioInputs(snakemake)
    couples, singles = outcomes(given.study, given.policy, given.fit)
    write_csv(couples, snakemake.output.couples)
    write_csv(singles, snakemake.output.staying_single)
