# Tables, figures and the report. docs/exhibits.md lists them.


include: "exhibit_inputs.smk"


report: "../report/workflow.rst"


# A checkpoint, since the best ETU model decides which fits and files come next.
checkpoint select_models:
    input:
        summaries=every_fit("summary.json"),
    output:
        selection="results/{study}/fits/selection.json",
    log:
        "results/{study}/logs/select_models.log",
    localrule: True
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(500),
        runtime=minutes(5),
    params:
        code=fingerprint("select_models"),
        models=study_models,
    script:
        "../scripts/3_fit/select_models.py"


rule write_table:
    input:
        results=exhibit_results,
        resource=exhibit_resource,
    output:
        csv="results/{study}/tables/{exhibit}.csv",
        tex="results/{study}/tables/{exhibit}.tex",
        html=in_snakemake_report("results/{study}/tables/{exhibit}.html"),
    log:
        "results/{study}/logs/write_table/{exhibit}.log",
    wildcard_constraints:
        exhibit=exhibits_in("tables"),
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        code=exhibit_code("write_table"),
        maker=of_exhibit("maker"),
        title=of_exhibit("title"),
    script:
        "../scripts/6_report/write_table.py"


rule draw_figure:
    input:
        results=exhibit_results,
        resource=exhibit_resource,
    output:
        pdf="results/{study}/figures/{exhibit}.pdf",
        png=in_snakemake_report("results/{study}/figures/{exhibit}.png"),
    log:
        "results/{study}/logs/draw_figure/{exhibit}.log",
    wildcard_constraints:
        exhibit=exhibits_in("figures"),
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        code=exhibit_code("draw_figure"),
        maker=of_exhibit("maker"),
        option=of_exhibit("option"),
        title=of_exhibit("title"),
    script:
        "../scripts/6_report/draw_figure.py"


rule write_report:
    input:
        results=report_results,
        exhibits=report_exhibits,
        asymmetric_fits=report_asymmetric_fits,
        template=ROOT / "workflow/report/report.html.jinja",
        stylesheet=ROOT / "workflow/report/report.css",
    output:
        page=report(
            "results/{study}/report.html",
            caption="../report/page.rst",
            category="{study}",
            subcategory="Overview",
            labels={"exhibit": "The study's report"},
        ),
    log:
        "results/{study}/logs/write_report.log",
    conda:
        "../../envs/environment.yaml"
    resources:
        mem_mb=memory(1000),
        runtime=minutes(5),
    params:
        code=fingerprint("write_report"),
    script:
        "../scripts/6_report/write_report.py"
