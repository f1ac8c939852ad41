# The start of a run, and its closing summary.
# A workflow that uses this one as a module keeps its own.

import gc
import os
from pathlib import Path

from marriage.exhibits.summary import closing_summary
from marriage.runtime.announcements import WhenUpToDate, announce
from marriage.runtime.forking import fork_jobs


def summarise():
    """Sum up the studies whose reports were asked for."""
    asked = {job.wildcards.study for job in workflow.dag.jobs if job.rule.name == "write_report"}
    studies = {}
    for name in STUDIES:
        folder = Path("results", name)
        if name in asked and (folder / "report.html").is_file():
            studies[folder] = plan_of(name).outline().scenarios
    if studies:
        announce(closing_summary(studies))


if Path(workflow.basedir).resolve() == ROOT:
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
