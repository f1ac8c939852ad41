"""From the built-in studies' raw files to their tidy tables."""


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
        mem_mb=memory(400),
        runtime=minutes(5),
    params:
        code=fingerprint("prepare_choo_siow"),
    script:
        "../scripts/prepare_choo_siow.py"
