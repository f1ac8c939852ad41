"""Starts local jobs as forks of a server process that has their imports already.

This is the workflow's one use of Snakemake's internals. Importing pandas and SciPy takes longer
than most jobs' own work, and would be about a quarter of the default run's CPU time. Each job still
has a process of its own, and the results are the same to the byte. If the internals change, or the
server does not start, Snakemake starts the job in its usual way.

One server serves the whole run. A request is a message of JSON with a pipe, on which the server
answers with the fork's id and then its end. It only ever imports, so no job sees another's state.
"""

import ast
import atexit
import gc
import json
import logging
import os
import runpy
import select
import signal
import socket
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
# The slow imports that a module makes only as it runs.
_LATE_IMPORTS = {
    "marriage.exhibits.figures.drawing": ("matplotlib.backends.backend_pdf", "seaborn"),
}
_LONGEST_REQUEST = 2**20  # bytes
# What Snakemake sets for a job of one thread. BLAS reads them as it is imported.
_ONE_THREAD = {
    f"{library}_NUM_THREADS": "1" for library in ("OMP", "GOTO", "OPENBLAS", "MKL", "NUMEXPR")
}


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
        server = _Server()
    except (ImportError, AttributeError, OSError):
        return

    def execute_script(script: Any, fname: str, *arguments: Any, **options: Any) -> None:
        try:
            _run_in_fork(server, script, fname, benchmarked)
        except _NotForked:
            start_afresh(script, fname, *arguments, **options)

    PythonScript.execute_script = execute_script
    atexit.register(server.stop)  # waiting also adds the jobs' CPU time to the run's


def _run_in_fork(server: "_Server", script: Any, fname: str, benchmarked: Any) -> None:
    try:
        places = (script.conda_env, script.container_img, script.env_modules, script.shadow_dir)
        if any(places) or script.threads != 1:
            raise _NotForked
        scratch, record = script.resources.get("tmpdir"), script.bench_record
    except AttributeError as error:
        raise _NotForked from error

    with server.request(fname, scratch) as replies, ExitStack() as stack:
        pid = server.started(replies)
        began = time.monotonic()
        if record is not None:
            with suppress(psutil.NoSuchProcess):  # it has ended already
                stack.enter_context(benchmarked(pid, record))
        status, seconds, kilobytes = server.ended(replies)
    if status:
        raise subprocess.CalledProcessError(status, f"{sys.executable} {fname}")
    if record is not None:  # sampling misses most of a short job, or all of it
        record.running_time = time.monotonic() - began
        record.cpu_time, record.max_rss, record.data_collected = seconds, kilobytes / 1024, True


class _Server:
    """The server, as Snakemake's process sees it. The threads of all jobs share it."""

    def __init__(self) -> None:
        self._requests, theirs = socket.socketpair(type=socket.SOCK_SEQPACKET)
        with theirs:
            # -P keeps the working folder's own Python files from hiding modules of the same name.
            command = [sys.executable, "-P", "-m", __name__, str(theirs.fileno())]
            self._process = subprocess.Popen(
                command, pass_fds=[theirs.fileno()], env=os.environ | _ONE_THREAD
            )

    def request(self, script: str, scratch: str | None) -> TextIO:
        """Ask for a job, and return the pipe of its replies."""
        environment = os.environ | _ONE_THREAD | ({"TMPDIR": scratch} if scratch else {})
        request = {"script": script, "folder": str(Path.cwd()), "environment": environment}
        replies, theirs = os.pipe()
        with suppress(OSError):  # the pipe then ends with no reply
            socket.send_fds(self._requests, [json.dumps(request).encode()], [theirs])
        os.close(theirs)
        return os.fdopen(replies)

    def started(self, replies: TextIO) -> int:
        """The id of the job's process."""
        if reply := replies.readline():
            return int(reply)
        status = self.stop()
        if -status in (signal.SIGINT, signal.SIGTERM):  # the user is ending the run
            raise subprocess.CalledProcessError(status, self._process.args)
        raise _NotForked

    def ended(self, replies: TextIO) -> tuple[int, float, int]:
        """The job's exit status, CPU seconds and peak kilobytes."""
        if reply := replies.readline():
            return json.loads(reply)
        raise subprocess.CalledProcessError(self.stop(), self._process.args)

    def stop(self) -> int:
        """End the server and all its jobs."""
        self._requests.shutdown(socket.SHUT_RDWR)
        return self._process.wait()


# The rest runs in the server's process, and in its forks.


def _serve(requests: socket.socket) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the job takes it, and its end is still reported
    gc.disable()
    while True:
        message, pipes, _, _ = socket.recv_fds(requests, _LONGEST_REQUEST, maxfds=1)
        if not message:
            return
        request = json.loads(message)
        _import_for(Path(request["script"]))
        gc.freeze()  # or a collection in the fork would copy every page
        # The warning is of threads. Arrow's survive a fork, and ours hold no lock.
        with warnings.catch_warnings(action="ignore"):
            pid = os.fork()
        if pid == 0:
            os.close(pipes[0])
            threading.Thread(target=_end_with_the_run, args=[requests], daemon=True).start()
            _run(request)
        threading.Thread(target=_report, args=[pid, pipes[0]]).start()


def _report(pid: int, replies: int) -> None:
    """Unbuffered, since a later fork would inherit the buffer."""
    with suppress(BrokenPipeError):  # Snakemake was killed
        os.write(replies, f"{pid}\n".encode())
        _, status, usage = os.wait4(pid, 0)
        end = [os.waitstatus_to_exitcode(status), usage.ru_utime + usage.ru_stime, usage.ru_maxrss]
        os.write(replies, f"{json.dumps(end)}\n".encode())
    os.close(replies)


def _import_for(script: Path) -> None:
    """A fault is left for the script itself to meet and report."""
    with suppress(Exception):
        import_module("snakemake.iocontainers")  # for the preamble that Snakemake adds
        for node in ast.walk(ast.parse(script.read_bytes())):
            if isinstance(node, ast.ImportFrom) and str(node.module).startswith(_PACKAGES):
                __import__(str(node.module), fromlist=[alias.name for alias in node.names])
                for module in _LATE_IMPORTS.get(str(node.module), ()):
                    import_module(module)


def _end_with_the_run(requests: socket.socket) -> None:
    """Wait until Snakemake's end of the socket closes, and leave its messages to the server."""
    watch = select.poll()
    watch.register(requests, select.POLLHUP)
    watch.poll()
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
    _serve(socket.socket(fileno=int(sys.argv[1])))
    os._exit(0)
