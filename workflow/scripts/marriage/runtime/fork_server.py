"""A process that imports what scripts need, and runs each script in a fork of itself.

It takes one request at a time, as a line of JSON, and answers with the fork's id and then its
end. It only ever imports, so no job sees another's state.
"""

import ast
import gc
import json
import logging
import os
import runpy
import signal
import sys
import tempfile
import traceback
import warnings
from contextlib import suppress
from importlib import import_module
from pathlib import Path
from typing import Any, NoReturn, TextIO

_PACKAGES = ("marriage", "matchfn")


def serve(requests: TextIO, replies: TextIO) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the job takes it, and its end is still reported
    gc.disable()
    for line in requests:
        request = json.loads(line)
        _import_for(Path(request["script"]))
        gc.freeze()  # or a collection in the fork would copy every page
        with warnings.catch_warnings(action="ignore"):  # of Arrow's threads, which survive a fork
            pid = os.fork()
        if pid == 0:
            requests.close()
            replies.close()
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
        serve(os.fdopen(int(sys.argv[1])), os.fdopen(int(sys.argv[2]), "w"))
    os._exit(0)
