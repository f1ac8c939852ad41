# The built-in study of several markets, choo_siow_panel: its download and its tidy tables.

from marriage.sources.choo_siow import panel_files

RAW_PANEL = f"{RAW}/choo_siow_panel"


# As in retrieve.smk, it matches only the files that are missing when the run starts.
rule download_panel:
    output:
        file=f"{RAW_PANEL}/{{stem}}.RData",
    log:
        "results/choo_siow_panel/logs/download_{stem}.log",
    wildcard_constraints:
        stem=any_of(
            locations.not_in_place(
                RAW_PANEL, [panel_files.AVAILABLE, panel_files.MARRIAGES], ".RData"
            )
        ),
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


rule prepare_panel:
    input:
        available=panel_files.locate(panel_files.AVAILABLE, RAW_PANEL, RAW_CHOO_SIOW),
        marriages=panel_files.locate(panel_files.MARRIAGES, RAW_PANEL, RAW_CHOO_SIOW),
    output:
        available="results/choo_siow_panel/data/available.csv",
        marriages="results/choo_siow_panel/data/marriages.csv",
        traits="results/choo_siow_panel/data/traits.json",
        provenance="results/choo_siow_panel/data/provenance.json",
    log:
        "results/choo_siow_panel/logs/prepare_panel.log",
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(700),
        runtime=minutes(5),
    params:
        code=fingerprint("prepare_panel"),
    script:
        "../scripts/2_prepare/prepare_panel.py"
