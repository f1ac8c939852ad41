# Welfare and sorting under every fit, in one job a study. See docs/results.md.


rule measure_welfare_and_sorting:
    input:
        unpack(policy_files_if_any),
        **MARKET,
        estimates=every_fit("estimate.json"),
        design=DESIGN,
    output:
        welfare="results/{study}/measures/welfare.csv",
        welfare_by_type="results/{study}/measures/welfare_by_type.csv",
        sorting="results/{study}/measures/sorting.csv",
        frame="results/{study}/frame/measures.csv",
    log:
        "results/{study}/logs/measure_welfare_and_sorting.log",
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(20),
    params:
        code=fingerprint("measure_welfare_and_sorting"),
        settings=model_settings,
        aid=aid_settings,
    script:
        "../scripts/4_analyse/measure_welfare_and_sorting.py"
