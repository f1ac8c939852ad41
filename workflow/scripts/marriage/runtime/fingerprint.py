"""A hash of the code behind a rule.

Snakemake reruns a job when its params change, but not when a module that its script imports
does. A rule therefore keeps this hash in its params. It leaves out comments and docstrings, since
an edit to them changes no result.
"""

import hashlib
import re
from functools import cache
from importlib.util import find_spec
from pathlib import Path

SCRIPTS = Path(__file__).resolve().parents[2]

# A scan is enough for absolute imports, and far quicker than a parse at every start.
_IMPORT = re.compile(r"^\s*(?:from ([\w.]+) import (\([^)]*\)|.*)|import ([\w.]+))", re.MULTILINE)
_LONG_STRING = r'"""(?:[^"\\]+|\\[\s\S]|"(?!""))*+"""'
# Strings are matched too, so that a # or an empty line inside one is not taken for a comment.
# So is the code between them, which is quicker than to try every alternative at each character.
_TOKEN = re.compile(
    rf"""
      (?P<docstring> (?: \A | (?<=:)\n[ ]+ ) r? {_LONG_STRING} )
    | (?P<code> [^"'\#\n]* [^"'\#\n ] )
    | (?P<string> {_LONG_STRING} | '{{3}} [\s\S]*? '{{3}}
                | " (?:[^"\\\n]|\\.)* " | ' (?:[^'\\\n]|\\.)* ' )
    | (?P<line_end> (?<![ ]) (?: [ ]*+ (?:\#.*)? \n )+ )
    """,
    re.VERBOSE,
)


@cache
def fingerprint(*modules: str) -> str:
    """Hash the named scripts or modules, and all of this project's that they import."""
    found = [list(SCRIPTS.glob(f"[0-9]_*/{module}.py")) or _files(module) for module in modules]
    if not all(found):
        raise ModuleNotFoundError(f"not all of {modules} are in {SCRIPTS}")
    pending = [path for files in found for path in files]
    reached: set[Path] = set()
    while pending:
        path = pending.pop()
        if path not in reached:
            reached.add(path)
            pending += _imported(path) - reached
    return hashlib.sha256(b"".join(map(_digest, sorted(reached, key=str)))).hexdigest()[:16]


def code_of(source: str) -> str:
    """The source without its docstrings, comments and empty lines."""

    def kept(token: re.Match[str]) -> str:
        return "\n" if token["line_end"] else token["code"] or token["string"] or ""

    return _TOKEN.sub(kept, source).strip()


@cache
def _digest(path: Path) -> bytes:
    return hashlib.sha256(_source(path).encode()).digest()


@cache
def _source(path: Path) -> str:
    """A module's code, and that of a template that stands beside it under its name."""
    template = path.with_suffix(".jinja")
    words = template.read_text(encoding="utf-8") if template.is_file() else ""
    return code_of(path.read_text(encoding="utf-8")) + words


@cache
def _library_home() -> Path:
    """The folder that holds matchfn, which a wheel installs apart from the scripts."""
    spec = find_spec("matchfn")
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(f"matchfn is neither installed nor in {SCRIPTS}")
    return Path(spec.origin).resolve().parents[1]


@cache
def _files(module: str) -> list[Path]:
    parts = module.split(".")
    stem = (_library_home() if parts[0] == "matchfn" else SCRIPTS).joinpath(*parts)
    return [path for path in (stem.with_suffix(".py"), stem / "__init__.py") if path.is_file()]


@cache
def _imported(path: Path) -> set[Path]:
    modules = []
    for package, names, plain in _IMPORT.findall(_source(path)):
        if plain:
            modules.append(plain)
        # To take one module from a package is not to depend on all that the package exports.
        for name in re.findall(r"(\w+)(?: as \w+)?", names):
            member = f"{package}.{name}"
            modules.append(member if _files(member) else package)
    return {file for module in modules for file in _files(module)}
