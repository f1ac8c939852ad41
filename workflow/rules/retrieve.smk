"""Downloads."""

# Each rule matches only the files that are missing when the run starts. A finished download is
# thus a plain input, which no rerun, --forceall or --delete-all-output removes or fetches again.


include: "sources.smk"


localrules:
    download_choo_siow,


rule download_choo_siow:
    output:
        wheel=f"{RAW_CHOO_SIOW}/{{wheel}}.whl",
    log:
        "results/choo_siow/logs/download_{wheel}.log",
    wildcard_constraints:
        wheel=any_of(locations.not_in_place(RAW_CHOO_SIOW, [locations.WHEEL], ".whl")),
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(300),
        runtime=minutes(15),
    params:
        downloads=config["downloads"],
    script:
        "../scripts/download_choo_siow.py"
