# Simulations that depend on no study. docs/experiments.md describes them.

from marriage.planning.resources import memory, minutes
from marriage.runtime.fingerprint import fingerprint

FULL_GRID = config["experiments"]["grid"] == "paper"
CONCLUSIONS = config["conclusion_coverage"]


# The paper's four processors. A timed job holds them all, so that no other job shares them.
rule time_solvers:
    output:
        runs="results/experiments/runs/table6_solvers.csv",
    log:
        "results/experiments/logs/time_solvers.log",
    benchmark:
        "results/experiments/benchmarks/time_solvers.tsv"
    conda:
        "../../envs/environment.yaml"
    threads: 4
    resources:
        mem_mb=memory(4000 if FULL_GRID else 1000),
        runtime=minutes(120 if FULL_GRID else 5),
    params:
        code=fingerprint("time_solvers"),
        grid=config["experiments"]["grid"],
        seed=config["experiments"]["seed"],
    script:
        "../scripts/7_experiments/time_solvers.py"


rule time_estimators:
    output:
        runs="results/experiments/runs/table7_estimators.csv",
    log:
        "results/experiments/logs/time_estimators.log",
    benchmark:
        "results/experiments/benchmarks/time_estimators.tsv"
    conda:
        "../../envs/environment.yaml"
    threads: 4
    resources:
        mem_mb=memory(2500 if FULL_GRID else 1000),
        runtime=minutes(120 if FULL_GRID else 5),
    params:
        code=fingerprint("time_estimators"),
        grid=config["experiments"]["grid"],
        seed=config["experiments"]["seed"],
    script:
        "../scripts/7_experiments/time_estimators.py"


rule tabulate_timings:
    input:
        runs="results/experiments/runs/{table}.csv",
        paper=ROOT / "resources/paper_timings.csv",
    output:
        csv="results/experiments/tables/{table}.csv",
        tex="results/experiments/tables/{table}.tex",
    log:
        "results/experiments/logs/tabulate_timings/{table}.log",
    wildcard_constraints:
        table="table6_solvers|table7_estimators",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(500),
        runtime=minutes(5),
    params:
        code=fingerprint("tabulate_timings"),
        grid=config["experiments"]["grid"],
    script:
        "../scripts/7_experiments/tabulate_timings.py"


rule simulate_coverage:
    output:
        draws="results/experiments/runs/coverage/{chunk}.csv",
    log:
        "results/experiments/logs/simulate_coverage/{chunk}.log",
    benchmark:
        "results/experiments/benchmarks/simulate_coverage/{chunk}.tsv"
    wildcard_constraints:
        chunk=r"\d+",
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(
            5 + config["coverage"]["replications"] // config["coverage"]["chunks"] // 100
        ),
    params:
        code=fingerprint("simulate_coverage"),
        settings=config["coverage"],
    script:
        "../scripts/7_experiments/simulate_coverage.py"


rule tabulate_coverage:
    input:
        draws=expand(
            rules.simulate_coverage.output.draws, chunk=range(config["coverage"]["chunks"])
        ),
    output:
        csv="results/experiments/tables/coverage.csv",
    log:
        "results/experiments/logs/tabulate_coverage.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        code=fingerprint("tabulate_coverage"),
    script:
        "../scripts/7_experiments/tabulate_coverage.py"


rule simulate_conclusions:
    output:
        draws="results/experiments/runs/conclusion_coverage/{chunk}.csv",
    log:
        "results/experiments/logs/simulate_conclusions/{chunk}.log",
    benchmark:
        "results/experiments/benchmarks/simulate_conclusions/{chunk}.tsv"
    wildcard_constraints:
        chunk=r"\d+",
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5 + 2 * CONCLUSIONS["replications"] // CONCLUSIONS["chunks"]),
    params:
        code=fingerprint("simulate_conclusions"),
        settings=CONCLUSIONS,
    script:
        "../scripts/7_experiments/simulate_conclusions.py"


rule tabulate_conclusions:
    input:
        draws=expand(rules.simulate_conclusions.output.draws, chunk=range(CONCLUSIONS["chunks"])),
    output:
        csv="results/experiments/tables/conclusion_coverage.csv",
    log:
        "results/experiments/logs/tabulate_conclusions.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        code=fingerprint("tabulate_conclusions"),
    script:
        "../scripts/7_experiments/tabulate_conclusions.py"


rule simulate_supply_elasticity:
    output:
        csv="results/experiments/tables/supply_elasticity_coverage.csv",
    log:
        "results/experiments/logs/simulate_supply_elasticity.log",
    benchmark:
        "results/experiments/benchmarks/simulate_supply_elasticity.tsv"
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5 + config["supply_elasticity_coverage"]["replications"] // 20),
    params:
        code=fingerprint("simulate_supply_elasticity"),
        settings=config["supply_elasticity_coverage"],
    script:
        "../scripts/7_experiments/simulate_supply_elasticity.py"
