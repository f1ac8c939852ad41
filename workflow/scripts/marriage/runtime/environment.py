"""The software and the machine that this process runs on."""

import os
import platform
import resource
import sys
import tomllib
from contextlib import suppress
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path
from typing import Any

import psutil

from marriage.runtime.fingerprint import SCRIPTS

# The checkout, or the wheel's copy of it.
ROOT = SCRIPTS.parents[1]
# The packages whose versions can change a number or a figure.
_COMPUTING = ("numpy", "scipy", "pandas", "formulaic", "matplotlib")


def pyproject() -> dict[str, Any]:
    """That of the code that is running, which need not be the installed matchfn."""
    path = ROOT / "pyproject.toml"
    if not path.is_file():  # a user may have copied the workflow's folders alone
        return {"project": {"version": "unknown", "dependencies": ["snakemake", *_COMPUTING]}}
    return tomllib.loads(path.read_text(encoding="utf-8"))


@cache
def versions() -> dict[str, str]:
    found = {"matchfn": pyproject()["project"]["version"], "python": platform.python_version()}
    for name in _COMPUTING:
        with suppress(PackageNotFoundError):
            found[name] = version(name)
    return found


versions()  # on import, and so once for all the jobs that are forked from one server


def machine() -> dict[str, Any]:
    """Its kind and size, but neither its name nor its user's."""
    return {
        "system": f"{platform.system()} {platform.release()}",
        "architecture": platform.machine(),
        "processor": _processor(),
        "cores": os.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 2**30),
    }


def peak_megabytes() -> float:
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 2**20


def _processor() -> str:
    # On Linux, Python's own answer is empty.
    with suppress(OSError), Path("/proc/cpuinfo").open(encoding="utf-8") as lines:
        for line in lines:
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor()
