# What several markets allow: forecasts, a decomposition and a test. See docs/several_markets.md.

from marriage.planning import analyses, fits
from marriage.planning.resources import market_memory, memory, minutes
from marriage.runtime.fingerprint import fingerprint


rule forecast_markets:
    input:
        unpack(lambda w: analyses.with_several_markets(plan(w), MARKET)),
        design="results/{study}/fits/design.json",
    output:
        forecasts="results/{study}/markets/forecasts/{model}.csv",
        frame="results/{study}/frame/forecasts/{model}.csv",
    log:
        "results/{study}/logs/forecast_markets/{model}.log",
    benchmark:
        "results/{study}/benchmarks/forecast_markets/{model}.tsv"
    priority: lambda w: plan(w).priority + 40
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(120),
    params:
        code=fingerprint("forecast_markets"),
        settings=lambda w: fits.model_settings(plan(w), w.model),
        # There are two searches for each model.
        search=lambda w: fits.search_settings(plan(w), w.model, thorough=False),
    script:
        "../scripts/4_analyse/forecast_markets.py"


rule gather_forecasts:
    input:
        unpack(lambda w: analyses.with_several_markets(plan(w), MARKET)),
        forecasts=lambda w: plan(w).each_model("frame/forecasts/{model}.csv"),
    output:
        forecasts="results/{study}/markets/forecasts.csv",
        frame="results/{study}/frame/same_rates.csv",
    log:
        "results/{study}/logs/gather_forecasts.log",
    priority: lambda w: plan(w).priority
    localrule: True
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        code=fingerprint("gather_forecasts"),
    script:
        "../scripts/4_analyse/gather_forecasts.py"


rule decompose_changes:
    input:
        unpack(lambda w: analyses.with_several_markets(plan(w), MARKET)),
        estimates=lambda w: plan(w).each_model("fits/symmetric/{model}/estimate.json"),
        design="results/{study}/fits/design.json",
    output:
        decomposition="results/{study}/markets/decomposition.csv",
        rates="results/{study}/markets/decomposition_rates.csv",
        frame="results/{study}/frame/decomposition.csv",
        frame_of_rates="results/{study}/frame/decomposition_rates.csv",
    log:
        "results/{study}/logs/decompose_changes.log",
    benchmark:
        "results/{study}/benchmarks/decompose_changes.tsv"
    priority: lambda w: plan(w).priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(30),
    params:
        code=fingerprint("decompose_changes"),
        settings=lambda w: fits.model_settings(plan(w)),
        models=lambda w: plan(w).models,
    script:
        "../scripts/4_analyse/decompose_changes.py"


rule compare_sharing:
    input:
        unpack(lambda w: analyses.with_several_markets(plan(w), MARKET)),
        estimates=lambda w: plan(w).each_model("fits/symmetric/{model}/estimate.json"),
        summaries=lambda w: plan(w).each_model("fits/symmetric/{model}/summary.json"),
        design="results/{study}/fits/design.json",
    output:
        sharing="results/{study}/markets/sharing.json",
    log:
        "results/{study}/logs/compare_sharing.log",
    benchmark:
        "results/{study}/benchmarks/compare_sharing.tsv"
    priority: lambda w: plan(w).priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(60),
    params:
        code=fingerprint("compare_sharing"),
        settings=lambda w: fits.model_settings(plan(w)),
        models=lambda w: plan(w).models,
    script:
        "../scripts/4_analyse/compare_sharing.py"
