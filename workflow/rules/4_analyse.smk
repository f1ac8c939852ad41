# What the fits imply: each study's scenario under every fit and how far to trust it
# (docs/uncertainty.md), welfare and sorting (docs/results.md), and what several markets allow
# (docs/several_markets.md).

from marriage.config import settings
from marriage.planning import analyses, fits
from marriage.planning.resources import market_memory, memory, minutes
from marriage.runtime.fingerprint import fingerprint


rule solve_counterfactual:
    input:
        unpack(lambda w: analyses.scenario_files(plan(w))),
        **MARKET,
        estimate="results/{study}/fits/symmetric/{model}/estimate.json",
    output:
        couples="results/{study}/counterfactuals/{model}.csv",
        staying_single="results/{study}/counterfactuals/singles/{model}.csv",
    log:
        "results/{study}/logs/solve_counterfactual/{model}.log",
    benchmark:
        "results/{study}/benchmarks/solve_counterfactual/{model}.tsv"
    priority: lambda w: plan(w).priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(10),
    params:
        code=fingerprint("solve_counterfactual"),
        settings=lambda w: fits.model_settings(plan(w), w.model),
        aid=lambda w: plan(w).aid,
    script:
        "../scripts/4_analyse/solve_counterfactual.py"


rule measure_changes:
    input:
        unpack(lambda w: analyses.scenario_files(plan(w))),
        **MARKET,
        estimate="results/{study}/fits/symmetric/{model}/estimate.json",
        design="results/{study}/fits/design.json",
    output:
        changes="results/{study}/counterfactuals/changes/{model}.csv",
        by_trait="results/{study}/counterfactuals/by_trait/{model}.csv",
        same_or_mixed="results/{study}/counterfactuals/same_or_mixed/{model}.csv",
        frame="results/{study}/frame/changes/{model}.csv",
    log:
        "results/{study}/logs/measure_changes/{model}.log",
    priority: lambda w: plan(w).priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(10),
    params:
        code=fingerprint("measure_changes"),
        settings=lambda w: fits.model_settings(plan(w), w.model),
        aid=lambda w: plan(w).aid,
    script:
        "../scripts/4_analyse/measure_changes.py"


rule solve_parameter_free:
    input:
        unpack(lambda w: analyses.scenario_files(plan(w))),
        **MARKET,
    output:
        couples="results/{study}/counterfactuals/parameter_free.csv",
        elasticity_path="results/{study}/counterfactuals/elasticity_path.csv",
        frame="results/{study}/frame/parameter_free.csv",
    log:
        "results/{study}/logs/solve_parameter_free.log",
    benchmark:
        "results/{study}/benchmarks/solve_parameter_free.tsv"
    priority: lambda w: plan(w).priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        code=fingerprint("solve_parameter_free"),
        aid=lambda w: plan(w).aid,
    script:
        "../scripts/4_analyse/solve_parameter_free.py"


rule bound_changes:
    input:
        unpack(lambda w: analyses.scenario_files(plan(w))),
        **MARKET,
        design="results/{study}/fits/design.json",
    output:
        bounds="results/{study}/counterfactuals/bounds.csv",
        frame="results/{study}/frame/bounds.csv",
    log:
        "results/{study}/logs/bound_changes.log",
    benchmark:
        "results/{study}/benchmarks/bound_changes.tsv"
    priority: lambda w: plan(w).priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(60),
    params:
        code=fingerprint("bound_changes"),
        aid=lambda w: plan(w).aid,
        elasticity=lambda w: plan(w).setting("elasticity"),
    script:
        "../scripts/4_analyse/bound_changes.py"


rule trace_kappa_path:
    input:
        unpack(lambda w: analyses.scenario_files(plan(w))),
        **MARKET,
        estimates="results/{study}/fits/symmetric/kappa_estimates.json",
    output:
        path="results/{study}/counterfactuals/kappa_path.csv",
        frame="results/{study}/frame/kappa_path.csv",
    log:
        "results/{study}/logs/trace_kappa_path.log",
    benchmark:
        "results/{study}/benchmarks/trace_kappa_path.tsv"
    priority: lambda w: plan(w).priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(10),
    params:
        code=fingerprint("trace_kappa_path"),
        settings=lambda w: fits.model_settings(plan(w)),
        aid=lambda w: plan(w).aid,
    script:
        "../scripts/4_analyse/trace_kappa_path.py"


rule vary_aid:
    input:
        unpack(lambda w: analyses.scenario_files(plan(w))),
        **MARKET,
        estimates=lambda w: plan(w).each_model("fits/symmetric/{model}/estimate.json"),
    output:
        sensitivity="results/{study}/counterfactuals/sensitivity.csv",
        frame="results/{study}/frame/sensitivity.csv",
    log:
        "results/{study}/logs/vary_aid.log",
    benchmark:
        "results/{study}/benchmarks/vary_aid.tsv"
    wildcard_constraints:
        study=any_of(settings.PAPER_STUDIES),
    priority: lambda w: plan(w).priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(10),
    params:
        code=fingerprint("vary_aid"),
        settings=lambda w: fits.model_settings(plan(w)),
        aid=lambda w: plan(w).aid,
    script:
        "../scripts/4_analyse/vary_aid.py"


rule draw_bootstrap:
    input:
        unpack(lambda w: analyses.scenario_files(plan(w))),
        **MARKET,
        estimate="results/{study}/fits/symmetric/{model}/estimate.json",
        design="results/{study}/fits/design.json",
    output:
        draws="results/{study}/counterfactuals/bootstrap/{model}/chunk_{chunk}.csv",
    log:
        "results/{study}/logs/draw_bootstrap/{model}/{chunk}.log",
    benchmark:
        "results/{study}/benchmarks/draw_bootstrap/{model}/{chunk}.tsv"
    wildcard_constraints:
        chunk=any_of([str(chunk) for chunk in range(config["bootstrap"]["chunks"])]),
    priority: lambda w: plan(w).priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(120),
    params:
        code=fingerprint("draw_bootstrap"),
        settings=lambda w: fits.model_settings(plan(w), w.model),
        aid=lambda w: plan(w).aid,
        plan={key: config["bootstrap"][key] for key in ("draws", "chunks", "seed")},
    script:
        "../scripts/4_analyse/draw_bootstrap.py"


rule summarise_bootstrap:
    input:
        chunks=expand(
            "results/{{study}}/counterfactuals/bootstrap/{{model}}/chunk_{chunk}.csv",
            chunk=range(config["bootstrap"]["chunks"]),
        ),
        changes="results/{study}/counterfactuals/changes/{model}.csv",
    output:
        intervals="results/{study}/counterfactuals/bootstrap/{model}.csv",
    log:
        "results/{study}/logs/summarise_bootstrap/{model}.log",
    priority: lambda w: plan(w).priority
    localrule: True
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(500),
        runtime=minutes(5),
    params:
        code=fingerprint("summarise_bootstrap"),
    script:
        "../scripts/4_analyse/summarise_bootstrap.py"


rule measure_welfare_and_sorting:
    input:
        unpack(lambda w: analyses.scenario_files_if_any(plan(w))),
        **MARKET,
        estimates=lambda w: plan(w).each_model("fits/symmetric/{model}/estimate.json"),
        design="results/{study}/fits/design.json",
    output:
        welfare="results/{study}/measures/welfare.csv",
        welfare_by_type="results/{study}/measures/welfare_by_type.csv",
        sorting="results/{study}/measures/sorting.csv",
        rates="results/{study}/measures/rates.csv",
        frame="results/{study}/frame/measures.csv",
    log:
        "results/{study}/logs/measure_welfare_and_sorting.log",
    priority: lambda w: plan(w).priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(20),
    params:
        code=fingerprint("measure_welfare_and_sorting"),
        settings=lambda w: fits.model_settings(plan(w)),
        aid=lambda w: plan(w).aid,
    script:
        "../scripts/4_analyse/measure_welfare_and_sorting.py"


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
