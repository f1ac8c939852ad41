"""Which files are out of date, and the script that removes exactly those."""

import shutil
from pathlib import Path

import pytest

from marriage.planning.outdated import notice, outdated_files, script_path, write_script
from marriage.storage.records import settings_checksums
from runner import run

STUDY = Path("results/mine")
BEHIND_REPORT = ["data.csv", "fits/tu.json", "tables/t.tex", "report.html"]
SECOND_MODEL = ["fits/ntu/cells.csv", "fits/ntu/estimate.json"]


@pytest.fixture
def study(run_job):
    """Two fits, of which the report has one and a bootstrap the other, and a package."""
    run_job("read", {"data.csv": "1"})
    run_job("fit_tu", {"fits/tu.json": "2"}, ["data.csv"], code="abc", seed=1)
    run_job("fit_ntu", dict.fromkeys(SECOND_MODEL, "3"), ["data.csv"])
    run_job("draw", {"bootstrap.csv": "4"}, ["fits/ntu/estimate.json"], draws=200)
    run_job("write", {"tables/t.tex": "5"}, ["fits/tu.json"])
    run_job("report", {"report.html": "6"}, ["tables/t.tex"])
    run_job("pack", {"package.zip": "7"}, ["report.html"])


def outdated(on_request=("bootstrap.csv", "package.zip"), params=None, has_rule=lambda file: False):
    def settings(names):
        return {f"{STUDY}/{n}": settings_checksums((params or {}).get(n, {})) for n in names}

    files = outdated_files(STUDY, settings(BEHIND_REPORT), settings(on_request), has_rule)
    return [file.removeprefix(f"{STUDY}/") for file in files]


def all_files():
    return {path.relative_to(STUDY).as_posix() for path in STUDY.rglob("*")}


def test_a_requested_file_and_what_it_was_made_from_stay_while_the_config_allows_it(study):
    assert outdated() == []
    assert outdated(on_request=["package.zip"]) == ["bootstrap.csv", *SECOND_MODEL]


def test_a_requested_file_goes_out_of_date_with_its_inputs_or_its_settings(study, run_job):
    run_job("report", {"report.html": "6"}, ["tables/t.tex"])
    assert outdated(params={"bootstrap.csv": {"draws": 200}}) == []
    assert outdated(params={"bootstrap.csv": {"draws": 500}}) == ["bootstrap.csv", *SECOND_MODEL]
    run_job("report", {"report.html": "another"}, ["tables/t.tex"])
    assert outdated() == ["package.zip"]


def test_a_changed_setting_that_snakemake_missed_outdates_all_that_follows(study):
    assert outdated(params={"fits/tu.json": {"seed": 1, "code": "edited"}}) == []
    following = ["fits/tu.json", "package.zip", "report.html", "tables/t.tex"]
    assert outdated(params={"fits/tu.json": {"seed": 2}}) == following


def test_the_users_own_files_are_never_out_of_date(study, run_job):
    run_job("old", {"tables/edited.tex": "8", "scenarios/gone/tu.csv": "9"})
    (STUDY / "logs/scenarios/gone").mkdir(parents=True)
    (STUDY / "tables/edited.tex").write_text("with my caption")
    (STUDY / "tables/mine.tex").write_text("mine")
    shutil.copytree(STUDY / "scenarios/gone", STUDY / "scenarios/backup")
    assert outdated(has_rule=lambda file: file.endswith("tu.csv")) == ["scenarios/gone/tu.csv"]


def test_a_result_with_no_record_is_known_by_its_rule(study):
    shutil.rmtree(STUDY / "logs")
    assert outdated(has_rule=lambda file: "/fits/" in file) == SECOND_MODEL


def test_the_script_removes_those_files_and_their_logs_and_nothing_else(study, run_job, tmp_path):
    before = all_files()
    odd = ["tables/old.csv", "tables/old.tex", "scenarios/it's $(touch x)/-rf *.csv"]
    run_job("old", dict.fromkeys(odd, "8"), ["data.csv"])
    (STUDY / "benchmarks").mkdir()
    (STUDY / "benchmarks/old.tsv").touch()
    files = [f"{STUDY}/{name}" for name in outdated()]
    text = notice(STUDY, files, "remove.sh")
    assert "3 files in results/mine are out of date" in text and text.endswith("sh remove.sh")
    assert ": tables/old.tex, scenarios/.\n" in text

    write_script(STUDY, files)
    assert all_files() >= set(odd)
    assert run("sh", tmp_path / script_path(STUDY), cwd="/").stdout == "Removed 3 files.\n"
    assert all_files() == before
