# Each study's conclusion, the doubts about its data, and its results in one file.
# See docs/uncertainty.md.

from marriage.planning import analyses, exhibits, fits, scenarios
from marriage.planning.resources import market_memory, memory, minutes
from marriage.runtime.fingerprint import fingerprint


rule draw_conclusion:
    input:
        unpack(lambda w: scenario(w).files()),
        **MARKET,
        design="results/{study}/fits/design.json",
        summaries=lambda w: plan(w).each_model("fits/symmetric/{model}/summary.json"),
        estimates=lambda w: plan(w).each_model("fits/symmetric/{model}/estimate.json"),
        sharing=lambda w: analyses.sharing_test(plan(w)),
        frame=[
            "results/{study}/{folder}/frame/bounds.csv",
            "results/{study}/{folder}/frame/parameter_free.csv",
        ],
    output:
        conclusion="results/{study}/{folder}/conclusion.json",
        frame="results/{study}/{folder}/frame/conclusion.csv",
    log:
        "results/{study}/logs/{folder}/draw_conclusion.log",
    benchmark:
        "results/{study}/benchmarks/{folder}/draw_conclusion.tsv"
    priority: lambda w: plan(w).priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(60),
    params:
        code=fingerprint("draw_conclusion"),
        settings=lambda w: fits.model_settings(plan(w)),
        scenario=lambda w: scenario(w).name,
        aid=lambda w: scenario(w).aid,
        elasticity=lambda w: plan(w).setting("elasticity"),
        models=lambda w: plan(w).models,
    script:
        "../scripts/5_conclude/draw_conclusion.py"


rule check_data:
    input:
        unpack(lambda w: analyses.checked_fits(plan(w))),
        unpack(lambda w: scenarios.data_of_every_scenario(plan(w))),
        **MARKET,
        provenance="results/{study}/data/provenance.json",
    output:
        checks="results/{study}/checks.json",
    log:
        "results/{study}/logs/check_data.log",
    priority: lambda w: plan(w).priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        code=fingerprint("check_data"),
        scenarios=lambda w: [each.name for each in scenarios.every_scenario(plan(w))],
        models=lambda w: plan(w).models,
    script:
        "../scripts/5_conclude/check_data.py"


rule gather_results:
    input:
        frame=lambda w: exhibits.frame_files(plan(w)),
        provenance="results/{study}/data/provenance.json",
    output:
        "results/{study}/results.csv",
    log:
        "results/{study}/logs/gather_results.log",
    priority: lambda w: plan(w).priority
    localrule: True
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        code=fingerprint("gather_results"),
    script:
        "../scripts/5_conclude/gather_results.py"
