"""Imports run one way: script → marriage → matchfn."""

import ast
import re
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest

from runner import ROOT

SCRIPTS = ROOT / "workflow" / "scripts"
OURS = {path.stem for path in SCRIPTS.iterdir()}


def imported(pattern):
    """The top-level names that these files import anywhere, less the standard library's."""
    files = list(SCRIPTS.glob(pattern))
    assert files
    names = set()
    for file in files:
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.Import):
                names |= {alias.name for alias in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert node.level == 0, f"{file}: the fingerprint does not follow relative imports"
                names.add(node.module)
    return {name.partition(".")[0] for name in names} - sys.stdlib_module_names


def test_the_library_imports_only_numpy_and_scipy():
    assert imported("matchfn/**/*.py") == {"matchfn", "numpy", "scipy"}


@pytest.mark.parametrize("pattern", ["marriage/**/*.py", "*.py"])
def test_nothing_imports_a_script_or_the_launcher(pattern):
    assert imported(pattern) & OURS <= {"marriage", "matchfn"}


def test_only_scripts_know_of_snakemake():
    assert "snakemake" not in imported("marriage/**/*.py")


def test_every_import_is_a_declared_dependency():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = {re.match(r"[\w-]+", line)[0] for line in project["dependencies"]}
    providers = packages_distributions()
    needed = {providers[name][0].lower() for name in imported("**/*.py") - OURS}
    assert needed <= declared
