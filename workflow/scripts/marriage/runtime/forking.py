"""Starts local jobs as forks of a process that has their imports already.

Importing pandas, SciPy and matplotlib takes a second, which is more than most jobs' own work.
Each job still has a process of its own, and the results are the same to the byte.
"""

import atexit
import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import psutil
from snakemake.benchmark import benchmarked
from snakemake.script import PythonScript

SWITCH = "MATCHFN_FORK_JOBS"
# What Snakemake sets for a job of one thread. BLAS reads them as it is imported.
_ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR")
}

_start_afresh = PythonScript.execute_script
_idle: list["_Server"] = []


def fork_jobs() -> None:
    """From now on. Only on Linux, since macOS's own libraries do not survive a fork."""
    if sys.platform == "linux" and os.environ.get(SWITCH) != "0":
        PythonScript.execute_script = _execute_script
        atexit.register(_stop_servers)


def _execute_script(script: Any, fname: str, edit: bool = False) -> None:
    elsewhere = script.conda_env or script.container_img or script.env_modules or script.shadow_dir
    if elsewhere or script.threads != 1:
        return _start_afresh(script, fname, edit)
    try:
        server = _idle.pop()
    except IndexError:
        server = _Server()
    status = server.run(fname, script.resources.get("tmpdir"), script.bench_record)
    if server.process.poll() is None:
        _idle.append(server)
    if status:
        raise subprocess.CalledProcessError(status, f"{sys.executable} {fname}")


def _stop_servers() -> None:
    # Waiting also adds the jobs' CPU time to the run's.
    while _idle:
        _idle.pop().stop()


class _Server:
    def __init__(self) -> None:
        (their_requests, requests), (replies, their_replies) = os.pipe(), os.pipe()
        theirs = (their_requests, their_replies)
        # -P keeps the working folder's own Python files from hiding modules of the same name.
        command = [sys.executable, "-P", "-m", "marriage.runtime.fork_server", *map(str, theirs)]
        self.process = subprocess.Popen(command, pass_fds=theirs, env=os.environ | _ONE_THREAD)
        for descriptor in theirs:
            os.close(descriptor)
        self._requests, self._replies = os.fdopen(requests, "w"), os.fdopen(replies)

    def run(self, script: str, scratch: str | None, record: Any) -> int:
        """The job's exit status. `record`, if any, gets what Snakemake's benchmark measures."""
        environment = os.environ | _ONE_THREAD | ({"TMPDIR": scratch} if scratch else {})
        request = {"script": script, "folder": str(Path.cwd()), "environment": environment}
        began = time.monotonic()
        try:
            print(json.dumps(request), file=self._requests, flush=True)
            pid = int(self._replies.readline())
            with ExitStack() as stack:
                if record is not None:
                    with suppress(psutil.NoSuchProcess):  # it has ended already
                        stack.enter_context(benchmarked(pid, record))
                status, seconds, kilobytes = json.loads(self._replies.readline())
        except (BrokenPipeError, ValueError):  # the server was killed
            return self.stop() or 1
        if record is not None:  # sampling misses most of a short job, or all of it
            record.running_time = record.running_time or time.monotonic() - began
            record.cpu_time, record.max_rss, record.data_collected = seconds, kilobytes / 1024, True
        return status

    def stop(self) -> int:
        with suppress(BrokenPipeError):
            self._requests.close()
        self._replies.close()
        return self.process.wait()
