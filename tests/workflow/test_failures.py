"""Runs that are killed in a download, or that fail: the cause is shown, and a rerun recovers."""

import shutil
import zipfile

import numpy as np
import yaml

from data.services import Services
from runner import ROOT
from workflow.user import as_configured, has_content, kill_when, matchfn


def test_a_killed_download_is_continued(tmp_path):
    served, folder = tmp_path / "served", tmp_path / "study"
    served.mkdir()
    folder.mkdir()
    with zipfile.ZipFile(served / "marr87.zip", "w") as archive:
        archive.writestr("marr87.dat", np.random.default_rng(0).bytes(300_000))
    target = "resources/raw/us1987/marr87.zip"
    partial = (folder / target).with_name(".partial.marr87.zip")
    with Services(served) as services:
        (folder / "config.yaml").write_text(yaml.safe_dump({"downloads": services.settings}))
        services.faults["marr87.zip"] = ["stall"]
        kill_when(lambda: has_content(partial), folder, target, "--cores", "1")
        assert not (folder / target).exists()
        kept = partial.stat().st_size
        matchfn(folder, "--unlock")
        as_configured(folder, target, cores=1)
    assert services.headers_of("marr87.zip")[-1]["Range"] == f"bytes={kept}-"
    assert (folder / target).read_bytes() == (served / "marr87.zip").read_bytes()
    assert not partial.exists()


def test_a_bad_file_shows_its_cause_and_stops_before_any_fit(tmp_path):
    shutil.copytree(ROOT / "resources/example", tmp_path, dirs_exist_ok=True)
    singles = tmp_path / "singles.csv"
    singles.write_text(singles.read_text().replace("15874", "-5"))
    done = matchfn(tmp_path, "--cores", "2", "--keep-going", check=False)
    message = "singles.csv, row 3: available is '-5', but a count cannot be negative."
    assert done.returncode and done.stdout.count(message) == 1
    assert message in (ROOT / "docs/markets.md").read_text(encoding="utf-8")
    assert "Traceback" not in done.stdout
    assert not (tmp_path / "results/example/fits").exists()
