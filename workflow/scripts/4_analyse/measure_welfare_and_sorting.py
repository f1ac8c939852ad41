"""Rates, expected utility and sorting under every fit and its mirror, and under any scenario."""

from typing import TYPE_CHECKING

from marriage.counterfactuals.inputs import ScenarioInputs
from marriage.counterfactuals.measures import Measuring
from marriage.results import views
from marriage.runtime.job import job
from marriage.storage.files import write_csv
from marriage.study.scenarios import MAIN_SCENARIO

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    given, files = ScenarioInputs(snakemake), snakemake.output
    policy = given.policy if snakemake.input.get("singles") else None
    rows, by_type = Measuring(given.study, policy, given.design.degrees_of_freedom).of(given.fits)
    # What does not depend on the scenario is in the frame already, from the main one's job.
    named = policy is not None and policy.name != MAIN_SCENARIO
    write_csv(rows.dropna(subset="scenario") if named else rows, files.frame)
    write_csv(views.welfare(rows), files.welfare)
    write_csv(views.rates(rows), files.rates)
    write_csv(views.sorting(rows), files.sorting)
    write_csv(by_type, files.welfare_by_type)
