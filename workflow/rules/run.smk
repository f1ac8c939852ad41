# The course of a run: the order of the studies, the console and the closing summary.
# A workflow that uses this one as a module keeps its own.

import gc
import os

from marriage.exhibits.summary import closing_summary
from marriage.runtime.announcements import WhenUpToDate, announce
from marriage.runtime.forking import fork_jobs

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
        announce(closing_summary({s: study_outline(s.name).has_scenario for s in studies}))


if Path(workflow.basedir).resolve() == ROOT:
    for each in workflow.rules:
        each.priority = by_study(each)
    if not workflow.dryrun:
        logger.addHandler(WhenUpToDate(summarise))
    gc.freeze()  # what has been imported is never garbage, so collections may skip it


onstart:
    logs = ", ".join(map(os.path.relpath, log))
    announce(f"Running. The details go to results/*/logs and {logs}")
    if workflow.local_exec:
        fork_jobs()


onsuccess:
    summarise()
