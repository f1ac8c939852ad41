"""The environments that the project builds: envs/run's choice of Python, and conda's."""

import json
import os
import re
import shutil
import sys
import tomllib

import pytest
import yaml

from runner import ROOT, run, snakemake

# Answers the question of its version as that version would. Asked for an environment, it says who
# was chosen and stops.
FAKE_PYTHON = """#!/bin/sh
[ "$1" = -c ] || {{ echo "chose {name}"; exit 3; }}
exec "{real}" -c "import sys; sys.version_info = (3, {minor}, 0); $2"
"""


@pytest.fixture
def choose(tmp_path):
    """What a copy of envs/run prints on a machine that has only these Pythons."""
    shutil.copytree(ROOT / "envs", tmp_path / "envs")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    programs = tmp_path / "my programs"
    programs.mkdir()
    for name in ("bash", "cat", "cksum", "dirname"):
        (programs / name).symlink_to(shutil.which(name))

    def printed(minors, named=""):
        for name, minor in minors.items():
            (programs / name).write_text(
                FAKE_PYTHON.format(name=name, minor=minor, real=sys.executable)
            )
            (programs / name).chmod(0o755)
        env = {"PATH": str(programs), "PYTHON": named and str(programs / named)}
        done = run(tmp_path / "envs/run", "snakemake", env=env, check=False)
        assert done.returncode
        return done.stdout.splitlines()

    return printed


@pytest.mark.parametrize(
    ("minors", "named", "chosen"),
    [
        ({"python3": 14, "python3.14": 14, "python3.13": 13}, "", "python3.13"),
        ({"python3": 10, "python3.14": 14}, "", "python3.14"),
        ({"python3": 10, "python": 12}, "", "python"),
        ({"python3.11": 11, "mine": 13}, "mine", "mine"),
    ],
)
def test_a_supported_python_is_chosen(choose, minors, named, chosen):
    assert choose(minors, named)[-1] == f"chose {chosen}"


@pytest.mark.parametrize(
    ("minors", "named"),
    [({"python3": 15}, ""), ({"python3": 10}, ""), ({"python3": 12, "mine": 15}, "mine"), ({}, "")],
)
def test_one_line_says_which_pythons_are_supported(choose, minors, named):
    (line,) = choose(minors, named)
    assert "needs Python 3.11 to 3.14" in line


@pytest.mark.parametrize("status", [0, 1])
def test_pip_is_heard_only_if_it_fails(tmp_path, status):
    shutil.copytree(ROOT / "envs", tmp_path / "envs")
    shutil.copy(ROOT / "pyproject.toml", tmp_path)
    python = tmp_path / "python"
    python.write_text(f"""#!/bin/sh
case $2 in
venv) mkdir -p "$4/bin" && cp "$0" "$4/bin/python" ;;
pip) echo "a word from pip" >&2; exit {status} ;;
esac
""")
    python.chmod(0o755)
    done = run(tmp_path / "envs/run", "true", env={"PYTHON": str(python)}, check=False)
    assert done.returncode == status == done.stdout.count("a word from pip")
    assert (tmp_path / ".venv/built-from").exists() == (status == 0)


def test_a_clusters_python_has_no_space_in_its_path(tmp_path):
    checkout = tmp_path / "my work (old)"
    shutil.copytree(ROOT / "envs", checkout / "envs")
    shutil.copy(ROOT / "pyproject.toml", checkout)
    python = tmp_path / "python"
    python.write_text('#!/bin/sh\n[ "$2" != venv ] || { mkdir -p "$4/bin"; cp "$0" "$4/bin"; }\n')
    python.chmod(0o755)
    env = {"PYTHON": str(python), "XDG_CACHE_HOME": str(tmp_path / "cache")}
    done = run(checkout / "envs/run", "--cluster", "sh", "-c", "command -v python", env=env)
    found = done.stdout.splitlines()[-1]
    assert " " not in found and (checkout / ".venv-cluster/bin/python").samefile(found)


def test_the_conda_file_has_every_dependency_at_its_pinned_version():
    def name(requirement):
        return re.match(r"[\w-]+", requirement)[0].lower().replace("_", "-")

    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    needed = set(map(name, project["dependencies"])) - {"pip"}
    pins = (ROOT / "envs/requirements.txt").read_text().splitlines()
    listed = yaml.safe_load((ROOT / "envs/environment.yaml").read_bytes())["dependencies"][-1]
    assert set(listed["pip"]) == {pin for pin in pins if "==" in pin and name(pin) in needed}


@pytest.fixture
def conda(tmp_path):
    """Variables under which Snakemake finds conda, and conda uses conda-forge alone."""
    (tmp_path / "condarc").write_text(
        "channels: [conda-forge]\nchannel_priority: strict\nnumber_channel_notices: 0\n"
    )
    env = {"CONDARC": str(tmp_path / "condarc"), "CONDA_REGISTER_ENVS": "false"}
    if shutil.which("conda"):
        return env
    if not shutil.which("micromamba"):
        pytest.skip("needs conda or micromamba")
    folder, packages = tmp_path / "conda", tmp_path / "packages"
    env["CONDA_PKGS_DIRS"] = str(packages)
    run(
        "micromamba",
        "create",
        "--yes",
        "--root-prefix",
        packages,
        "--prefix",
        folder,
        "conda",
        env=env,
    )
    return env | {"PATH": f"{folder / 'condabin'}{os.pathsep}{os.environ['PATH']}"}


def test_jobs_run_in_a_conda_environment(conda, tmp_path):
    folder = shutil.copytree(ROOT / "resources/example", tmp_path / "study")
    figure = "results/example/figures/heatmap_marriages.png"
    fit = "results/example/fits/symmetric/tu/summary.json"
    options = ["--sdm", "conda", "--configfile", "config.yaml"]
    # Compiling every module would take longer than the jobs, which use few of them.
    env = conda | {"PIP_COMPILE": "0", "PYTHONDONTWRITEBYTECODE": ""}
    snakemake(folder, figure, fit, *options, env=env)
    assert json.loads((folder / fit).read_bytes())["converged"]
    assert (folder / figure).read_bytes().startswith(b"\x89PNG")
    # Only a job that ran on the environment's own packages can have compiled them.
    built = folder / ".snakemake/conda"
    assert list(built.glob("*/lib/python3.11/site-packages/matplotlib/__pycache__/figure.*"))
