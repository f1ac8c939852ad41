# The raw files of the built-in studies: downloads, and a stand-in for the paper's.
#
# Downloads run on the submitting machine, since cluster nodes may have no network. Each retries by
# itself where that can help, so Snakemake's retries are off. The paper's files are mostly waited
# for: they take no core, and all start at once.

from marriage.planning.resources import memory, minutes
from marriage.runtime.fingerprint import fingerprint
from marriage.sources import locations
from marriage.sources.choo_siow import panel_files


# Each rule matches only the files that are missing when the run starts. A finished download is
# thus a plain input, which no rerun, --forceall or --delete-all-output removes or fetches again.
rule download_choo_siow:
    output:
        wheel=f"{RAW.choo_siow}/{{wheel}}.whl",
    log:
        "results/choo_siow/logs/download_{wheel}.log",
    wildcard_constraints:
        wheel=any_of(locations.not_in_place(RAW.choo_siow, [locations.WHEEL], ".whl")),
    priority: plan_of("choo_siow").priority
    retries: 0
    localrule: True
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(300),
        runtime=minutes(15),
    params:
        downloads=config["downloads"],
    script:
        "../scripts/1_retrieve/download_choo_siow.py"


rule download_panel:
    output:
        file=f"{RAW.panel}/{{stem}}.RData",
    log:
        "results/choo_siow_panel/logs/download_{stem}.log",
    wildcard_constraints:
        stem=any_of(
            locations.not_in_place(
                RAW.panel, [panel_files.AVAILABLE, panel_files.MARRIAGES], ".RData"
            )
        ),
    priority: plan_of("choo_siow_panel").priority
    retries: 0
    localrule: True
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(300),
        runtime=minutes(15),
    params:
        downloads=config["downloads"],
    script:
        "../scripts/1_retrieve/download_panel.py"


# The script takes the key from the environment, so that Snakemake never records it.
rule download_extract:
    output:
        codebook=f"{RAW.us1987}/{{extract}}.xml",
        data=f"{RAW.us1987}/{{extract}}.dat.gz",
    log:
        "results/us1987/logs/download_{extract}.log",
    wildcard_constraints:
        extract=any_of(
            locations.not_in_place(RAW.us1987, RAW.extract_names.values(), ".xml", ".dat.gz")
        ),
    priority: plan_of("us1987").priority + 2000
    retries: 0
    localrule: True
    conda:
        "../../envs/environment.yaml"
    threads: 0
    resources:
        mem_mb=memory(400),
        runtime=minutes(240),
    params:
        downloads=config["downloads"],
    script:
        "../scripts/1_retrieve/download_extract.py"


rule download_marriages:
    output:
        archive=f"{RAW.us1987}/{{archive}}.zip",
    log:
        "results/us1987/logs/download_{archive}.log",
    wildcard_constraints:
        archive=any_of(locations.not_in_place(RAW.us1987, RAW.marriage_names, ".zip")),
    priority: plan_of("us1987").priority + 2000
    retries: 0
    localrule: True
    conda:
        "../../envs/environment.yaml"
    threads: 0
    resources:
        mem_mb=memory(300),
        runtime=minutes(60),
    params:
        downloads=config["downloads"],
        years=config["us1987"]["marriage_years"],
    script:
        "../scripts/1_retrieve/download_marriages.py"


rule generate_stand_in:
    output:
        cps_codebook=locations.stand_in_extract(RAW.stand_in, "cps").codebook,
        cps_data=locations.stand_in_extract(RAW.stand_in, "cps").data,
        usa_codebook=locations.stand_in_extract(RAW.stand_in, "usa").codebook,
        usa_data=locations.stand_in_extract(RAW.stand_in, "usa").data,
        marriages=RAW.marriages("us1987_synthetic"),
    log:
        "results/us1987_synthetic/logs/generate_stand_in.log",
    benchmark:
        "results/us1987_synthetic/benchmarks/generate_stand_in.tsv"
    priority: plan_of("us1987_synthetic").priority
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
