"""The console of a run: progress, warnings, errors and the closing summary.

Snakemake's own account of every job still goes to .snakemake/log, and each job's to its log file.
The console reads the jobs' messages from those files, so a cluster's jobs are heard as well.
"""

import logging
import os
import re
import sys
import threading
import time
from dataclasses import dataclass
from typing import Any

from snakemake.logging import ColorizingTextHandler
from snakemake_interface_logger_plugins.base import LogHandlerBase
from snakemake_interface_logger_plugins.common import LogEvent

from snakemake_logger_plugin_matchfn.job_log import FOLLOWED, JobLog
from snakemake_logger_plugin_matchfn.progress import ProgressBar, ProgressLines

REFRESH_SECONDS = 0.5
# These rules show all that they log. A download can take an hour, and the others tell the user
# how the data were read.
_NARRATED = ("download_", "read_inputs", "count_singles")
# A job's own count of its work, as in "3 of 28 markets forecast", is shown at most this often.
_PROGRESS, PROGRESS_SECONDS = re.compile(r"\d+ of \d+ "), 10
# Snakemake's remarks that explain a wait or an end. Its others are routine.
_NOTABLE = (
    "Creating conda environment",
    "Nothing to be done",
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


@dataclass
class Job:
    """`quiet_since` is when it started, or last showed its progress."""

    label: str
    log: JobLog
    local: bool
    least_level: int
    quiet_since: float
    explained: bool = False

    def shows(self, level: int, text: str, now: float) -> bool:
        """Whether this entry of its log goes to the console."""
        if _PROGRESS.match(text) and now - self.quiet_since >= PROGRESS_SECONDS:
            self.quiet_since = now
            return True
        return level >= self.least_level


class Console(LogHandlerBase):
    """Prints all as Snakemake would until jobs are to run, and from then on a selection."""

    writes_to_stream = True
    writes_to_file = False
    # Snakemake then gives this handler its own.
    has_filter = False
    has_formatter = False
    needs_rulegraph = False

    def __post_init__(self) -> None:
        chosen = self.common_settings
        stream = sys.stdout if chosen.stdout else sys.stderr
        self._usual = ColorizingTextHandler(chosen.nocolor, stream)
        more = chosen.verbose or chosen.debug_dag or chosen.printshellcmds or chosen.dryrun
        self._wants_brevity = not (more or chosen.quiet)
        if self._wants_brevity:
            os.environ[FOLLOWED] = "1"
        self._selecting = False
        self._progress: ProgressLines | ProgressBar = ProgressLines(stream)
        self._running: dict[int, Job] = {}
        self._shown: set[str] = set()
        self._done = self._total = self._reports_left = 0
        self._reports: dict[int, str] = {}
        self._closed_event = threading.Event()

    def setFormatter(self, fmt: logging.Formatter | None) -> None:
        super().setFormatter(fmt)
        self._usual.setFormatter(fmt)

    def emit(self, record: Any) -> None:
        if getattr(record, "event", None) == LogEvent.WORKFLOW_STARTED:
            # --touch runs no job, so the logs are an earlier run's. No setting tells of it.
            touching = {"--touch", "-t"} & set(record.cmd.split())
            self._selecting = self._wants_brevity and not touching
        # An exception would end the thread that brings the records, and all later messages.
        try:
            if self._selecting:
                self._select(record)
            else:
                self._usual.handle(record)
        except BrokenPipeError:  # as under `snakemake --dry-run | head`
            pass
        except Exception:
            self.handleError(record)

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
                    self._say(self.format(record), record.levelno)
            case _ if hasattr(record, "announced") or text.startswith(_NOTABLE):
                self._say(text)

    def _begin(self, stats: dict[str, int]) -> None:
        self._total, self._reports_left = stats["total"], stats.get("write_report", 0)
        if self._usual.can_color_tty():
            self._progress = ProgressBar(self._usual.stream, colours=not self._usual.nocolor)
        threading.Thread(target=self._follow, daemon=True).start()

    def _follow(self) -> None:
        while not self._closed_event.wait(REFRESH_SECONDS):
            with self.lock:
                for job in self._running.values():
                    if job.local:  # a cluster's shared disk is spared
                        self._relay(job, ended=False)
                self._show_progress()

    def _job_started(self, record: Any) -> None:
        label = " ".join([record.rule_name, *map(str, record.wildcards.values())])
        least = logging.INFO if record.rule_name.startswith(_NARRATED) else logging.WARNING
        log = JobLog(record.log, started=record.created)
        self._running[record.jobid] = Job(label, log, record.local, least, record.created)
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
            self._say(f"{job.label} failed. Its log is {', '.join(job.log.paths)}", logging.ERROR)
        elif not record.indent:  # Snakemake blames every job of a group
            self._say(self.format(record), logging.ERROR)

    def _group_failed(self, record: Any) -> None:
        members = (self._running.get(info["jobid"]) for info in record.job_error_info)
        jobs = [job for job in members if job]
        for job in jobs:
            self._relay(job, ended=True)
        if not any(job.explained for job in jobs):
            self._say(self.format(record), logging.ERROR)

    def _relay(self, job: Job, ended: bool) -> None:
        for level, text in job.log.news(ended):
            line = f"[{job.label}] {text}"
            job.explained |= level >= logging.ERROR
            # One bad setting can fail many jobs, and a retry repeats a job's warnings.
            key = text if level >= logging.ERROR else line
            if job.shows(level, text, time.time()) and key not in self._shown:
                self._shown.add(key)
                self._say(line, level)

    def _show_progress(self) -> None:
        running = ", ".join(job.label for job in self._running.values())
        self._progress.update(self._done, self._total, running)

    def _say(self, text: str, level: int = logging.INFO) -> None:
        self._progress.say(text, _COLOURS.get(level))
