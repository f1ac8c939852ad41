"""A stored result that is cut short is named, with the remedy, and gives no number."""

from pathlib import Path

import pytest

from marriage.storage.damage import DamagedResult, damaged_among
from marriage.storage.files import read_csv, read_json
from marriage.study.traits import read_markets, read_traits

TABLE = "model,change\ntu,-120.5\nntu,-340.25\n"


@pytest.mark.parametrize(
    ("read", "content"),
    [
        (read_json, b'{"theta": [0.5, 1.'),
        (read_json, b""),
        (read_json, '{"title": "é"}'.encode()[:12]),
        (read_csv, TABLE.encode()[:-5]),  # it would parse, as -34
        (read_csv, b""),
        (read_csv, b"model,change\ntu,-1\0\0\0\n"),
        (read_traits, b'[{"name": "age"}]'),
        (read_markets, b"year,se"),
        (read_markets, b""),
    ],
)
def test_a_reader_names_the_file_and_the_remedy(tmp_path, read, content):
    file = tmp_path / "result"
    file.write_bytes(content)
    with pytest.raises(DamagedResult) as error:
        read(file)
    assert str(error.value).startswith(f"{file} is cut short")
    assert str(error.value).endswith(f"--forcerun {file}")


@pytest.mark.parametrize("damaged", [TABLE[: TABLE.index("ntu")], TABLE.replace("120", "210")])
def test_a_job_refuses_a_table_that_still_parses(run_job, damaged):
    run_job("solve", {"changes.csv": TABLE})
    Path("results/mine/changes.csv").write_text(damaged)
    with pytest.raises(SystemExit):
        run_job("gather", {"results.csv": TABLE}, ["changes.csv"])
    log = Path("results/mine/logs/gather.log").read_text()
    assert "results/mine/changes.csv has been cut short or changed since the rule solve" in log
    assert "Traceback" not in log and not Path("results/mine/results.csv").exists()


def test_edited_latex_and_a_result_with_no_record_stop_no_job(run_job):
    run_job("write", {"tables/t.tex": "a table\n", "changes.csv": TABLE})
    Path("results/mine/tables/t.tex").write_text("mine\n")
    Path("results/mine/changes.csv").write_text("model,change\n")
    Path("results/mine/logs/records/changes.csv.json").write_text('{"rule": "wri')
    run_job("report", {"report.html": "done"}, ["tables/t.tex", "changes.csv"])
    assert Path("results/mine/report.html").read_text() == "done"


def test_the_end_of_a_run_finds_damage_with_or_without_a_record(run_job):
    run_job("write", {"whole.csv": TABLE, "cut.csv": TABLE, "deleted.csv": TABLE})
    Path("results/mine/deleted.csv").unlink()
    unrecorded = {"old.csv": TABLE, "old.json": "{}", "a.csv": "a,b", "b.json": "{", "c.zip": "PK"}
    for name, text in (unrecorded | {"cut.csv": "model,change\n"}).items():
        Path("results/mine", name).write_text(text)
    names = [*unrecorded, "whole.csv", "cut.csv", "deleted.csv"]
    found = damaged_among(f"results/mine/{name}" for name in names)
    assert [Path(file).name for file in found] == ["a.csv", "b.json", "c.zip", "cut.csv"]
