# From raw files to each study's tidy tables, and its scenario.

from marriage.config import settings
from marriage.planning import sources
from marriage.planning.resources import memory, minutes, reading_memory, reading_minutes
from marriage.planning.scenarios import ScenarioPlan
from marriage.runtime.fingerprint import fingerprint
from marriage.study.scenarios import NAMED_FOLDER
from marriage.sources import locations
from marriage.sources.choo_siow import panel_files

# The keys under us1987 that define the types.
TYPE_SETTINGS = ("states", "ages", "education", "youngest")


# A checkpoint, because the traits in the files decide the study's exhibits. It must gain no output:
# on the results of an earlier release, Snakemake would neither rerun it nor take it as finished.
checkpoint read_inputs:
    input:
        unpack(lambda w: sources.user_files(plan(w))),
    output:
        **TABLES,
        provenance="results/{study}/data/provenance.json",
        given="results/{study}/data/given_supplies.json",
    log:
        "results/{study}/logs/read_inputs.log",
    wildcard_constraints:
        study=any_of(settings.user_studies(config)),
    priority: lambda w: plan(w).priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=reading_memory,
        runtime=reading_minutes,
    params:
        code=fingerprint("read_inputs"),
        contents=lambda w: sources.user_file_hashes(plan(w)),
        settings=lambda w: settings.reading_settings(config, w.study),
    script:
        "../scripts/2_prepare/read_inputs.py"


rule prepare_choo_siow:
    input:
        wheel=f"{RAW.choo_siow}/{locations.WHEEL}.whl",
    output:
        available="results/choo_siow/data/available.csv",
        marriages="results/choo_siow/data/marriages.csv",
        traits="results/choo_siow/data/traits.json",
        provenance="results/choo_siow/data/provenance.json",
    log:
        "results/choo_siow/logs/prepare_choo_siow.log",
    priority: plan_of("choo_siow").priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(700),
        runtime=minutes(5),
    params:
        code=fingerprint("prepare_choo_siow"),
    script:
        "../scripts/2_prepare/prepare_choo_siow.py"


rule prepare_panel:
    input:
        available=panel_files.locate(panel_files.AVAILABLE, RAW.panel, RAW.choo_siow),
        marriages=panel_files.locate(panel_files.MARRIAGES, RAW.panel, RAW.choo_siow),
    output:
        available="results/choo_siow_panel/data/available.csv",
        marriages="results/choo_siow_panel/data/marriages.csv",
        traits="results/choo_siow_panel/data/traits.json",
        provenance="results/choo_siow_panel/data/provenance.json",
    log:
        "results/choo_siow_panel/logs/prepare_panel.log",
    priority: plan_of("choo_siow_panel").priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(700),
        runtime=minutes(5),
    params:
        code=fingerprint("prepare_panel"),
        dated=plan_of("choo_siow_panel").configured_outline().has_time,
    script:
        "../scripts/2_prepare/prepare_panel.py"


rule count_singles:
    input:
        unpack(lambda w: RAW.extract(w.study, "cps")),
    output:
        available=TABLES["available"],
        traits=TABLES["traits"],
        report="results/{study}/data/sources/cps.json",
    log:
        "results/{study}/logs/count_singles.log",
    benchmark:
        "results/{study}/benchmarks/count_singles.tsv"
    wildcard_constraints:
        study=any_of(settings.PAPER_STUDIES),
    priority: lambda w: plan(w).priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(700),
        runtime=minutes(15),
    params:
        code=fingerprint("count_singles"),
        settings=us1987_settings(*TYPE_SETTINGS, "cps_year", "cps_months", "single_statuses"),
    script:
        "../scripts/2_prepare/count_singles.py"


rule count_marriages:
    input:
        years=lambda w: RAW.marriages(w.study),
        available=TABLES["available"],
    output:
        marriages=TABLES["marriages"],
        report="results/{study}/data/sources/marriages.json",
    log:
        "results/{study}/logs/count_marriages.log",
    benchmark:
        "results/{study}/benchmarks/count_marriages.tsv"
    wildcard_constraints:
        study=any_of(settings.PAPER_STUDIES),
    priority: lambda w: plan(w).priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(800),
        runtime=minutes(15),
    params:
        code=fingerprint("count_marriages"),
        settings=us1987_settings(
            *TYPE_SETTINGS,
            "marriage_years",
            "combine_years",
            "marriage_totals",
            "education_not_stated",
            "record_length",
            "pad_records",
            "columns",
            "state_codes",
            "ignore_checks",
        ),
    script:
        "../scripts/2_prepare/count_marriages.py"


rule measure_eligibility:
    input:
        unpack(lambda w: RAW.extract(w.study, "usa")),
    output:
        shares="results/{study}/data/sources/census_eligibility.csv",
        report="results/{study}/data/sources/census.json",
    log:
        "results/{study}/logs/measure_eligibility.log",
    benchmark:
        "results/{study}/benchmarks/measure_eligibility.tsv"
    wildcard_constraints:
        study=any_of(settings.PAPER_STUDIES),
    priority: lambda w: plan(w).priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(700),
        runtime=minutes(15),
    params:
        code=fingerprint("measure_eligibility"),
        settings=us1987_settings("census_sample", "retirement_age"),
    script:
        "../scripts/2_prepare/measure_eligibility.py"


rule compute_aid_effects:
    input:
        shares=["results/{study}/data/sources/census_eligibility.csv"] if RAW.needs_census else [],
    output:
        eligibility="results/{study}/data/eligibility.csv",
        effects="results/{study}/data/aid_effects.csv",
    log:
        "results/{study}/logs/compute_aid_effects.log",
    wildcard_constraints:
        study=any_of(settings.PAPER_STUDIES),
    priority: lambda w: plan(w).priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(700),
        runtime=minutes(5),
    params:
        code=fingerprint("compute_aid_effects"),
        aid={key: config["aid"][key] for key in ("rho", "gamma", "delta")},
    script:
        "../scripts/2_prepare/compute_aid_effects.py"


rule record_provenance:
    input:
        reports=expand(
            "results/{{study}}/data/sources/{source}.json",
            source=["cps", "marriages", "census"] if RAW.needs_census else ["cps", "marriages"],
        ),
    output:
        provenance="results/{study}/data/provenance.json",
        flow="results/{study}/data/sample_flow.csv",
    log:
        "results/{study}/logs/record_provenance.log",
    wildcard_constraints:
        study=any_of(settings.PAPER_STUDIES),
    priority: lambda w: plan(w).priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(700),
        runtime=minutes(5),
    params:
        code=fingerprint("record_provenance"),
        settings=us1987_settings(
            "states", "ages", "cps_year", "cps_months", "marriage_years", "combine_years"
        ),
    script:
        "../scripts/2_prepare/record_provenance.py"


rule apply_scenario:
    input:
        unpack(lambda w: sources.scenario_sources(plan(w))),
        **MARKET,
    output:
        singles="results/{study}/data/singles.csv",
        supply_map="results/{study}/data/supply_map.csv",
        scenario="results/{study}/data/scenario.json",
        surplus_change="results/{study}/data/surplus_change.csv",
    log:
        "results/{study}/logs/apply_scenario.log",
    # Ahead of the fits, so that a mistake in the scenario shows at once.
    priority: lambda w: plan(w).priority + 100
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        code=fingerprint("apply_scenario"),
        scenario=lambda w: ScenarioPlan(plan(w)).setting,
    script:
        "../scripts/2_prepare/apply_scenario.py"


use rule apply_scenario as apply_named_scenario with:
    input:
        **MARKET,
    output:
        singles="results/{study}/{folder}/data/singles.csv",
        supply_map="results/{study}/{folder}/data/supply_map.csv",
        scenario="results/{study}/{folder}/data/scenario.json",
        surplus_change="results/{study}/{folder}/data/surplus_change.csv",
    log:
        "results/{study}/logs/{folder}/apply_named_scenario.log",
    wildcard_constraints:
        folder=NAMED_FOLDER,
    # It stands between rules of that group, and no path may leave a group and come back.
    group:
        group_of("apply_scenario")
    params:
        code=fingerprint("apply_scenario"),
        scenario=lambda w: scenario(w).setting,
