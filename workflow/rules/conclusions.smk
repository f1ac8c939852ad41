# Each study's conclusion, and the doubts about its data. See docs/uncertainty.md.


include: "conclusion_inputs.smk"


rule draw_conclusion:
    input:
        unpack(policy_files),
        **MARKET,
        design=DESIGN,
        summaries=every_fit("summary.json"),
        estimates=every_fit("estimate.json"),
        sharing=sharing_test,
        frame=["results/{study}/frame/bounds.csv", "results/{study}/frame/parameter_free.csv"],
    output:
        conclusion="results/{study}/counterfactuals/conclusion.json",
    log:
        "results/{study}/logs/draw_conclusion.log",
    benchmark:
        "results/{study}/benchmarks/draw_conclusion.tsv"
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(60),
    params:
        code=fingerprint("draw_conclusion"),
        settings=model_settings,
        aid=aid_settings,
        elasticity=assumed_elasticity,
        models=study_models,
    script:
        "../scripts/5_conclude/draw_conclusion.py"


rule check_data:
    input:
        unpack(checked_fits),
        **MARKET,
        singles="results/{study}/data/singles.csv",
        surplus_change="results/{study}/data/surplus_change.csv",
        provenance="results/{study}/data/provenance.json",
    output:
        checks="results/{study}/checks.json",
    log:
        "results/{study}/logs/check_data.log",
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        code=fingerprint("check_data"),
        models=study_models,
    script:
        "../scripts/5_conclude/check_data.py"


rule gather_results:
    input:
        frame=frame_files,
        provenance="results/{study}/data/provenance.json",
    output:
        "results/{study}/results.csv",
    log:
        "results/{study}/logs/gather_results.log",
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
