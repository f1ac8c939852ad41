# The fits, in two rounds of parallel jobs, and the profile of κ. docs/estimation.md has the method.


include: "fit_inputs.smk"


rule search_model:
    input:
        **MARKET,
        earlier=earlier_estimates,
    output:
        estimate="results/{study}/fits/{specification}/{model}/first_round.json",
    log:
        "results/{study}/logs/search_model/{specification}/{model}.log",
    benchmark:
        "results/{study}/benchmarks/search_model/{specification}/{model}.tsv"
    priority: 50
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(60),
    params:
        code=fingerprint("search_model"),
        settings=model_settings,
        search=search_settings,
    script:
        "../scripts/3_fit/search_model.py"


rule fit_model:
    input:
        **MARKET,
        first_round="results/{study}/fits/{specification}/{model}/first_round.json",
        neighbours=neighbouring_estimates,
    output:
        estimate="results/{study}/fits/{specification}/{model}/estimate.json",
        cells="results/{study}/fits/{specification}/{model}/cells.csv",
        singles="results/{study}/fits/{specification}/{model}/singles.csv",
        starts="results/{study}/fits/{specification}/{model}/starts.csv",
    log:
        "results/{study}/logs/fit_model/{specification}/{model}.log",
    benchmark:
        "results/{study}/benchmarks/fit_model/{specification}/{model}.tsv"
    priority: 50
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(30),
    params:
        code=fingerprint("fit_model"),
        settings=model_settings,
    script:
        "../scripts/3_fit/fit_model.py"


rule estimate_design:
    input:
        **MARKET,
        provenance="results/{study}/data/provenance.json",
        estimates=estimates_for_dispersion,
    output:
        DESIGN,
    log:
        "results/{study}/logs/estimate_design.log",
    priority: 50
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(10),
    params:
        code=fingerprint("estimate_design"),
        settings=model_settings,
        said=design_settings,
        from_cps=lambda wildcards: wildcards.study in PAPER_STUDIES,
    script:
        "../scripts/3_fit/estimate_design.py"


rule summarise_fit:
    input:
        **MARKET,
        estimate="results/{study}/fits/{specification}/{model}/estimate.json",
        design=DESIGN,
    output:
        summary="results/{study}/fits/{specification}/{model}/summary.json",
        coefficients="results/{study}/fits/{specification}/{model}/coefficients.csv",
    log:
        "results/{study}/logs/summarise_fit/{specification}/{model}.log",
    priority: 50
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(10),
    params:
        code=fingerprint("summarise_fit"),
        settings=model_settings,
    script:
        "../scripts/3_fit/summarise_fit.py"


rule profile_kappa:
    input:
        **MARKET,
        estimate="results/{study}/fits/symmetric/etu_free/estimate.json",
        fixed=fixed_kappa_estimates,
        design=DESIGN,
    output:
        profile="results/{study}/fits/symmetric/kappa_profile.csv",
        interval="results/{study}/fits/symmetric/kappa_interval.json",
        estimates="results/{study}/fits/symmetric/kappa_estimates.json",
    log:
        "results/{study}/logs/profile_kappa.log",
    benchmark:
        "results/{study}/benchmarks/profile_kappa.tsv"
    priority: 50
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(60),
    params:
        code=fingerprint("profile_kappa"),
        settings=model_settings,
    script:
        "../scripts/3_fit/profile_kappa.py"
