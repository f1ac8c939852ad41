"""The paper's study through the real Snakefile, with both services played on loopback."""

import json
import os
import re
import shutil
import signal
import subprocess
import time
import warnings
import zipfile

import pandas as pd
import pytest
from ipumspy.readers import read_ipums_ddi, read_microdata

from data.services import KEY, Services
from marriage.config.errors import SetupError
from marriage.sources.locations import find_extract
from runner import command, snakemake

DATA, RAW = "results/us1987/data", "resources/raw/us1987"
TARGETS = [f"{DATA}/provenance.json", f"{DATA}/aid_effects.csv"]
WITH_KEY = {"IPUMS_API_KEY": KEY}


def config(services, **more):
    return {"downloads": services.settings, "us1987": {"ages": [18, 30]}, **more}


def files(folder):
    paths = [*(folder / DATA).rglob("*"), *(folder / RAW).rglob("*")]
    return {str(path.relative_to(folder)): path.read_bytes() for path in paths if path.is_file()}


def planned(folder, services, *arguments, **more):
    done = snakemake(folder, *arguments, "--dry-run", config=config(services, **more))
    return done.stdout


@pytest.fixture(scope="module")
def undisturbed(stand_in, tmp_path_factory):
    folder = tmp_path_factory.mktemp("undisturbed")
    with Services(stand_in) as services:
        snakemake(folder, *TARGETS, config=config(services), env=WITH_KEY)
    return folder


def test_the_study_is_built_from_an_empty_folder(undisturbed):
    names = [
        "cps1986.dat.gz",
        "cps1986.xml",
        "marr87.zip",
        "marr88.zip",
        "us1980b.dat.gz",
        "us1980b.xml",
    ]
    assert sorted(path.name for path in (undisturbed / RAW).iterdir()) == names
    provenance = json.loads((undisturbed / DATA / "provenance.json").read_text())
    assert sorted(file["name"] for file in provenance["files"]) == names
    assert provenance["synthetic"], "the stand-in's files stay labelled under any study's name"
    left = pd.read_csv(undisturbed / DATA / "sample_flow.csv").groupby("source").last()
    for source, name in {"cps": "available", "marriages": "marriages"}.items():
        table = pd.read_csv(undisturbed / DATA / f"{name}.csv")
        assert table[name].sum() == pytest.approx(left.loc[source, "weight_left"])
        assert table["records"].sum() == left.loc[source, "records_left"]
    rho = pd.read_csv(undisturbed / DATA / "eligibility.csv")["rho"]
    effects = pd.read_csv(undisturbed / DATA / "aid_effects.csv")
    assert effects["share"][0] == pytest.approx(0.243 * rho[0])


def test_the_study_goes_on_to_table_5(undisturbed, services, tmp_path):
    folder = shutil.copytree(undisturbed, tmp_path / "copy")
    table = "results/us1987/tables/table5_changes.csv"
    snakemake(folder, table, config=config(services, models=["tu"]))
    assert not services.requests
    change = pd.read_csv(folder / table).query("model == 'tu'").set_index(["husband", "wife"])
    assert change.loc[("HS", "HS"), "change"] < 0 < change.loc[("Col", "Col"), "change"]


def test_reruns_do_no_more_than_they_must(undisturbed, services):
    assert "Nothing to be done" in planned(undisturbed, services, *TARGETS)
    edited = planned(undisturbed, services, *TARGETS, aid={"gamma": 0.3, "rho": 0.1})
    assert "compute_aid_effects" in edited
    assert "rule count_" not in edited
    forced = planned(undisturbed, services, *TARGETS, "--forceall")
    assert "rule count_singles" in forced
    assert "download_" not in forced
    deleted = planned(undisturbed, services, *TARGETS, "--delete-all-output")
    assert "available.csv" in deleted
    assert RAW not in deleted


def test_every_fault_and_a_kill_leave_the_files_of_an_undisturbed_run(
    undisturbed, services, tmp_path
):
    printed = []

    def run(*arguments, env=WITH_KEY, check=False):
        done = snakemake(tmp_path, *arguments, config=config(services), env=env, check=check)
        assert check or done.returncode
        printed.append(done.stdout)
        return done.stdout

    extracts = [f"{RAW}/cps1986.xml", f"{RAW}/us1980b.xml", "--keep-going"]
    assert "IPUMS refused the key" in run(extracts[0], env={"IPUMS_API_KEY": f"{KEY}0"})
    services.registered, services.outcomes = {"cps"}, ["canceled"]
    output = run(*extracts)
    assert "not registered for IPUMS USA" in output
    assert "CPS extract 1 was canceled" in output

    services.registered = {"cps", "usa"}
    services.faults["cps_00001.dat.gz"] = ["stall"]
    words = command(tmp_path, extracts[0], config=config(services))
    with subprocess.Popen(
        words, cwd=tmp_path, env=os.environ | WITH_KEY, start_new_session=True
    ) as process:
        try:
            assert services.stalled.wait(120)
            partial, deadline = tmp_path / RAW / ".partial.cps1986.dat.gz", time.monotonic() + 60
            while not (partial.exists() and partial.stat().st_size) and time.monotonic() < deadline:
                time.sleep(0.01)
        finally:
            os.killpg(process.pid, signal.SIGKILL)
    assert not list((tmp_path / RAW).glob("cps*"))

    services.outcomes = ["expired"]
    services.faults["status"] = ["429", "html 502", "html 200", "hang up"]
    services.faults["usa_00001.dat.gz"] = ["drop", "corrupt"]
    services.faults["marr87.zip"] = ["html 200", "drop"]
    run("--unlock", check=True)
    assert "Continuing with IPUMS CPS extract 2" in run(*TARGETS, check=True)
    assert not any(services.faults.values())
    assert "Range" in services.headers_of("cps_00001.dat.gz")[-1]
    assert len(services.extracts["usa"]) == 2
    assert files(tmp_path) == files(undisturbed)

    written = [path.read_bytes() for path in tmp_path.rglob("*") if path.is_file()]
    assert not any(KEY.encode() in content for content in written)
    assert KEY not in "".join(printed)


def test_ipums_goes_on_when_nber_refuses(services, tmp_path):
    services.faults |= {f"marr{year}.zip": ["html 403"] for year in (87, 88)}
    done = snakemake(
        tmp_path,
        f"{DATA}/provenance.json",
        "--until",
        "download_extract",
        "download_marriages",
        config=config(services),
        env=WITH_KEY,
        cores=1,
        check=False,
    )
    assert done.returncode and done.stdout.count("in a browser") == 1
    for name in ("marr87.zip", "marr88.zip"):
        assert done.stdout.count(f"{services.url}/marriage/{name}") == 1
        assert len(services.headers_of(name)) == 1
    extracts = ["cps1986.dat.gz", "cps1986.xml", "us1980b.dat.gz", "us1980b.xml"]
    assert sorted(path.name for path in (tmp_path / RAW).iterdir()) == extracts


def test_files_downloaded_by_hand_need_no_key(undisturbed, stand_in, services, tmp_path):
    """As a browser leaves them: under the services' names, some unpacked, and one as CSV."""
    raw = tmp_path / RAW
    raw.mkdir(parents=True)
    for name in ("cps_00001.xml", "marr87.zip"):
        shutil.copy(stand_in / name, raw)
    with warnings.catch_warnings(action="ignore"):
        people = read_microdata(
            read_ipums_ddi(raw / "cps_00001.xml"), stand_in / "cps_00001.dat.gz"
        )
    people.to_csv(raw / "cps_00001.csv.gz", index=False)
    with zipfile.ZipFile(stand_in / "marr88.zip") as archive:
        archive.extractall(raw)
    settings = config(services, aid={"rho": [0.1, 0.11, 0.12, 0.13]})
    settings["us1987"]["marriage_totals"] = {"marr88": None}
    snakemake(tmp_path, *TARGETS, config=settings)
    assert not services.requests
    for name in ("available.csv", "marriages.csv", "traits.json"):
        assert (tmp_path / DATA / name).read_bytes() == (undisturbed / DATA / name).read_bytes()
    assert pd.read_csv(tmp_path / DATA / "eligibility.csv")["rho"].tolist() == [
        0.1,
        0.11,
        0.12,
        0.13,
    ]


def test_the_default_is_the_stand_in_only_without_key_and_files(undisturbed, services, tmp_path):
    def plan(folder, env=None):
        return snakemake(folder, "--dry-run", "--forceall", config=config(services), env=env).stdout

    without = plan(tmp_path)
    assert without.count("a SYNTHETIC stand-in") == 1
    assert "results/us1987_synthetic/" in without
    assert "results/us1987/" not in without
    jobs = re.findall(r"log: results/(\w+)/.*?\n(?:    .*\n)*?    priority: (\d+)", without)
    real, synthetic = (
        [int(p) for s, p in jobs if s == n] for n in ("choo_siow", "us1987_synthetic")
    )
    assert len(real) > 20 and min(real) > max(synthetic), "the real study's jobs come first"
    for output in (plan(tmp_path, WITH_KEY), plan(undisturbed)):
        assert "results/us1987/" in output
        assert "us1987_synthetic" not in output


def test_the_bootstrap_target_covers_the_default_studies(services, tmp_path):
    plan = planned(tmp_path, services, "bootstrap")
    studies = re.findall(r"output: results/(\w+)/counterfactuals/bootstrap/[\w.]+\.csv", plan)
    assert set(studies) == {"choo_siow", "us1987_synthetic"}


def test_half_an_extract_or_two_extracts_are_refused(tmp_path):
    (tmp_path / "cps_00012.dat.gz").touch()
    with pytest.raises(SetupError, match=r"cps_00012\.xml is missing"):
        find_extract(str(tmp_path), "cps", "cps1986")
    (tmp_path / "cps_00013.xml").touch()
    with pytest.raises(SetupError, match="cps_00012, cps_00013"):
        find_extract(str(tmp_path), "cps", "cps1986")
