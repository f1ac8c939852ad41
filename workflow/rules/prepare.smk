# From the built-in studies' raw files to their tidy tables.


rule prepare_choo_siow:
    input:
        wheel=f"{RAW_CHOO_SIOW}/{locations.WHEEL}.whl",
    output:
        available="results/choo_siow/data/available.csv",
        marriages="results/choo_siow/data/marriages.csv",
        traits="results/choo_siow/data/traits.json",
        provenance="results/choo_siow/data/provenance.json",
    log:
        "results/choo_siow/logs/prepare_choo_siow.log",
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(700),
        runtime=minutes(5),
    params:
        code=fingerprint("prepare_choo_siow"),
    script:
        "../scripts/2_prepare/prepare_choo_siow.py"


rule generate_stand_in:
    output:
        cps_codebook=locations.stand_in_extract(RAW_STAND_IN, "cps").codebook,
        cps_data=locations.stand_in_extract(RAW_STAND_IN, "cps").data,
        usa_codebook=locations.stand_in_extract(RAW_STAND_IN, "usa").codebook,
        usa_data=locations.stand_in_extract(RAW_STAND_IN, "usa").data,
        marriages=[f"{RAW_STAND_IN}/{name}.zip" for name in MARRIAGE_NAMES],
    log:
        "results/us1987_synthetic/logs/generate_stand_in.log",
    benchmark:
        "results/us1987_synthetic/benchmarks/generate_stand_in.tsv"
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(15),
    params:
        code=fingerprint("generate_stand_in"),
        settings=config["synthetic"] | us1987_settings("cps_year", "marriage_years"),
    script:
        "../scripts/1_retrieve/generate_stand_in.py"


rule count_singles:
    input:
        unpack(extract_files("cps")),
    output:
        available=MARKET["available"],
        traits=MARKET["traits"],
        report="results/{study}/data/sources/cps.json",
    log:
        "results/{study}/logs/count_singles.log",
    benchmark:
        "results/{study}/benchmarks/count_singles.tsv"
    wildcard_constraints:
        study=any_of(PAPER_STUDIES),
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
        years=marriage_files,
        available=MARKET["available"],
    output:
        marriages=MARKET["marriages"],
        report="results/{study}/data/sources/marriages.json",
    log:
        "results/{study}/logs/count_marriages.log",
    benchmark:
        "results/{study}/benchmarks/count_marriages.tsv"
    wildcard_constraints:
        study=any_of(PAPER_STUDIES),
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
        unpack(extract_files("usa")),
    output:
        shares="results/{study}/data/sources/census_eligibility.csv",
        report="results/{study}/data/sources/census.json",
    log:
        "results/{study}/logs/measure_eligibility.log",
    benchmark:
        "results/{study}/benchmarks/measure_eligibility.tsv"
    wildcard_constraints:
        study=any_of(PAPER_STUDIES),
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
        shares=["results/{study}/data/sources/census_eligibility.csv"] if NEEDS_CENSUS else [],
    output:
        eligibility="results/{study}/data/eligibility.csv",
        effects="results/{study}/data/aid_effects.csv",
    log:
        "results/{study}/logs/compute_aid_effects.log",
    wildcard_constraints:
        study=any_of(PAPER_STUDIES),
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
            source=["cps", "marriages", "census"] if NEEDS_CENSUS else ["cps", "marriages"],
        ),
    output:
        provenance="results/{study}/data/provenance.json",
        flow="results/{study}/data/sample_flow.csv",
    log:
        "results/{study}/logs/record_provenance.log",
    wildcard_constraints:
        study=any_of(PAPER_STUDIES),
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
