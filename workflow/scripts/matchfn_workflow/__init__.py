"""Where the workflow's files are: in this package when installed from a wheel, else around it."""

from pathlib import Path

_HERE = Path(__file__).resolve().parent

ROOT = _HERE if (_HERE / "Snakefile").is_file() else _HERE.parents[2]
SNAKEFILE = ROOT / "Snakefile"
