# The course of a run: the order of the studies, the console and the closing summary.
# A workflow that uses this one as a module keeps its own.

import gc

from marriage.exhibits.summary import closing_summary
from marriage.runtime import console
from marriage.runtime.forking import fork_jobs
from marriage.runtime.scheduling import keep_one_timer

# Real data come first, so that a newcomer has a real report early. A rule's own priority is
# added to its study's.
STUDY_PRIORITY = {"us1987": 2000, "us1987_synthetic": 1000, "experiments": 0}
FIRST = 3000


def by_study(rule):
    own = rule.priority
    folder = next((Path(file).parts[1] for file in rule.log), None)
    return lambda wildcards: own + STUDY_PRIORITY.get(wildcards.get("study", folder), FIRST)


def summarise():
    reports = [Path(job.output[0]) for job in workflow.dag.jobs if job.rule.name == "write_report"]
    names = [*settings.BUILT_IN_STUDIES, *USER_STUDIES]
    studies = sorted((r.parent for r in reports if r.is_file()), key=lambda s: names.index(s.name))
    if studies:
        console.announce(closing_summary({s: study_outline(s.name).has_scenario for s in studies}))


if workflow.modifier.is_main_snakefile():
    for each in workflow.rules:
        each.priority = by_study(each)
    # A download can take an hour, and the rest tell the user how the data were read.
    console.install(workflow, ("download_", "read_inputs", "count_singles"), summarise)
    gc.freeze()  # what has been imported is never garbage, so collections may skip it


onstart:
    keep_one_timer(workflow.scheduler)
    if workflow.local_exec and workflow.is_main_process:
        fork_jobs()
    # If NBER refuses, IPUMS's long downloads and the other studies must not stop for it.
    if any(job.rule.name == "download_marriages" for job in workflow.dag.needrun_jobs()):
        workflow.scheduler.keepgoing = True


onsuccess:
    summarise()
