# Each study's scenario under every fit, and how far to trust it. See docs/uncertainty.md.


rule solve_counterfactual:
    input:
        unpack(policy_files),
        **MARKET,
        estimate="results/{study}/fits/symmetric/{model}/estimate.json",
    output:
        couples="results/{study}/counterfactuals/{model}.csv",
        staying_single="results/{study}/counterfactuals/singles/{model}.csv",
    log:
        "results/{study}/logs/solve_counterfactual/{model}.log",
    benchmark:
        "results/{study}/benchmarks/solve_counterfactual/{model}.tsv"
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(10),
    params:
        code=fingerprint("solve_counterfactual"),
        settings=model_settings,
        aid=aid_settings,
    script:
        "../scripts/4_analyse/solve_counterfactual.py"


rule measure_changes:
    input:
        unpack(policy_files),
        **MARKET,
        estimate="results/{study}/fits/symmetric/{model}/estimate.json",
        design=DESIGN,
    output:
        changes="results/{study}/counterfactuals/changes/{model}.csv",
        by_trait="results/{study}/counterfactuals/by_trait/{model}.csv",
        same_or_mixed="results/{study}/counterfactuals/same_or_mixed/{model}.csv",
        frame="results/{study}/frame/changes/{model}.csv",
    log:
        "results/{study}/logs/measure_changes/{model}.log",
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(10),
    params:
        code=fingerprint("measure_changes"),
        settings=model_settings,
        aid=aid_settings,
    script:
        "../scripts/4_analyse/measure_changes.py"


rule solve_parameter_free:
    input:
        unpack(policy_files),
        **MARKET,
    output:
        couples="results/{study}/counterfactuals/parameter_free.csv",
        elasticity_path="results/{study}/counterfactuals/elasticity_path.csv",
        frame="results/{study}/frame/parameter_free.csv",
    log:
        "results/{study}/logs/solve_parameter_free.log",
    benchmark:
        "results/{study}/benchmarks/solve_parameter_free.tsv"
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        code=fingerprint("solve_parameter_free"),
        aid=aid_settings,
    script:
        "../scripts/4_analyse/solve_parameter_free.py"


rule bound_changes:
    input:
        unpack(policy_files),
        **MARKET,
        design=DESIGN,
    output:
        bounds="results/{study}/counterfactuals/bounds.csv",
        frame="results/{study}/frame/bounds.csv",
    log:
        "results/{study}/logs/bound_changes.log",
    benchmark:
        "results/{study}/benchmarks/bound_changes.tsv"
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(60),
    params:
        code=fingerprint("bound_changes"),
        aid=aid_settings,
        elasticity=assumed_elasticity,
    script:
        "../scripts/4_analyse/bound_changes.py"


rule trace_kappa_path:
    input:
        unpack(policy_files),
        **MARKET,
        estimates="results/{study}/fits/symmetric/kappa_estimates.json",
    output:
        path="results/{study}/counterfactuals/kappa_path.csv",
        frame="results/{study}/frame/kappa_path.csv",
    log:
        "results/{study}/logs/trace_kappa_path.log",
    benchmark:
        "results/{study}/benchmarks/trace_kappa_path.tsv"
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(10),
    params:
        code=fingerprint("trace_kappa_path"),
        settings=model_settings,
        aid=aid_settings,
    script:
        "../scripts/4_analyse/trace_kappa_path.py"


rule vary_aid:
    input:
        unpack(policy_files),
        **MARKET,
        estimates=every_fit("estimate.json"),
    output:
        sensitivity="results/{study}/counterfactuals/sensitivity.csv",
        frame="results/{study}/frame/sensitivity.csv",
    log:
        "results/{study}/logs/vary_aid.log",
    benchmark:
        "results/{study}/benchmarks/vary_aid.tsv"
    wildcard_constraints:
        study=any_of(PAPER_STUDIES),
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(10),
    params:
        code=fingerprint("vary_aid"),
        settings=model_settings,
        aid=aid_settings,
    script:
        "../scripts/4_analyse/vary_aid.py"


rule draw_bootstrap:
    input:
        unpack(policy_files),
        **MARKET,
        estimate="results/{study}/fits/symmetric/{model}/estimate.json",
        design=DESIGN,
    output:
        draws="results/{study}/counterfactuals/bootstrap/{model}/chunk_{chunk}.csv",
    log:
        "results/{study}/logs/draw_bootstrap/{model}/{chunk}.log",
    benchmark:
        "results/{study}/benchmarks/draw_bootstrap/{model}/{chunk}.tsv"
    wildcard_constraints:
        chunk=any_of(map(str, range(config["bootstrap"]["chunks"]))),
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(120),
    params:
        code=fingerprint("draw_bootstrap"),
        settings=model_settings,
        aid=aid_settings,
        plan={key: config["bootstrap"][key] for key in ("draws", "chunks", "seed")},
    script:
        "../scripts/4_analyse/draw_bootstrap.py"


rule summarise_bootstrap:
    input:
        chunks=bootstrap_chunks,
        changes="results/{study}/counterfactuals/changes/{model}.csv",
    output:
        intervals="results/{study}/counterfactuals/bootstrap/{model}.csv",
    log:
        "results/{study}/logs/summarise_bootstrap/{model}.log",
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


# On request: the bootstrap of every study in the default run that has a scenario.
rule bootstrap:
    input:
        bootstrap_targets,
