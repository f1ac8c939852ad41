"""Split the change from the first market to each later one into supplies and surplus."""

from typing import TYPE_CHECKING

import pandas as pd

from marriage.counterfactuals.groups import Groups
from marriage.fitting.design import read_design
from marriage.fitting.problem import Problem, in_words
from marriage.fitting.storage import read_fit
from marriage.markets.decomposition import decompose
from marriage.markets.tables import named
from marriage.runtime.job import job
from marriage.storage.files import read_json, write_csv
from marriage.study.tables import read_market

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake), in_words(market := read_market(snakemake.input)):
    design, groups = read_design(snakemake.input.design), Groups.of(market)
    problem = Problem(market, "symmetric", snakemake.params.settings, design)
    tables = [
        named(market, read_json(path)["model"], decompose(groups, read_fit(problem, path)))
        for path in snakemake.input.estimates
    ]
    write_csv(pd.concat(tables), snakemake.output.decomposition)
