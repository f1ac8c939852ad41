"""Solve the scenario at every point of the profile of κ."""

from typing import TYPE_CHECKING

from marriage.counterfactuals.changes import change_frame, fit_estimates
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.inputs import ScenarioInputs
from marriage.fitting.storage import restore_profile_point
from marriage.models import FREE
from marriage.results import views
from marriage.runtime.job import job
from marriage.storage.files import read_json, write_csv

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    given = ScenarioInputs(snakemake)
    groups, parts = Groups.of_table5(given.study), []
    for point in read_json(snakemake.input.estimates):
        part = fit_estimates(groups, given.policy, restore_profile_point(given.problem, point))
        parts.append(part.assign(value=point["kappa"], branch=point["branch"]))
    rows = change_frame(given.policy, parts, analysis="kappa_path", model=FREE, parameter="kappa")
    write_csv(rows, snakemake.output.frame)
    write_csv(views.kappa_path(given.study, rows), snakemake.output.path)
