# From a user's files to the tidy tables, and every study's scenario.


include: "outline.smk"


# A checkpoint, because the traits in the files decide the study's exhibits.
checkpoint read_inputs:
    input:
        unpack(user_files),
    output:
        **MARKET,
        provenance="results/{study}/data/provenance.json",
        given="results/{study}/data/given_supplies.json",
    log:
        "results/{study}/logs/read_inputs.log",
    wildcard_constraints:
        study=any_of(USER_STUDIES),
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=reading_memory,
        runtime=reading_minutes,
    params:
        code=fingerprint("read_inputs"),
        contents=user_file_hashes,
        settings=lambda wildcards: settings.reading_settings(config, wildcards.study),
    script:
        "../scripts/2_prepare/read_inputs.py"


rule apply_scenario:
    input:
        unpack(scenario_sources),
        **MARKET,
    output:
        singles="results/{study}/data/singles.csv",
        scenario="results/{study}/data/scenario.json",
        surplus_change="results/{study}/data/surplus_change.csv",
    log:
        "results/{study}/logs/apply_scenario.log",
    # Ahead of the fits, so that a mistake in the scenario shows at once.
    priority: 100
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        code=fingerprint("apply_scenario"),
        scenario=lambda wildcards: study_setting(wildcards.study, "scenario"),
    script:
        "../scripts/2_prepare/apply_scenario.py"
