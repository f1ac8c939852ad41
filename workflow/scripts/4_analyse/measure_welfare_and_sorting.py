"""Expected utility and sorting under every fit and its mirror, and under the scenario if any."""

from typing import TYPE_CHECKING

from marriage.counterfactuals.measures import Questions
from marriage.counterfactuals.policy import read_policy
from marriage.fitting.design import read_design
from marriage.fitting.problem import Problem, in_words
from marriage.fitting.storage import read_fits
from marriage.runtime.job import job
from marriage.storage.files import write_csv
from marriage.study.tables import read_market

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake), in_words(market := read_market(given := snakemake.input)):
    design = read_design(given.design)
    problem = Problem(market, "symmetric", snakemake.params.settings, design)
    policy = read_policy(market, given, snakemake.params.aid) if given.get("singles") else None
    questions = Questions(market, policy, design.degrees_of_freedom)
    for name, table in questions.answers(read_fits(problem, given.estimates)).items():
        write_csv(table, snakemake.output[name])
