# What several markets allow: forecasts, the elasticity from supplies, a decomposition and a test.
# See docs/several_markets.md and docs/time.md.

from marriage.planning import analyses, fits
from marriage.planning.resources import market_memory, memory, minutes
from marriage.runtime.fingerprint import fingerprint


rule forecast_markets:
    input:
        lambda w: analyses.several_markets(plan(w)),
        **MARKET,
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
        lambda w: analyses.several_markets(plan(w)),
        **MARKET,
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


rule forecast_periods:
    input:
        lambda w: analyses.timeline(plan(w)),
        **MARKET,
    output:
        frame="results/{study}/frame/rolling/{model}.csv",
    log:
        "results/{study}/logs/forecast_periods/{model}.log",
    benchmark:
        "results/{study}/benchmarks/forecast_periods/{model}.tsv"
    priority: lambda w: plan(w).priority + 40
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(120),
    params:
        code=fingerprint("forecast_periods"),
        settings=lambda w: fits.model_settings(plan(w), w.model),
        # There are a few searches for each model.
        search=lambda w: fits.search_settings(plan(w), w.model, thorough=False),
    script:
        "../scripts/4_analyse/forecast_periods.py"


rule gather_rolling:
    input:
        lambda w: analyses.timeline(plan(w)),
        **MARKET,
        rolling=lambda w: plan(w).each_model("frame/rolling/{model}.csv"),
    output:
        rolling="results/{study}/markets/rolling.csv",
        projections="results/{study}/markets/projections.csv",
        frame="results/{study}/frame/last_rates.csv",
    log:
        "results/{study}/logs/gather_rolling.log",
    priority: lambda w: plan(w).priority
    localrule: True
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        code=fingerprint("gather_rolling"),
    script:
        "../scripts/4_analyse/gather_rolling.py"


rule estimate_supply_elasticity:
    input:
        lambda w: analyses.several_markets(plan(w)),
        **MARKET,
    output:
        elasticity="results/{study}/markets/supply_elasticity.csv",
        frame="results/{study}/frame/supply_elasticity.csv",
    log:
        "results/{study}/logs/estimate_supply_elasticity.log",
    benchmark:
        "results/{study}/benchmarks/estimate_supply_elasticity.tsv"
    priority: lambda w: plan(w).priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(30),
    params:
        code=fingerprint("estimate_supply_elasticity"),
    script:
        "../scripts/4_analyse/estimate_supply_elasticity.py"


rule decompose_changes:
    input:
        lambda w: analyses.several_markets(plan(w)),
        **MARKET,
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
        lambda w: analyses.several_markets(plan(w)),
        **MARKET,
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
