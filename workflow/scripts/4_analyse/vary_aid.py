"""Solve each fit again with ρ, γ or δ scaled."""

from typing import TYPE_CHECKING

from marriage.counterfactuals.inputs import ScenarioInputs
from marriage.counterfactuals.sensitivity import sensitivity
from marriage.results import views
from marriage.runtime.job import job
from marriage.storage.files import write_csv

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    given = ScenarioInputs(snakemake)
    rows = sensitivity(given.study, given.policy, given.fits)
    write_csv(rows, snakemake.output.frame)
    write_csv(views.sensitivity(rows), snakemake.output.sensitivity)
