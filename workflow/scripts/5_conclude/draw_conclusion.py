"""State the change under the selected model, under every fitted one, and under any."""

from typing import TYPE_CHECKING

from marriage.conclusions.answers import Answers
from marriage.conclusions.groups import bounds_of, most_moved
from marriage.conclusions.layers import conclude, layer_rows
from marriage.counterfactuals.bounds import ANY_ELASTICITY, Bounding
from marriage.counterfactuals.inputs import ScenarioInputs
from marriage.fitting.selection import preferences_differ, select
from marriage.results.frame import read_frame
from marriage.runtime.job import job
from marriage.storage.files import read_json, write_csv, write_json

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log:
    given, assumed = ScenarioInputs(snakemake), snakemake.params.elasticity
    policy = given.policy.pooled
    frame, best = read_frame(snakemake.input.frame), select(given.summaries)["best"]
    groups = most_moved(given.study, given.policy, given.fit_of(best))
    answers = Answers(given.problem, policy, given.fit_of, given.summaries, groups)
    bounding = Bounding(given.study, policy, given.design, assumed or ANY_ELASTICITY)
    conclusion = conclude(
        answers.selected(),
        answers.anchored(),
        bounding.common_elasticities(groups),
        frame,
        summaries=given.summaries,
        elasticity=assumed,
        markets=len(given.study.names),
        changed_markets=len(policy.changed),
        period=policy.period,
        places=len(policy.singles) if policy.period else None,
        preferences_differ=any(preferences_differ(read_json(f)) for f in snakemake.input.sharing),
        groups=bounds_of(groups, frame, bounding),
    )
    write_json(conclusion, snakemake.output.conclusion)
    write_csv(layer_rows(policy, conclusion), snakemake.output.frame)
    log.info(" ".join(conclusion["statement"]))
