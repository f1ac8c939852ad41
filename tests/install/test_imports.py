"""Imports run one way: script → marriage → matchfn."""

import ast
import re
import subprocess
import sys
import tomllib
from importlib.metadata import packages_distributions

import pytest
from packaging.utils import canonicalize_name

import matchfn
from runner import ROOT

SCRIPTS = ROOT / "workflow" / "scripts"
OURS = {path.stem for path in SCRIPTS.iterdir()}
PLUGIN = "snakemake_logger_plugin_matchfn"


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


def test_importing_the_library_loads_only_numpy_and_scipy():
    # What NumPy and SciPy load for themselves is not ours, so they go first.
    code = (
        "import sys, scipy.linalg, scipy.sparse.linalg, scipy.special; before = set(sys.modules); "
        "import matchfn; print(*set(sys.modules) - before)"
    )
    done = subprocess.run([sys.executable, "-c", code], cwd=SCRIPTS, capture_output=True, text=True)
    loaded = {name.partition(".")[0] for name in done.stdout.split()} - sys.stdlib_module_names
    assert loaded - {"numpy", "scipy"} == {"matchfn"}, done.stderr


def test_beyond_them_the_library_needs_only_what_frames_formulas_and_plots_do():
    on_use = {"pandas", "formulaic", "matplotlib"}
    assert imported("matchfn/**/*.py") == {"matchfn", "numpy", "scipy", *on_use}


@pytest.mark.parametrize("pattern", ["marriage/**/*.py", "[0-9]_*/*.py"])
def test_nothing_imports_a_script_or_the_launcher(pattern):
    assert imported(pattern) & OURS <= {"marriage", "matchfn", PLUGIN}


def test_the_application_imports_only_the_librarys_public_names():
    names = set()
    for file in [*SCRIPTS.glob("marriage/**/*.py"), *SCRIPTS.glob("[0-9]_*/*.py")]:
        for node in ast.walk(ast.parse(file.read_bytes())):
            if isinstance(node, ast.ImportFrom) and node.module.partition(".")[0] == "matchfn":
                names |= {alias.name for alias in node.names}
    assert "Basis" in names and names <= set(matchfn.__all__)


def test_the_logger_plugin_stands_alone():
    assert imported(f"{PLUGIN}/*.py") & OURS == {PLUGIN}


def test_only_scripts_and_the_runtime_know_of_snakemake():
    assert "snakemake" not in imported("marriage/*.py")
    for package in (file.parent.name for file in SCRIPTS.glob("marriage/*/__init__.py")):
        assert package == "runtime" or "snakemake" not in imported(f"marriage/{package}/**/*.py")


def test_every_import_is_a_declared_dependency():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = {re.match(r"[\w-]+", line)[0] for line in project["dependencies"]}
    providers = packages_distributions()
    needed = {canonicalize_name(providers[name][0]) for name in imported("**/*.py") - OURS}
    assert needed <= declared
