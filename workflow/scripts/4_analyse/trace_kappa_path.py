"""Solve the scenario at every point of the profile of κ."""

from typing import TYPE_CHECKING

import pandas as pd

from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.policy import read_policy
from marriage.fitting.problem import Problem, in_words
from marriage.fitting.storage import restore_profile_point
from marriage.runtime.job import job
from marriage.storage.files import read_json, write_csv
from marriage.study.tables import read_market

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake), in_words(market := read_market(snakemake.input)):
    problem = Problem(market, "symmetric", snakemake.params.settings)
    policy = read_policy(market, snakemake.input, snakemake.params.aid)
    groups, tables = Groups.of(market), []
    for point in read_json(snakemake.input.estimates):
        fit = restore_profile_point(problem, point)
        keys = pd.DataFrame({"kappa": [point["kappa"]], "branch": point["branch"]})
        tables.append(keys.merge(groups.table(policy, fit), how="cross"))
    write_csv(pd.concat(tables), snakemake.output.path)
