# What several markets allow: forecasts and a decomposition. See docs/several_markets.md.


include: "several_markets_inputs.smk"


rule forecast_markets:
    input:
        unpack(several_markets),
        design=DESIGN,
    output:
        forecasts="results/{study}/markets/forecasts/{model}.csv",
        frame="results/{study}/frame/forecasts/{model}.csv",
    log:
        "results/{study}/logs/forecast_markets/{model}.log",
    benchmark:
        "results/{study}/benchmarks/forecast_markets/{model}.tsv"
    priority: 40
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(120),
    params:
        code=fingerprint("forecast_markets"),
        settings=model_settings,
        search=forecast_search,
    script:
        "../scripts/4_analyse/forecast_markets.py"


rule gather_forecasts:
    input:
        unpack(several_markets),
        forecasts=lambda wildcards: in_study(
            wildcards.study, (f"frame/forecasts/{m}.csv" for m in study_models(wildcards))
        ),
    output:
        forecasts="results/{study}/markets/forecasts.csv",
        frame="results/{study}/frame/same_rates.csv",
    log:
        "results/{study}/logs/gather_forecasts.log",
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
        unpack(several_markets),
        estimates=every_fit("estimate.json"),
        design=DESIGN,
    output:
        decomposition="results/{study}/markets/decomposition.csv",
        frame="results/{study}/frame/decomposition.csv",
    log:
        "results/{study}/logs/decompose_changes.log",
    benchmark:
        "results/{study}/benchmarks/decompose_changes.tsv"
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(30),
    params:
        code=fingerprint("decompose_changes"),
        settings=model_settings,
        models=study_models,
    script:
        "../scripts/4_analyse/decompose_changes.py"


rule compare_sharing:
    input:
        unpack(several_markets),
        estimates=every_fit("estimate.json"),
        summaries=every_fit("summary.json"),
        design=DESIGN,
    output:
        sharing="results/{study}/markets/sharing.json",
    log:
        "results/{study}/logs/compare_sharing.log",
    benchmark:
        "results/{study}/benchmarks/compare_sharing.tsv"
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(60),
    params:
        code=fingerprint("compare_sharing"),
        settings=model_settings,
        models=study_models,
    script:
        "../scripts/4_analyse/compare_sharing.py"
