"""The console of a run: progress, warnings, errors and the closing summary.

Snakemake's own account of every job still goes to .snakemake/log, and each job's to its log file.
The console reads the jobs' messages from those files, so a cluster's jobs are heard as well.
"""

import logging
import os
import re
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from snakemake.logging import LogEvent, logger

from marriage.runtime.job_log import FOLLOWED, JobLog
from marriage.runtime.progress import ProgressBar, ProgressLines

REFRESH_SECONDS = 0.5
_UP_TO_DATE = "Nothing to be done"
# Snakemake's remarks that explain a wait or an end. Its others are routine.
_NOTABLE = (
    _UP_TO_DATE,
    "Creating conda environment",
    "Shutting down",
    "Terminating processes",
    "Trying to restart",
    "Waiting at most",
    "Will exit after",
)
# What Snakemake adds to an error that the job has explained. Another exit status is news.
_ECHO = re.compile(
    r"CalledProcessError.*exit status 1\.|Exiting because a job execution", re.DOTALL
)
_COLOURS = {logging.WARNING: "yellow", logging.ERROR: "red"}


def announce(text: str) -> None:
    """Print text that the console must not take for routine."""
    logger.info(text, extra={"announced": True})


def install(workflow: Any, narrated: Sequence[str], when_up_to_date: Callable[[], None]) -> None:
    """Put the console in place of Snakemake's, unless the user chose a logger.

    Rules whose names start with one of `narrated` show all that they log.
    """
    for handler in logger.handlers:
        if handler.name == "DefaultStreamHandler":
            logger.removeHandler(handler)
            logger.addHandler(Console(handler, workflow, tuple(narrated), when_up_to_date))
            return


@dataclass
class _Job:
    label: str
    paths: list[str]
    local: bool
    least_level: int
    log: JobLog = field(init=False)
    explained: bool = False

    def __post_init__(self) -> None:
        self.log = JobLog(self.paths)


class Console(logging.Handler):
    """Passes all to Snakemake's `usual` handler until jobs are to run, and from then on selects."""

    def __init__(
        self,
        usual: Any,
        workflow: Any,
        narrated: tuple[str, ...],
        when_up_to_date: Callable[[], None],
    ) -> None:
        super().__init__()
        self._usual, self._workflow = usual, workflow
        self._narrated, self._when_up_to_date = narrated, when_up_to_date
        self._started = False
        self._progress: ProgressLines | ProgressBar = ProgressLines(usual.stream)
        self._running: dict[int, _Job] = {}
        self._shown: set[str] = set()
        self._done = self._total = self._reports_left = 0
        self._reports: dict[int, str] = {}
        self._closed_event = threading.Event()

    def emit(self, record: logging.LogRecord) -> None:
        self._started |= getattr(record, "event", None) == LogEvent.WORKFLOW_STARTED
        if self._started and _wants_brevity(self._workflow):
            self._select(record)
        else:
            self._usual.handle(record)
        if str(record.msg).startswith(_UP_TO_DATE) and not self._workflow.dryrun:
            self._when_up_to_date()

    def close(self) -> None:
        self._closed_event.set()
        self._progress.stop()
        super().close()

    def _select(self, record: Any) -> None:
        text = str(record.msg)
        match getattr(record, "event", None):
            case LogEvent.RUN_INFO if hasattr(record, "stats"):
                self._begin(record.stats)
            case LogEvent.JOB_INFO:
                self._job_started(record)
            case LogEvent.JOB_FINISHED:
                self._job_finished(record.job_id)
            case LogEvent.PROGRESS:
                self._done, self._total = record.done, record.total
                self._show_progress()
            case LogEvent.JOB_ERROR:
                self._job_failed(record)
            case LogEvent.GROUP_ERROR:
                self._group_failed(record)
            case _ if record.levelno >= logging.WARNING:
                if not _ECHO.search(text):
                    self._say(self._usual.format(record), record.levelno)
            case _ if hasattr(record, "announced") or text.startswith(_NOTABLE):
                self._say(text)

    def _begin(self, stats: dict[str, int]) -> None:
        os.environ[FOLLOWED] = "1"
        self._total, self._reports_left = stats["total"], stats.get("write_report", 0)
        logs = ", ".join(map(os.path.relpath, self._workflow.logger_manager.get_logfile()))
        self._say(f"Running. The details go to results/*/logs and {logs}")
        if self._usual.can_color_tty():
            self._progress = ProgressBar(self._usual.stream, colours=not self._usual.nocolor)
        threading.Thread(target=self._follow, daemon=True).start()

    def _follow(self) -> None:
        while not self._closed_event.wait(REFRESH_SECONDS):
            with self.lock:  # type: ignore[union-attr]
                for job in self._running.values():
                    if job.local:  # a cluster's shared disk is spared
                        self._relay(job, ended=False)
                self._show_progress()

    def _job_started(self, record: Any) -> None:
        label = " ".join([record.rule_name, *map(str, record.wildcards.values())])
        least = logging.INFO if record.rule_name.startswith(self._narrated) else logging.WARNING
        self._running[record.jobid] = _Job(label, list(record.log), record.local, least)
        if record.rule_name == "write_report":
            self._reports[record.jobid] = record.output[0]

    def _job_finished(self, jobid: int) -> None:
        if job := self._running.pop(jobid, None):
            self._relay(job, ended=True)
        if report := self._reports.pop(jobid, None):
            self._reports_left -= 1
            if self._reports_left > 0:  # the summary follows the last
                self._say(f"{report} is ready. The run goes on.")

    def _job_failed(self, record: Any) -> None:
        job = self._running.pop(record.jobid, None)
        if job:
            self._relay(job, ended=True)
        if job and job.explained:
            self._say(f"{job.label} failed. Its log is {', '.join(job.paths)}", logging.ERROR)
        elif not record.indent:  # Snakemake blames every job of a group
            self._say(self._usual.format(record), logging.ERROR)

    def _group_failed(self, record: Any) -> None:
        members = (self._running.get(info["jobid"]) for info in record.job_error_info)
        jobs = [job for job in members if job]
        for job in jobs:
            self._relay(job, ended=True)
        if not any(job.explained for job in jobs):
            self._say(self._usual.format(record), logging.ERROR)

    def _relay(self, job: _Job, ended: bool) -> None:
        for level, text in job.log.news(ended):
            line = f"[{job.label}] {text}"
            job.explained |= level >= logging.ERROR
            # One bad setting can fail many jobs, and a retry repeats a job's warnings.
            key = text if level >= logging.ERROR else line
            if level >= job.least_level and key not in self._shown:
                self._shown.add(key)
                self._say(line, level)

    def _show_progress(self) -> None:
        running = ", ".join(job.label for job in self._running.values())
        self._progress.update(self._done, self._total, running)

    def _say(self, text: str, level: int = logging.INFO) -> None:
        self._progress.say(text, _COLOURS.get(level))


def _wants_brevity(workflow: Any) -> bool:
    """A run of jobs, for which the user has asked for neither more nor less output."""
    chosen = workflow.output_settings
    asked = chosen.verbose or chosen.debug_dag or chosen.printshellcmds or chosen.quiet
    return workflow.is_main_process and not (asked or chosen.dryrun or workflow.touch)
