# Each scenario under every fit and how far to trust it (docs/uncertainty.md), and rates, welfare and
# sorting (docs/results.md). The wildcard `folder` is `counterfactuals` or `scenarios/<name>`.

from marriage.config import settings
from marriage.planning import fits
from marriage.planning.resources import market_memory, memory, minutes
from marriage.planning.scenarios import ScenarioPlan
from marriage.runtime.fingerprint import fingerprint
from marriage.study.scenarios import NAMED_FOLDER


rule solve_counterfactual:
    input:
        unpack(lambda w: scenario(w).files()),
        **MARKET,
        estimate="results/{study}/fits/symmetric/{model}/estimate.json",
    output:
        couples="results/{study}/{folder}/{model}.csv",
        staying_single="results/{study}/{folder}/singles/{model}.csv",
    log:
        "results/{study}/logs/{folder}/solve_counterfactual/{model}.log",
    benchmark:
        "results/{study}/benchmarks/{folder}/solve_counterfactual/{model}.tsv"
    priority: lambda w: plan(w).priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(10),
    params:
        code=fingerprint("solve_counterfactual"),
        settings=lambda w: fits.model_settings(plan(w), w.model),
        scenario=lambda w: scenario(w).name,
        aid=lambda w: scenario(w).aid,
    script:
        "../scripts/4_analyse/solve_counterfactual.py"


rule measure_changes:
    input:
        unpack(lambda w: scenario(w).files()),
        **MARKET,
        estimate="results/{study}/fits/symmetric/{model}/estimate.json",
        design="results/{study}/fits/design.json",
    output:
        changes="results/{study}/{folder}/changes/{model}.csv",
        by_trait="results/{study}/{folder}/by_trait/{model}.csv",
        same_or_mixed="results/{study}/{folder}/same_or_mixed/{model}.csv",
        frame="results/{study}/{folder}/frame/changes/{model}.csv",
    log:
        "results/{study}/logs/{folder}/measure_changes/{model}.log",
    priority: lambda w: plan(w).priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(10),
    params:
        code=fingerprint("measure_changes"),
        settings=lambda w: fits.model_settings(plan(w), w.model),
        scenario=lambda w: scenario(w).name,
        aid=lambda w: scenario(w).aid,
    script:
        "../scripts/4_analyse/measure_changes.py"


rule solve_parameter_free:
    input:
        unpack(lambda w: scenario(w).files()),
        **MARKET,
    output:
        couples="results/{study}/{folder}/parameter_free.csv",
        elasticity_path="results/{study}/{folder}/elasticity_path.csv",
        frame="results/{study}/{folder}/frame/parameter_free.csv",
    log:
        "results/{study}/logs/{folder}/solve_parameter_free.log",
    benchmark:
        "results/{study}/benchmarks/{folder}/solve_parameter_free.tsv"
    priority: lambda w: plan(w).priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        code=fingerprint("solve_parameter_free"),
        scenario=lambda w: scenario(w).name,
        aid=lambda w: scenario(w).aid,
    script:
        "../scripts/4_analyse/solve_parameter_free.py"


rule bound_changes:
    input:
        unpack(lambda w: scenario(w).files()),
        **MARKET,
        design="results/{study}/fits/design.json",
    output:
        bounds="results/{study}/{folder}/bounds.csv",
        frame="results/{study}/{folder}/frame/bounds.csv",
    log:
        "results/{study}/logs/{folder}/bound_changes.log",
    benchmark:
        "results/{study}/benchmarks/{folder}/bound_changes.tsv"
    priority: lambda w: plan(w).priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(60),
    params:
        code=fingerprint("bound_changes"),
        scenario=lambda w: scenario(w).name,
        aid=lambda w: scenario(w).aid,
        elasticity=lambda w: plan(w).setting("elasticity"),
    script:
        "../scripts/4_analyse/bound_changes.py"


rule trace_kappa_path:
    input:
        unpack(lambda w: scenario(w).files()),
        **MARKET,
        estimates="results/{study}/fits/symmetric/kappa_estimates.json",
    output:
        path="results/{study}/{folder}/kappa_path.csv",
        frame="results/{study}/{folder}/frame/kappa_path.csv",
    log:
        "results/{study}/logs/{folder}/trace_kappa_path.log",
    benchmark:
        "results/{study}/benchmarks/{folder}/trace_kappa_path.tsv"
    priority: lambda w: plan(w).priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=market_memory,
        runtime=minutes(10),
    params:
        code=fingerprint("trace_kappa_path"),
        settings=lambda w: fits.model_settings(plan(w)),
        scenario=lambda w: scenario(w).name,
        aid=lambda w: scenario(w).aid,
    script:
        "../scripts/4_analyse/trace_kappa_path.py"


rule vary_aid:
    input:
        unpack(lambda w: ScenarioPlan(plan(w)).files()),
        **MARKET,
        estimates=lambda w: plan(w).each_model("fits/symmetric/{model}/estimate.json"),
    output:
        sensitivity="results/{study}/counterfactuals/sensitivity.csv",
        frame="results/{study}/counterfactuals/frame/sensitivity.csv",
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
        unpack(lambda w: scenario(w).files()),
        **MARKET,
        estimate="results/{study}/fits/symmetric/{model}/estimate.json",
        design="results/{study}/fits/design.json",
    output:
        draws="results/{study}/{folder}/bootstrap/{model}/chunk_{chunk}.csv",
    log:
        "results/{study}/logs/{folder}/draw_bootstrap/{model}/{chunk}.log",
    benchmark:
        "results/{study}/benchmarks/{folder}/draw_bootstrap/{model}/{chunk}.tsv"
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
        scenario=lambda w: scenario(w).name,
        aid=lambda w: scenario(w).aid,
        plan={key: config["bootstrap"][key] for key in ("draws", "chunks", "seed")},
    script:
        "../scripts/4_analyse/draw_bootstrap.py"


rule summarise_bootstrap:
    input:
        chunks=expand(
            "results/{{study}}/{{folder}}/bootstrap/{{model}}/chunk_{chunk}.csv",
            chunk=range(config["bootstrap"]["chunks"]),
        ),
        changes="results/{study}/{folder}/changes/{model}.csv",
    output:
        intervals="results/{study}/{folder}/bootstrap/{model}.csv",
    log:
        "results/{study}/logs/{folder}/summarise_bootstrap/{model}.log",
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
        unpack(lambda w: ScenarioPlan(plan(w)).files_if_any()),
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


use rule measure_welfare_and_sorting as measure_named_scenario with:
    input:
        unpack(lambda w: scenario(w).files()),
        **MARKET,
        estimates=lambda w: plan(w).each_model("fits/symmetric/{model}/estimate.json"),
        design="results/{study}/fits/design.json",
    output:
        welfare="results/{study}/{folder}/measures/welfare.csv",
        welfare_by_type="results/{study}/{folder}/measures/welfare_by_type.csv",
        sorting="results/{study}/{folder}/measures/sorting.csv",
        rates="results/{study}/{folder}/measures/rates.csv",
        frame="results/{study}/{folder}/frame/measures.csv",
    log:
        "results/{study}/logs/{folder}/measure_named_scenario.log",
    wildcard_constraints:
        folder=NAMED_FOLDER,
    params:
        code=fingerprint("measure_welfare_and_sorting"),
        settings=lambda w: fits.model_settings(plan(w)),
        scenario=lambda w: scenario(w).name,
        aid=None,
