"""Runs `python -m snakemake` in forks of a process that has made Snakemake's slow imports.

Those imports are most of a short run, and the tests make about a hundred runs. Nothing of this
project is imported beforehand. Each run still has a process of its own, which ends as usual.
"""

import atexit
import gc
import json
import os
import runpy
import subprocess
import sys
import tempfile
from functools import cache
from importlib import import_module

SLOW_IMPORTS = (
    "jsonschema",
    "nbformat",
    "pandas",
    "smart_open",
    "snakemake.cli",
    "snakemake.report.html_reporter",
    "yte",
)


def run(arguments, cwd, env):
    """Return the finished process, with all that it printed in `stdout`."""
    server = _server()
    with tempfile.NamedTemporaryFile("r", encoding="utf-8") as output:
        request = {"arguments": arguments, "cwd": str(cwd), "env": env, "output": output.name}
        print(json.dumps(request), file=server.stdin, flush=True)
        return subprocess.CompletedProcess(arguments, int(server.stdout.readline()), output.read())


@cache
def _server():
    # -P keeps this folder's modules from hiding others.
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    server = subprocess.Popen([sys.executable, "-P", __file__], text=True, **pipes)
    atexit.register(server.communicate)
    return server


def _serve():
    """Answer each request with its fork's exit status. Only in a fork does this return."""
    for module in SLOW_IMPORTS:
        import_module(module)
    gc.freeze()
    while line := sys.stdin.readline():
        if (pid := os.fork()) == 0:
            return json.loads(line)
        print(os.waitstatus_to_exitcode(os.waitpid(pid, 0)[1]), flush=True)
    sys.exit()


def _become_snakemake(arguments, cwd, env, output):
    nothing, printed = os.open(os.devnull, os.O_RDONLY), os.open(output, os.O_WRONLY | os.O_APPEND)
    for stream, descriptor in ((sys.stdin, nothing), (sys.stdout, printed), (sys.stderr, printed)):
        os.dup2(descriptor, stream.fileno())
    os.chdir(cwd)
    os.environ.clear()
    os.environ.update(env)
    sys.path[:0] = [cwd, *filter(None, env.get("PYTHONPATH", "").split(os.pathsep))]
    sys.argv[1:] = arguments
    runpy.run_module("snakemake", run_name="__main__", alter_sys=True)


if __name__ == "__main__":
    _become_snakemake(**_serve())
