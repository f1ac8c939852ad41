"""The scenario's changes by group under a fit and its mirror, with their intervals."""

from typing import TYPE_CHECKING

from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.outcomes import changes
from marriage.counterfactuals.policy import read_policy
from marriage.fitting.design import read_design
from marriage.fitting.problem import Problem, in_words
from marriage.fitting.storage import read_fit
from marriage.runtime.job import job
from marriage.storage.files import write_csv
from marriage.study.tables import read_market

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log, in_words(market := read_market(snakemake.input)):
    design, files = read_design(snakemake.input.design), snakemake.output
    problem = Problem(market, "symmetric", snakemake.params.settings, design)
    policy = read_policy(market, snakemake.input, snakemake.params.aid)
    fit, freedom = read_fit(problem, snakemake.input.estimate), design.degrees_of_freedom
    write_csv(table := changes(Groups.of(market), policy, fit, freedom), files.changes)
    write_csv(changes(Groups.by_trait(market), policy, fit, freedom), files.by_trait)
    write_csv(changes(Groups.same_or_mixed(market), policy, fit, freedom), files.same_or_mixed)

    total = table.iloc[0]
    mirror = f", or by {total['change_mirror']:+,.1f} on the mirror branch" if fit.mirror else ""
    log.info("Marriages change by %s%s.", f"{total['change']:+,.1f}", mirror)
    if not table[["identified", "identified_mirror"]].all(axis=None):
        log.warning("Warning: some changes depend on parameters that the data do not determine.")
