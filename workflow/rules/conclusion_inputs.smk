# What the conclusion and the checks of a study read.


def sharing_test(wildcards):
    several = len(study_outline(wildcards.study).markets) > 1
    return [f"results/{wildcards.study}/markets/sharing.json"] if several else []


def checked_fits(wildcards):
    return {
        # First, so that the fits join the DAG only once a user's files have been read.
        "sharing": sharing_test(wildcards),
        "design": DESIGN.format(study=wildcards.study),
        "summaries": every_fit("summary.json")(wildcards),
    }


def frame_files(wildcards):
    return exhibits.frame_files(plan(wildcards))
