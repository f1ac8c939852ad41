"""One chunk of a model's bootstrap: refit both branches to each draw, and solve the scenario."""

from typing import TYPE_CHECKING

from marriage.counterfactuals.bootstrap import draw_changes
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.policy import read_policy
from marriage.fitting.design import read_design
from marriage.fitting.problem import Problem, in_words
from marriage.fitting.storage import read_fit
from marriage.runtime.job import job
from marriage.storage.files import write_csv
from marriage.study.tables import read_market

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake), in_words(market := read_market(snakemake.input)):
    design = read_design(snakemake.input.design)
    problem = Problem(market, "symmetric", snakemake.params.settings, design)
    policy = read_policy(market, snakemake.input, snakemake.params.aid)
    fit, plan = read_fit(problem, snakemake.input.estimate), snakemake.params.plan
    draws = range(int(snakemake.wildcards.chunk), plan["draws"], plan["chunks"])
    table = draw_changes(Groups.of(market), policy, fit, draws, plan["seed"])
    write_csv(table, snakemake.output.draws)
