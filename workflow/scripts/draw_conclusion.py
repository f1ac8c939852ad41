"""State the total change over every fit that the data do not reject."""

from typing import TYPE_CHECKING

from marriage.common.files import read_csv, read_json, write_json
from marriage.common.market import read_market
from marriage.common.market_rows import over_markets
from marriage.conclusions.answers import answers, not_rejected
from marriage.conclusions.checks import preferences_differ
from marriage.conclusions.statement import conclude
from marriage.counterfactuals.policy import read_policy
from marriage.fitting.design import read_design
from marriage.fitting.problem import Problem, in_words
from marriage.runtime.job import job

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log, in_words(market := read_market(snakemake.input)):
    files = snakemake.input
    problem = Problem(market, "symmetric", snakemake.params.settings, read_design(files.design))
    policy = read_policy(market, files, snakemake.params.aid)
    summaries, estimates = (
        dict(zip(snakemake.params.models, map(read_json, paths), strict=True))
        for paths in (files.summaries, files.estimates)
    )
    candidates = not_rejected(problem, summaries, estimates, *map(read_json, files.profile))
    found = [
        a for each in candidates for a in answers(each, problem, policy, summaries[each.model])
    ]
    path = over_markets(read_csv(files.elasticity_path, market.by), market.by)
    differ = any(preferences_differ(read_json(file)) for file in files.sharing)
    conclusion = conclude(found, summaries, path, len(market.names), differ)
    write_json(conclusion, snakemake.output.conclusion)
    log.info(" ".join(conclusion["statement"]))
