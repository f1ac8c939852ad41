"""The scenario's changes by group under a fit and its mirror, with their intervals."""

from typing import TYPE_CHECKING

from marriage.counterfactuals.changes import changes
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.inputs import ScenarioInputs
from marriage.results import views
from marriage.results.frame import select
from marriage.runtime.job import job
from marriage.storage.files import write_csv

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log:
    given, files = ScenarioInputs(snakemake), snakemake.output
    study, model = given.study, snakemake.wildcards.model
    groups, freedom = Groups.of_every_trait(study), given.design.degrees_of_freedom
    rows = changes(groups, given.policy, model, given.fit, freedom)

    write_csv(rows, files.frame)
    write_csv(views.changes(study, rows), files.changes)
    write_csv(views.by_trait(study, rows), files.by_trait)
    write_csv(views.same_or_mixed(study, rows), files.same_or_mixed)

    for total in select(rows, market=None, group="total").itertuples():
        log.info(
            "Marriages change by %s on the %s branch.", f"{total.estimate:+,.1f}", total.branch
        )
    if not views.table5_rows(study, rows)["identified"].all():
        log.warning("Warning: some changes depend on parameters that the data do not determine.")
