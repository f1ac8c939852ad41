# Matching function equilibria: data, fits, counterfactuals, exhibits and a report per study.

from snakemake.utils import min_version

min_version("9.27")


# Loads the defaults under the user's config and checks the result before any job.
include: "workflow/rules/common.smk"
include: "workflow/rules/1_retrieve.smk"
include: "workflow/rules/2_prepare.smk"
include: "workflow/rules/3_fit.smk"
include: "workflow/rules/4_analyse.smk"
include: "workflow/rules/4_analyse_markets.smk"
include: "workflow/rules/5_conclude.smk"
include: "workflow/rules/6_report.smk"
include: "workflow/rules/6_report_package.smk"
include: "workflow/rules/7_experiments.smk"
include: "workflow/rules/run.smk"


from marriage.planning.on_request import bootstraps


rule all:
    default_target: True
    input:
        # The JSON files are named so that a finished study that lacks one is brought up to date.
        lambda w: expand(
            "results/{study}/{file}",
            study=default_studies(),
            file=["report.html", "checks.json", "run.json"],
        ),
        # So are the saved fits, which a study of release 0.2.0 lacks.
        lambda w: [
            file
            for study in default_studies()
            for file in plan_of(study).each_model("fits/symmetric/{model}/fit.zip")
        ],
        expand(
            "results/experiments/tables/{table}.{format}",
            table=default_experiments(),
            format=["csv", "tex"],
        ),


# On request: the bootstrap of every scenario in the default run.
rule bootstrap:
    input:
        lambda w: [
            file
            for study in default_studies()
            for file in bootstraps(plan_of(study), config["bootstrap"]["models"])
        ],
