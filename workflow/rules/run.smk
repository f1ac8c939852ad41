# The start of a run, and its end: the summary, and any files that are damaged or out of date.
# A workflow that uses this one as a module keeps its own.

import gc
import os
from pathlib import Path

from marriage.exhibits.summary import closing_summary
from marriage.planning import on_request, outdated
from marriage.runtime.announcements import WhenUpToDate, announce, without_traceback
from marriage.runtime.forking import fork_jobs
from marriage.storage.damage import damaged_among
from marriage.storage.records import settings_checksums, study_folder


def jobs_of(study):
    folder = Path("results", study)
    return [job for job in workflow.dag.jobs if folder in map(study_folder, job.output)]


def conclude():
    """Name any damaged result, and sum up and look over the studies whose reports were asked for.

    Only for those does the run know every file that belongs.
    """
    asked = {job.wildcards.study for job in workflow.dag.jobs if job.rule.name == "write_report"}
    results = [str(file) for job in workflow.dag.jobs for file in job.output if study_folder(file)]
    damaged = damaged_among(results)
    summed_up, warnings = {}, [f"Warning: {error}" for error in damaged.values()]
    for name in STUDIES:
        folder = Path("results", name)
        if name not in asked or not (folder / "report.html").is_file():
            continue
        jobs = jobs_of(name)
        # No summary is drawn from damaged results, but it reads no exhibit.
        doubtful = [Path(file) for file in damaged if study_folder(file) == folder]
        # Snakemake keeps a report whose checkpoint was deleted, and then knows only some jobs.
        deciding = [file for job in jobs if job.is_checkpoint for file in job.output]
        if gone := [file for file in deciding if not Path(file).is_file()]:
            warnings.append(f"Warning: {gone[0]} is gone. Run again with --forcerun {gone[0]}")
        elif all(file.parent.name in ("tables", "figures") for file in doubtful):
            summed_up[folder] = plan_of(name).outline().scenarios
            warnings += look_for_outdated(plan_of(name), jobs)
    if summed_up:
        announce(closing_summary(summed_up))
    if warnings:
        logger.warning("\n".join(["", *warnings]))


def look_for_outdated(study, jobs):
    """Write the script that removes the study's outdated files, and return a notice of them."""
    planned = {str(file): {} for job in jobs for file in job.input}
    for job in jobs:
        planned |= dict.fromkeys(map(str, job.output), settings_checksums(job.params))
    models = [*study.models, *config["bootstrap"]["models"]]
    draws = settings_checksums({"plan": rules.draw_bootstrap.params.plan})
    allowed = {file: draws for file in on_request.bootstrap_chunks(study, models)}
    allowed |= {file: {} for file in on_request.bootstraps(study, models)}
    allowed[study.file("package.zip")] = {}

    def has_rule(file):
        return any(rule.is_producer(file) for rule in workflow.rules)

    folder = Path("results", study.name)
    script = outdated.script_path(folder)
    files = outdated.outdated_files(folder, planned, allowed, has_rule)
    if not files:
        script.unlink(missing_ok=True)
        return []
    outdated.write_script(folder, files)
    # Under --directory, the user's shell is in another folder.
    elsewhere = Path(workflow.workdir_init) != Path.cwd()
    return [outdated.notice(folder, files, str(script.absolute() if elsewhere else script))]


if Path(workflow.basedir).resolve() == ROOT:
    logger.addFilter(without_traceback)
    if not workflow.dryrun:
        logger.addHandler(WhenUpToDate(conclude))
    gc.freeze()  # what has been imported is never garbage, so collections may skip it


onstart:
    logs = ", ".join(map(os.path.relpath, log))
    announce(f"Running. The details go to results/*/logs and {logs}")
    # This run may bring up to date the files that an earlier one listed for removal.
    for name in filter(jobs_of, STUDIES):
        outdated.script_path(Path("results", name)).unlink(missing_ok=True)
    if workflow.local_exec:
        fork_jobs()


onsuccess:
    conclude()
