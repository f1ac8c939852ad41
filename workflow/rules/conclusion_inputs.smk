# What the checks of a study read.


def checked_fits(wildcards):
    study_outline(wildcards.study)  # the fits join the DAG only once a user's files have been read
    design = DESIGN.format(study=wildcards.study)
    return {"design": design, "summaries": every_fit("summary.json")(wildcards)}
