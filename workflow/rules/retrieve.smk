# The downloads. They run on the submitting machine, since cluster nodes may have no network.
# Each retries by itself where that can help, so Snakemake's retries are off.
# The paper's files are mostly waited for: they take no core, and all start at once.


include: "sources.smk"


# Each rule matches only the files that are missing when the run starts. A finished download is
# thus a plain input, which no rerun, --forceall or --delete-all-output removes or fetches again.
rule download_choo_siow:
    output:
        wheel=f"{RAW_CHOO_SIOW}/{{wheel}}.whl",
    log:
        "results/choo_siow/logs/download_{wheel}.log",
    wildcard_constraints:
        wheel=any_of(locations.not_in_place(RAW_CHOO_SIOW, [locations.WHEEL], ".whl")),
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


# The script takes the key from the environment, so that Snakemake never records it.
rule download_extract:
    output:
        codebook=f"{RAW_US1987}/{{extract}}.xml",
        data=f"{RAW_US1987}/{{extract}}.dat.gz",
    log:
        "results/us1987/logs/download_{extract}.log",
    wildcard_constraints:
        extract=any_of(
            locations.not_in_place(RAW_US1987, EXTRACT_NAMES.values(), ".xml", ".dat.gz")
        ),
    priority: 2000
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
        archive=f"{RAW_US1987}/{{archive}}.zip",
    log:
        "results/us1987/logs/download_{archive}.log",
    wildcard_constraints:
        archive=any_of(locations.not_in_place(RAW_US1987, MARRIAGE_NAMES, ".zip")),
    priority: 2000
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
