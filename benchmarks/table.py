"""The table of results, as docs/performance.md holds it."""

import os
import platform
import re
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path

from benchmarks.measure import ROOT

PAGE = ROOT / "docs" / "performance.md"
_START, _END = "<!-- table -->\n", "\n<!-- end of table -->"
_HEADER = ["| Row | Work | matchfn | Against | Result | Target |", "|---|---|---|---|---|---|"]


@dataclass(frozen=True)
class Row:
    work: str
    ours: str
    against: str
    result: str
    target: str = ""
    met: bool = True


def duration(seconds: float) -> str:
    if seconds < 0.9995:
        return f"{1000 * seconds:.3g} ms"
    return f"{seconds:.3g} s" if seconds < 100 else f"{seconds:.0f} s"


def faster(
    work: str, ours: float, peer: str, theirs: float, target: float | None, prefix: str = ""
) -> Row:
    ratio = theirs / ours
    result = f"{prefix}{ratio:.{2 if ratio < 2 else 1 if ratio < 100 else 0}f}× faster"
    against = f"{peer}: {duration(theirs)}"
    goal = f"{target:g}×" if target else ""
    return Row(work, duration(ours), against, result, goal, ratio >= (target or 0))


def line(name: str, row: Row) -> str:
    verdict = f"{row.target}: {'met' if row.met else '**missed**'}" if row.target else "none"
    return f"| `{name}` | {row.work} | {row.ours} | {row.against} | {row.result} | {verdict} |"


def render(lines: dict[str, str]) -> str:
    return "\n".join([*_HEADER, *lines.values(), "", _machine()])


def updated(page: str, lines: dict[str, str], order: list[str]) -> str:
    """The page with these rows replaced. The others stay, unless they are from another machine."""
    before, _, rest = page.partition(_START)
    old, _, after = rest.partition(_END)
    kept = re.findall(r"^(\| `(.+?)` .*)$", old, re.MULTILINE) if _machine() in old else []
    merged = {name: text for text, name in kept} | lines
    ordered = {name: merged[name] for name in order if name in merged}
    return before + _START + render(ordered) + _END + after


def has_avx512() -> bool:
    return "avx512f" in _processor_details()


def _processor_details() -> str:
    details = Path("/proc/cpuinfo")
    return details.read_text() if details.exists() else ""


def _machine() -> str:
    model = re.search(r"model name\s*: (.*)", _processor_details())
    processor = model[1] if model else platform.machine()
    if has_avx512():
        processor += " with AVX-512"
    return (
        f"Measured on {os.cpu_count()} cores ({processor}), {platform.system()}, Python "
        f"{platform.python_version()}, NumPy {version('numpy')}, SciPy {version('scipy')}."
    )
