"""Starts local jobs as forks of a server process that has their imports already.

This is the workflow's one use of Snakemake's internals. Importing pandas and SciPy takes longer
than most jobs' own work, and would be about a quarter of the default run's CPU time. Each job still
has a process of its own, and the results are the same to the byte. If the internals change, or a
server does not start, Snakemake starts the job in its usual way.

A server takes one request at a time, as a line of JSON, and answers with the fork's id and then
its end. It only ever imports, so no job sees another's state.
"""

import ast
import atexit
import gc
import json
import logging
import os
import runpy
import signal
import subprocess
import sys
import tempfile
import threading
import time
import traceback
import warnings
from contextlib import ExitStack, suppress
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn, TextIO

import psutil

SWITCH = "MATCHFN_FORK_JOBS"
_PACKAGES = ("marriage", "matchfn")
# What Snakemake sets for a job of one thread. BLAS reads them as it is imported.
_ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR")
}

_idle: list["_Server"] = []


class _NotForked(Exception):
    """The job has not started, and is left to Snakemake."""


def fork_jobs() -> None:
    """From now on. Only on Linux, since macOS's own libraries do not survive a fork."""
    if sys.platform != "linux" or os.environ.get(SWITCH) == "0":
        return
    try:
        from snakemake.benchmark import benchmarked
        from snakemake.script import PythonScript

        start_afresh = PythonScript.execute_script
    except (ImportError, AttributeError):
        return

    def execute_script(script: Any, fname: str, *arguments: Any, **options: Any) -> None:
        try:
            _run_in_fork(script, fname, benchmarked)
        except _NotForked:
            start_afresh(script, fname, *arguments, **options)

    PythonScript.execute_script = execute_script
    atexit.register(_stop_servers)


def _run_in_fork(script: Any, fname: str, benchmarked: Any) -> None:
    try:
        places = (script.conda_env, script.container_img, script.env_modules, script.shadow_dir)
        if any(places) or script.threads != 1:
            raise _NotForked
        scratch, record = script.resources.get("tmpdir"), script.bench_record
        server = _take_server()
    except (AttributeError, OSError) as error:
        raise _NotForked from error

    pid = server.start(fname, scratch)
    began = time.monotonic()
    with ExitStack() as stack:
        if record is not None:
            with suppress(psutil.NoSuchProcess):  # it has ended already
                stack.enter_context(benchmarked(pid, record))
        status, seconds, kilobytes = server.wait()
    _idle.append(server)
    if status:
        raise subprocess.CalledProcessError(status, f"{sys.executable} {fname}")
    if record is not None:  # sampling misses most of a short job, or all of it
        record.running_time = time.monotonic() - began
        record.cpu_time, record.max_rss, record.data_collected = seconds, kilobytes / 1024, True


def _take_server() -> "_Server":
    try:
        return _idle.pop()
    except IndexError:
        return _Server()


def _stop_servers() -> None:
    # Waiting also adds the jobs' CPU time to the run's.
    while _idle:
        _idle.pop().stop()


class _Server:
    """A server, as Snakemake's process sees it."""

    def __init__(self) -> None:
        (their_requests, requests), (replies, their_replies) = os.pipe(), os.pipe()
        theirs = (their_requests, their_replies)
        # -P keeps the working folder's own Python files from hiding modules of the same name.
        command = [sys.executable, "-P", "-m", __name__, *map(str, theirs)]
        self._process = subprocess.Popen(command, pass_fds=theirs, env=os.environ | _ONE_THREAD)
        for descriptor in theirs:
            os.close(descriptor)
        self._requests, self._replies = os.fdopen(requests, "w"), os.fdopen(replies)

    def start(self, script: str, scratch: str | None) -> int:
        """Start a job, and return the id of its process."""
        environment = os.environ | _ONE_THREAD | ({"TMPDIR": scratch} if scratch else {})
        request = {"script": script, "folder": str(Path.cwd()), "environment": environment}
        with suppress(BrokenPipeError):
            print(json.dumps(request), file=self._requests, flush=True)
        if reply := self._replies.readline():
            return int(reply)
        status = self.stop()
        if -status in (signal.SIGINT, signal.SIGTERM):  # the user is ending the run
            raise subprocess.CalledProcessError(status, self._process.args)
        raise _NotForked

    def wait(self) -> tuple[int, float, int]:
        """The job's exit status, CPU seconds and peak kilobytes."""
        if reply := self._replies.readline():
            return json.loads(reply)
        raise subprocess.CalledProcessError(self.stop(), self._process.args)

    def stop(self) -> int:
        with suppress(BrokenPipeError):
            self._requests.close()
        self._replies.close()
        return self._process.wait()


# The rest runs in a server's process, and in its forks.


def _serve(requests: TextIO, replies: TextIO) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the job takes it, and its end is still reported
    gc.disable()
    for line in requests:
        request = json.loads(line)
        _import_for(Path(request["script"]))
        gc.freeze()  # or a collection in the fork would copy every page
        with warnings.catch_warnings(action="ignore"):  # of Arrow's threads, which survive a fork
            pid = os.fork()
        if pid == 0:
            replies.close()
            threading.Thread(target=_end_with_the_run, args=[requests], daemon=True).start()
            _run(request)
        print(pid, file=replies, flush=True)
        _, status, usage = os.wait4(pid, 0)
        end = [os.waitstatus_to_exitcode(status), usage.ru_utime + usage.ru_stime, usage.ru_maxrss]
        print(json.dumps(end), file=replies, flush=True)


def _import_for(script: Path) -> None:
    """A fault is left for the script itself to meet and report."""
    with suppress(Exception):
        import_module("snakemake.iocontainers")  # for the preamble that Snakemake adds
        for node in ast.walk(ast.parse(script.read_bytes())):
            if isinstance(node, ast.ImportFrom) and str(node.module).startswith(_PACKAGES):
                __import__(str(node.module), fromlist=[alias.name for alias in node.names])


def _end_with_the_run(requests: TextIO) -> None:
    """No request comes during a job, so this read returns only once Snakemake's end has closed."""
    os.read(requests.fileno(), 1)
    for child in psutil.Process().children(recursive=True):
        with suppress(psutil.NoSuchProcess):
            child.kill()
    os._exit(1)


def _run(request: dict[str, Any]) -> NoReturn:
    """As `python SCRIPT` would, but for the slow teardown of modules."""
    status = 1
    try:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        gc.enable()
        os.chdir(request["folder"])
        os.environ.clear()
        os.environ.update(request["environment"])
        tempfile.tempdir = None
        sys.argv = [request["script"]]
        runpy.run_path(request["script"], run_name="__main__")
        status = 0
    except SystemExit as end:
        if end.code is None or isinstance(end.code, int):
            status = end.code or 0
        else:
            print(end.code, file=sys.stderr)
    except BaseException:
        traceback.print_exc()
    finally:
        with suppress(Exception):
            logging.shutdown()
            sys.stdout.flush()
            sys.stderr.flush()
        os._exit(status)


if __name__ == "__main__":
    with suppress(BrokenPipeError):  # Snakemake was killed
        _serve(os.fdopen(int(sys.argv[1])), os.fdopen(int(sys.argv[2]), "w"))
    os._exit(0)
