"""State the total change under the selected model, under every fitted one, and under any."""

from typing import TYPE_CHECKING

from marriage.conclusions.answers import Answers
from marriage.conclusions.layers import conclude
from marriage.counterfactuals.bounds import ANY_ELASTICITY, Bounding
from marriage.counterfactuals.policy import read_policy
from marriage.fitting.design import read_design
from marriage.fitting.problem import Problem, in_words
from marriage.fitting.selection import preferences_differ
from marriage.fitting.storage import read_fit
from marriage.runtime.job import job
from marriage.storage.files import read_csv, read_json, write_json
from marriage.study.market_rows import over_markets
from marriage.study.tables import read_market

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log, in_words(market := read_market(snakemake.input)):
    files, params, design = snakemake.input, snakemake.params, read_design(snakemake.input.design)
    problem = Problem(market, "symmetric", params.settings, design)
    policy = read_policy(market, files, params.aid)
    summaries = dict(zip(params.models, map(read_json, files.summaries), strict=True))
    estimates = dict(zip(params.models, files.estimates, strict=True))
    answers = Answers(problem, policy, lambda model: read_fit(problem, estimates[model]), summaries)
    bounds, path = (
        over_markets(read_csv(file, [*market.by, "husband", "wife"]), market.by)
        for file in (files.bounds, files.elasticity_path)
    )
    conclusion = conclude(
        answers.selected(),
        answers.anchored(),
        Bounding(market, policy, design, params.elasticity or ANY_ELASTICITY).common_elasticities(),
        bounds,
        summaries=summaries,
        path=path,
        elasticity=params.elasticity,
        markets=len(market.names),
        changed_markets=len(policy.changed),
        preferences_differ=any(preferences_differ(read_json(file)) for file in files.sharing),
    )
    write_json(conclusion, snakemake.output.conclusion)
    log.info(" ".join(conclusion["statement"]))
