# What each exhibit and report reads, from the catalogue in marriage/exhibits.

import json

from marriage.exhibits import inputs as exhibit_files
from marriage.exhibits.catalogue import EXHIBITS, exhibits_of


def exhibits_in(folder):
    return any_of(name for name, exhibit in EXHIBITS.items() if exhibit.folder == folder)


def in_study(study, names):
    return [f"results/{study}/{name}" for name in names]


def plan_of(study):
    return study_outline(study), study_setting(study, "models")


def selection_of(study):
    """A function that waits until the study's models have been compared."""
    return lambda: json.loads(
        Path(checkpoints.select_models.get(study=study).output.selection).read_bytes()
    )


def exhibit_results(wildcards):
    study, exhibit = wildcards.study, EXHIBITS[wildcards.exhibit]
    offered = exhibits_of(*plan_of(study))
    if exhibit not in offered:
        names = ", ".join(other.name for other in offered if other.folder == exhibit.folder)
        raise WorkflowError(
            f"The traits, models and scenario of the study {study} do not allow {exhibit.name}. "
            f"Its {exhibit.folder} are {names}."
        )
    return in_study(
        study, exhibit_files.exhibit_inputs(exhibit, *plan_of(study), selection_of(study))
    )


def exhibit_resource(wildcards):
    file = EXHIBITS[wildcards.exhibit].resource
    return [ROOT / "resources" / file] if file else []


def report_files(study, exhibits):
    names = exhibit_files.report_inputs(*plan_of(study))
    return in_study(study, (n for n in names if n.startswith(("tables/", "figures/")) == exhibits))


def report_results(wildcards):
    return report_files(wildcards.study, exhibits=False)


def report_exhibits(wildcards):
    # First, so that the fits join the DAG only once a user's files have been read.
    files = report_files(wildcards.study, exhibits=True)
    # They enter the DAG only after the selection, in two cases. On a cluster they share a job with
    # the report, and Snakemake corrupts a group of jobs that a checkpoint changes. In a user's
    # study one checkpoint has added them, and Snakemake would not revisit them for a second that
    # is up to date: the report would show the figures of an earlier scenario.
    if workflow.non_local_exec or wildcards.study in USER_STUDIES:
        selection_of(wildcards.study)()
    return files


def report_asymmetric_fits(wildcards):
    study = wildcards.study
    return in_study(study, exhibit_files.asymmetric_inputs(*plan_of(study), selection_of(study)))


def of_exhibit(field):
    return lambda wildcards: getattr(EXHIBITS[wildcards.exhibit], field)


def exhibit_code(script):
    """The script's code and this exhibit's alone, so that editing another redraws nothing here."""
    return lambda wildcards: fingerprint(script, EXHIBITS[wildcards.exhibit].module)


def in_snakemake_report(path):
    def labels(wildcards):
        exhibit = EXHIBITS[wildcards.exhibit]
        return {"exhibit": exhibit.title, "in the paper": exhibit.number or "no"}

    return report(
        path,
        caption="../report/exhibit.rst",
        category="{study}",
        subcategory=of_exhibit("section"),
        labels=labels,
    )
