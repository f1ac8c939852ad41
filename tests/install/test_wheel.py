"""The package as its users get it: in a new environment, run from an empty folder."""

import json
import os
import re
import shutil
import sys
import tarfile
import tomllib
import zipfile

import pytest
import yaml

from runner import ROOT, new_environment, run

pytestmark = pytest.mark.slow
PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
NOT_SOURCE = shutil.ignore_patterns(".*", "__pycache__", "build", "dist", "raw")
UNACTIVATED = {"PYTHONPATH": "", "PYTHONDONTWRITEBYTECODE": "", "PATH": os.defpath}
REPORT = "results/example/report.html"
PRIVATE = ("resources/raw/us1987/cps_00001.dat.gz", "results/mine/report.html")


def not_source(folder, names):
    # Only at the top, since the application has a package of this name.
    return NOT_SOURCE(folder, names) | ({"results"} if folder == str(ROOT) else set())


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and path.suffix != ".pyc")
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def packages(environment):
    return next(environment.glob("lib/python*/site-packages"))


def install(folder, requirement):
    pins = ROOT / "envs" / "requirements.txt"
    new_environment(folder, requirement, "--constraint", pins, borrowing=PROJECT["dependencies"])


@pytest.fixture(scope="module")
def source(tmp_path_factory):
    """The working tree, with a user's download and result in it."""
    folder = tmp_path_factory.mktemp("source") / "checkout"
    shutil.copytree(ROOT, folder, ignore=not_source)
    for name in PRIVATE:
        (folder / name).parent.mkdir(parents=True)
        (folder / name).write_text("private")
    return folder


@pytest.fixture(scope="module")
def wheel(source):
    run(sys.executable, "-m", "build", "--outdir", source.parent, source)
    return next(source.parent.glob("*.whl"))


@pytest.fixture(scope="module")
def environment(wheel, tmp_path_factory):
    """Only the declared dependencies, at the pinned versions."""
    folder = tmp_path_factory.mktemp("with a space (and brackets)")
    install(folder, wheel)
    return folder


@pytest.fixture(scope="module")
def matchfn(environment, tmp_path_factory):
    """The command, with its environment not even activated."""
    env = UNACTIVATED | {"XDG_CACHE_HOME": str(tmp_path_factory.mktemp("cache"))}
    return lambda *words, **options: run(environment / "bin/matchfn", *words, env=env, **options)


@pytest.fixture(scope="module")
def finished(matchfn, environment, tmp_path_factory):
    """A folder after init, an edit of the config and a run; and the packages before the run."""
    folder = tmp_path_factory.mktemp("my study")
    before = contents(packages(environment) / "matchfn_workflow")
    matchfn("init", cwd=folder)
    config = yaml.safe_load((folder / "config.yaml").read_bytes())
    config["studies"]["example"] |= {"models": ["tu"], "title": "Edited title"}
    del config["studies"]["example"]["scenario"]
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    (folder / "yaml.py").write_text("raise SystemExit('a file of the user was imported')")
    assert "localrule" not in matchfn("run", "--cores", "2", cwd=folder).stdout
    return folder, before


def test_the_wheel_has_every_file_of_the_workflow(source, wheel):
    with zipfile.ZipFile(wheel) as archive:
        shipped = set(archive.namelist())
    for name in contents(source).keys() - set(PRIVATE):
        if name.startswith(("workflow/scripts/matchfn", "workflow/scripts/snakemake_logger")):
            assert name.removeprefix("workflow/scripts/") in shipped
        elif name.startswith(("Snakefile", "config/", "profiles/", "resources/", "workflow/")):
            assert f"matchfn_workflow/{name}" in shipped


def test_no_download_or_result_is_packed(wheel):
    with zipfile.ZipFile(wheel) as built, tarfile.open(next(wheel.parent.glob("*.gz"))) as sdist:
        names = built.namelist() + sdist.getnames()
    assert [name for name in names if name.endswith(PRIVATE)] == []


def test_the_library_is_typed_and_loads_only_numpy_and_scipy(environment, tmp_path):
    program = """if True:
        import sys, numpy, scipy.linalg, scipy.optimize, scipy.sparse, scipy.special
        before = set(sys.modules)
        import matchfn as mf
        print(mf.__file__)
        print(mf.solve(mf.TU([[0.0]]), [1.0], [1.0]).couples.item())
        print(*{name.partition(".")[0] for name in sys.modules.keys() - before})
    """
    printed = run(environment / "bin/python", "-I", "-c", program, cwd=tmp_path).stdout
    file, couples, loaded = printed.splitlines()
    assert file == str(packages(environment) / "matchfn" / "__init__.py")
    assert float(couples) == pytest.approx(0.5)  # μ = √((1 − μ)(1 − μ))
    assert set(loaded.split()) - sys.stdlib_module_names <= {"matchfn", "numpy", "scipy"}
    assert (packages(environment) / "matchfn" / "py.typed").is_file()
    assert not (packages(environment) / "pytest").exists(), "only declared packages are borrowed"


def test_run_writes_a_report_here_and_nothing_into_the_package(finished, environment):
    folder, before = finished
    assert "Edited title" in (folder / REPORT).read_text(encoding="utf-8")
    summary = folder / "results/example/fits/symmetric/tu/summary.json"
    assert json.loads(summary.read_bytes())["converged"]
    assert contents(packages(environment) / "matchfn_workflow") == before
    assert os.access(folder / "profiles/cluster-generic/slurm-status", os.X_OK)


def test_a_change_to_the_installed_library_refits(finished, matchfn, environment):
    folder, _ = finished
    assert "Nothing to be done" in matchfn("run", "--dry-run", cwd=folder).stdout
    module = packages(environment) / "matchfn" / "likelihood" / "nested.py"
    original = module.read_bytes()
    module.write_bytes(original + b"A_NEW_VERSION = True\n")
    try:
        plan = matchfn("run", "--dry-run", cwd=folder).stdout
    finally:
        module.write_bytes(original)
    assert "results/example/fits/symmetric/tu/summary.json" in plan
    assert "checkpoint read_inputs:" not in plan


def test_a_job_that_starts_afresh_finds_a_python_with_a_space_in_its_path(environment, tmp_path):
    shutil.copytree(ROOT / "resources/example", tmp_path, dirs_exist_ok=True)
    target = "results/example/data/traits.json"
    words = [environment / "bin/python", "-m", "snakemake", target, "--cores", "1"]
    words += ["--snakefile", packages(environment) / "matchfn_workflow/Snakefile"]
    env = UNACTIVATED | {"MATCHFN_FORK_JOBS": "0"}
    run(*words, "--configfile", "config.yaml", cwd=tmp_path, env=env)
    assert json.loads((tmp_path / target).read_bytes())


def test_a_checkout_needs_no_package_and_then_has_snakemakes_console(finished, tmp_path):
    new_environment(tmp_path / "bare", "pip", borrowing=PROJECT["dependencies"])
    folder = shutil.copytree(finished[0], tmp_path / "study", ignore=shutil.ignore_patterns("*.py"))
    words = [tmp_path / "bare/bin/python", "-m", "snakemake", "--snakefile", ROOT / "Snakefile"]
    words += ["--cores", "1", "--configfile", "config.yaml", "--rerun-triggers", "mtime"]
    (folder / REPORT).unlink()
    for remark in ("localrule write_report:", "Nothing to be done"):
        printed = run(*words, cwd=folder, env=UNACTIVATED).stdout
        assert remark in printed and printed.count(f"Report: {REPORT}") == 1


def test_the_default_run_finds_its_resources_and_downloads_here(matchfn, environment, tmp_path):
    figure = "results/us1987_synthetic/figures/figure01_student_benefits.png"
    plan = matchfn("run", "--dry-run", "all", figure, cwd=tmp_path).stdout
    assert "output: resources/raw/choo_siow/" in plan
    # A cluster's jobs would get this path unquoted.
    assert re.search(r"Command: [\w/.-]+/__main__.py ", plan)
    assert str(packages(environment) / "matchfn_workflow/resources/student_benefits.csv") in plan


def test_another_configfile_replaces_the_folders(finished, matchfn, tmp_path):
    other = tmp_path / "other.yaml"
    other.write_text("only: [example]")
    done = matchfn("run", "--dry-run", "--configfile", other, cwd=finished[0], check=False)
    assert done.returncode == 1
    assert "config key only: " in done.stdout


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("only: [choo_siow]".encode("utf-16"), "config.yaml is not UTF-8 text."),
        (b"search:\n\tseed: 1", "config.yaml, line 2: "),
    ],
)
def test_an_unreadable_config_gets_one_line(matchfn, tmp_path, content, message):
    (tmp_path / "config.yaml").write_bytes(content)
    done = matchfn("run", "--cores", "1", cwd=tmp_path, check=False)
    assert done.returncode == 1
    assert done.stdout.startswith(message)


def test_init_overwrites_nothing(matchfn, tmp_path):
    (tmp_path / "singles.csv").write_text("mine")
    done = matchfn("init", cwd=tmp_path, check=False)
    assert done.returncode == 1
    assert "already has singles.csv" in done.stdout
    assert contents(tmp_path) == {"singles.csv": b"mine"}


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_a_git_url_installs_the_same_as_the_wheel_and_runs(source, environment, finished, tmp_path):
    git = ["git", "-C", source, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    run(*git, "init")
    run(*git, "add", ".")
    run(*git, "-c", "commit.gpgsign=false", "commit", "--message", "Test")
    install(tmp_path, f"git+{source.as_uri()}")
    for package in ("matchfn", "matchfn_workflow"):
        assert contents(packages(tmp_path) / package) == contents(packages(environment) / package)
    wheels, gits = (next(packages(e).glob("matchfn-*/METADATA")) for e in (environment, tmp_path))
    assert gits.read_bytes() == wheels.read_bytes()

    command, folder = tmp_path / "bin/matchfn", tmp_path / "study"
    cited = yaml.safe_load((ROOT / "CITATION.cff").read_bytes())["version"]
    assert run(command, "--version", env=UNACTIVATED).stdout == f"matchfn {cited}\n"
    folder.mkdir()
    run(command, "init", cwd=folder, env=UNACTIVATED)
    assert contents(folder / "profiles") == contents(finished[0] / "profiles")
    # The same code would only repeat the wheel's jobs, so their results are taken over.
    shutil.copytree(finished[0], folder, dirs_exist_ok=True)
    (folder / REPORT).unlink()
    printed = run(command, "run", "--cores", "2", cwd=folder, env=UNACTIVATED).stdout
    assert "best model" in printed and printed.endswith(f"Report: {REPORT}\n")
    assert (folder / REPORT).read_bytes() == (finished[0] / REPORT).read_bytes()
