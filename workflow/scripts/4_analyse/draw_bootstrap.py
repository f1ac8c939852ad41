"""One chunk of a model's bootstrap: refit both branches to each draw, and solve the scenario."""

from typing import TYPE_CHECKING

from marriage.counterfactuals.bootstrap import draw_changes
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.inputs import ScenarioInputs
from marriage.results import views
from marriage.runtime.job import job
from marriage.storage.files import write_csv

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    given, plan = ScenarioInputs(snakemake), snakemake.params.plan
    draws = range(int(snakemake.wildcards.chunk), plan["draws"], plan["chunks"])
    groups = Groups.of_table5(given.study)
    rows = draw_changes(groups, given.policy, given.fit, draws, plan["seed"])
    write_csv(views.bootstrap_draws(given.study, rows), snakemake.output.draws)
