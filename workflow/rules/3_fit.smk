# The fits, in two rounds of parallel jobs, the profile of κ and the choice of models.
# docs/estimation.md has the method.

from marriage.planning import fits
from marriage.planning.resources import market_memory, memory, minutes
from marriage.runtime.fingerprint import fingerprint


rule search_model:
    input:
        **MARKET,
        earlier=lambda w: fits.earlier_estimates(plan(w), w.specification, w.model),
    output:
        estimate="results/{study}/fits/{specification}/{model}/first_round.json",
    log:
        "results/{study}/logs/search_model/{specification}/{model}.log",
    benchmark:
        "results/{study}/benchmarks/search_model/{specification}/{model}.tsv"
    priority: lambda w: plan(w).priority + 50
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(60),
    params:
        code=fingerprint("search_model"),
        settings=lambda w: fits.model_settings(plan(w), w.model),
        search=lambda w: fits.first_round_settings(plan(w), w.specification, w.model),
    script:
        "../scripts/3_fit/search_model.py"


rule fit_model:
    input:
        **MARKET,
        first_round="results/{study}/fits/{specification}/{model}/first_round.json",
        neighbours=lambda w: fits.neighbouring_estimates(plan(w), w.specification, w.model),
    output:
        estimate="results/{study}/fits/{specification}/{model}/estimate.json",
        cells="results/{study}/fits/{specification}/{model}/cells.csv",
        singles="results/{study}/fits/{specification}/{model}/singles.csv",
        starts="results/{study}/fits/{specification}/{model}/starts.csv",
    log:
        "results/{study}/logs/fit_model/{specification}/{model}.log",
    benchmark:
        "results/{study}/benchmarks/fit_model/{specification}/{model}.tsv"
    priority: lambda w: plan(w).priority + 50
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(30),
    params:
        code=fingerprint("fit_model"),
        settings=lambda w: fits.model_settings(plan(w), w.model),
    script:
        "../scripts/3_fit/fit_model.py"


rule estimate_design:
    input:
        **MARKET,
        provenance="results/{study}/data/provenance.json",
        estimates=lambda w: fits.estimates_for_dispersion(plan(w)),
    output:
        "results/{study}/fits/design.json",
    log:
        "results/{study}/logs/estimate_design.log",
    priority: lambda w: plan(w).priority + 50
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(10),
    params:
        code=fingerprint("estimate_design"),
        settings=lambda w: fits.model_settings(plan(w)),
        said=lambda w: {key: plan(w).setting(key) for key in ("design", "sample_size")},
        from_cps=lambda w: plan(w).is_papers,
    script:
        "../scripts/3_fit/estimate_design.py"


rule summarise_fit:
    input:
        **MARKET,
        estimate="results/{study}/fits/{specification}/{model}/estimate.json",
        design="results/{study}/fits/design.json",
    output:
        summary="results/{study}/fits/{specification}/{model}/summary.json",
        coefficients="results/{study}/fits/{specification}/{model}/coefficients.csv",
        fit="results/{study}/fits/{specification}/{model}/fit.zip",
    log:
        "results/{study}/logs/summarise_fit/{specification}/{model}.log",
    priority: lambda w: plan(w).priority + 50
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(10),
    params:
        code=fingerprint("summarise_fit"),
        settings=lambda w: fits.model_settings(plan(w), w.model),
    script:
        "../scripts/3_fit/summarise_fit.py"


rule profile_kappa:
    input:
        **MARKET,
        estimate="results/{study}/fits/symmetric/etu_free/estimate.json",
        fixed=lambda w: fits.fixed_kappa_estimates(plan(w)),
        design="results/{study}/fits/design.json",
    output:
        profile="results/{study}/fits/symmetric/kappa_profile.csv",
        interval="results/{study}/fits/symmetric/kappa_interval.json",
        estimates="results/{study}/fits/symmetric/kappa_estimates.json",
    log:
        "results/{study}/logs/profile_kappa.log",
    benchmark:
        "results/{study}/benchmarks/profile_kappa.tsv"
    priority: lambda w: plan(w).priority + 50
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(60),
    params:
        code=fingerprint("profile_kappa"),
        settings=lambda w: fits.model_settings(plan(w)),
    script:
        "../scripts/3_fit/profile_kappa.py"


# A checkpoint, since the best ETU model decides which fits and files come next.
checkpoint select_models:
    input:
        summaries=lambda w: plan(w).each_model("fits/symmetric/{model}/summary.json"),
    output:
        selection="results/{study}/fits/selection.json",
    log:
        "results/{study}/logs/select_models.log",
    priority: lambda w: plan(w).priority
    localrule: True
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(500),
        runtime=minutes(5),
    params:
        code=fingerprint("select_models"),
        models=lambda w: plan(w).models,
    script:
        "../scripts/3_fit/select_models.py"
