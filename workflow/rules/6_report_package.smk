# On request: a study's replication package. See docs/replication.md.

from marriage.planning import exhibits
from marriage.planning.resources import memory, minutes
from marriage.replication.configs import study_config
from marriage.replication.software import source_checksum


rule write_package:
    input:
        run="results/{study}/run.json",
        report="results/{study}/report.html",
        provenance="results/{study}/data/provenance.json",
        exhibits=lambda w: exhibits.report_exhibits(plan(w), workflow.non_local_exec),
    output:
        "results/{study}/package.zip",
    log:
        "results/{study}/logs/write_package.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        # The package holds all of the source, so any edit to it counts.
        code=lambda w: source_checksum(),
        config=lambda w: study_config(config, w.study),
    script:
        "../scripts/6_report/write_package.py"
