# Matching function equilibria: data, fits, counterfactuals, exhibits and a report per study.

from snakemake.utils import min_version

min_version("9.27")


# Loads the defaults under the user's config and checks the result before any job.
include: "workflow/rules/common.smk"
include: "workflow/rules/retrieve.smk"
include: "workflow/rules/prepare.smk"
include: "workflow/rules/panel.smk"
include: "workflow/rules/market.smk"
include: "workflow/rules/fit.smk"
include: "workflow/rules/counterfactual.smk"
include: "workflow/rules/several_markets.smk"
include: "workflow/rules/conclusions.smk"
include: "workflow/rules/measures.smk"
include: "workflow/rules/exhibits.smk"
include: "workflow/rules/experiments.smk"
include: "workflow/rules/run.smk"


rule all:
    default_target: True
    input:
        default_targets,
