# What the checks of a study read.


def checked_fits(wildcards):
    # First, so that the fits join the DAG only once a user's files have been read.
    several = len(study_outline(wildcards.study).markets) > 1
    design = DESIGN.format(study=wildcards.study)
    return {
        "design": design,
        "summaries": every_fit("summary.json")(wildcards),
        "sharing": [f"results/{wildcards.study}/markets/sharing.json"] if several else [],
    }
