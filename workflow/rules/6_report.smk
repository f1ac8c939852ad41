# Tables, figures and the report. docs/exhibits.md lists them, and marriage/exhibits/catalogue.py
# says what each reads.

from marriage.exhibits.catalogue import EXHIBITS
from marriage.planning import exhibits
from marriage.planning.resources import memory, minutes
from marriage.replication.configs import study_config
from marriage.runtime.fingerprint import fingerprint


report: "../report/workflow.rst"


# This rule and the next make one exhibit that no batch below holds, or say why a study lacks it.
rule write_table:
    input:
        unpack(lambda w: exhibits.alone(plan(w), w.exhibit).inputs()),
    output:
        csv="results/{study}/tables/{exhibit}.csv",
        tex="results/{study}/tables/{exhibit}.tex",
        html=report(
            "results/{study}/tables/{exhibit}.html",
            caption="../report/exhibit.rst",
            category="{study}",
            subcategory=lambda w: EXHIBITS[w.exhibit].section,
            labels=lambda w: exhibits.labels(EXHIBITS[w.exhibit]),
        ),
    log:
        "results/{study}/logs/write_table/{exhibit}.log",
    wildcard_constraints:
        exhibit=any_of(exhibits.names_in("tables")),
    priority: lambda w: plan(w).priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        code=lambda w: exhibits.alone(plan(w), w.exhibit).code,
        exhibits=lambda w: [w.exhibit],
        study="{study}",
    script:
        "../scripts/6_report/write_table.py"


rule draw_figure:
    input:
        unpack(lambda w: exhibits.alone(plan(w), w.exhibit).inputs()),
    output:
        pdf="results/{study}/figures/{exhibit}.pdf",
        png=report(
            "results/{study}/figures/{exhibit}.png",
            caption="../report/exhibit.rst",
            category="{study}",
            subcategory=lambda w: EXHIBITS[w.exhibit].section,
            labels=lambda w: exhibits.labels(EXHIBITS[w.exhibit]),
        ),
    log:
        "results/{study}/logs/draw_figure/{exhibit}.log",
    wildcard_constraints:
        exhibit=any_of(exhibits.names_in("figures")),
    priority: lambda w: plan(w).priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        code=lambda w: exhibits.alone(plan(w), w.exhibit).code,
        exhibits=lambda w: [w.exhibit],
        study="{study}",
    script:
        "../scripts/6_report/draw_figure.py"


# The same scripts make most exhibits in batches. Each batch is a rule, since a rule's outputs
# cannot vary with the study. It has no wildcards, so Snakemake prefers it to the two above.
for study in STUDIES:
    for batch in exhibits.batches(plan_of(study)):

        rule:
            name:
                f"make_{study}_{batch.name}"
            input:
                unpack(batch.inputs),
            output:
                [f"results/{study}/{file}" for each in batch.exhibits for file in each.files[:-1]],
                [
                    report(
                        f"results/{study}/{each.files[-1]}",
                        caption="../report/exhibit.rst",
                        category=study,
                        subcategory=each.section,
                        labels=exhibits.labels(each),
                    )
                    for each in batch.exhibits
                ],
            log:
                f"results/{study}/logs/{batch.script}/{batch.name}.log",
            priority: batch.study.priority
            group:
                group_of(batch.script)
            conda:
                "../../envs/environment.yaml"
            resources:
                **{"mem_mb": memory(1000), "runtime": minutes(5)} | resources_of(batch.script),
            params:
                code=batch.code,
                exhibits=[each.name for each in batch.exhibits],
                study=study,
                script=batch.script,
            script:
                "../scripts/6_report/{params.script}.py"


rule write_report:
    input:
        results=lambda w: exhibits.report_results(plan(w)),
        exhibits=lambda w: exhibits.report_exhibits(plan(w), workflow.non_local_exec),
        asymmetric_fits=lambda w: exhibits.report_asymmetric_fits(plan(w)),
        layout=sorted(
            file
            for kind in ("css", "jinja", "js")
            for file in ROOT.glob(f"workflow/report/*.{kind}")
        ),
    output:
        page=report(
            "results/{study}/report.html",
            caption="../report/page.rst",
            category="{study}",
            subcategory="Overview",
            labels={"exhibit": "The study's report"},
        ),
        # Written with the report, so that the two always describe the same results.
        run="results/{study}/run.json",
    log:
        "results/{study}/logs/write_report.log",
    priority: lambda w: plan(w).priority
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        code=fingerprint("write_report"),
        config=lambda w: study_config(config, w.study),
    script:
        "../scripts/6_report/write_report.py"
