"""What goes into run.json and into the package, for each kind of study."""

import hashlib
import json
import shutil
import zipfile
from importlib.metadata import version
from pathlib import Path

import pytest
import yaml

from marriage.config import settings
from marriage.config.errors import SetupError
from marriage.replication import software
from marriage.replication.configs import study_config
from marriage.replication.inputs import user_inputs
from marriage.replication.package import write_package
from marriage.replication.readme import TO_DO
from marriage.replication.run_record import other_versions, run_record
from marriage.runtime import environment
from marriage.sources.provenance import describe_file, describe_inputs
from marriage.storage.damage import DamagedResult
from marriage.user_files.study import read_inputs
from runner import ROOT

TABLE = "tables/table1_singles.tex"
SINGLES = "sex,age,available\nM,20,9\nM,30,8\nF,20,7\nF,30,6\n"
PERSONS = "husband_age,wife_age,weight\n20,20,1.25\n20,30,1.5\n30,20,0.75\n30,30,2\n"


@pytest.fixture(autouse=True)
def little_software(monkeypatch):
    """The real lists take most of a second to make. The workflow's test has them."""
    monkeypatch.setattr(software, "source_files", lambda: {"LICENSE": ROOT / "LICENSE"})
    monkeypatch.setattr(software, "source", lambda: {"LICENSE": b"MIT"})
    names = ("numpy", "scipy", "pandas", "matplotlib", "snakemake")
    pins = {name: version(name) for name in names}
    monkeypatch.setattr(software, "dependencies", lambda: pins)


def resolved(study="mine", **changes):
    return study_config(settings.load(ROOT, changes), study)


@pytest.fixture
def pack(run_job, tmp_path):
    """The texts of the package of a study with this entry, whose files lie in a private folder."""

    def packed(entry, study="mine", persons=()):
        files = []
        for key in ("singles", "marriages", "people"):
            if key in entry:
                named = entry[key] if isinstance(entry[key], dict) else {"path": entry[key]}
                path = tmp_path / "home/private" / named["path"]
                path.parent.mkdir(parents=True, exist_ok=True)
                path.write_text(f"the rows of {named['path']}")
                entry = entry | {key: named | {"path": str(path)}}
                files.append(describe_file(path) | {"persons": key in persons})
        provenance = {"title": "T", "description": "D", "citations": [], "files": files}
        provenance["synthetic"] = study == "us1987_synthetic"
        sums = ("available", "marriages", "eligibility", "sample_flow")
        data = {f"data/{name}.csv": "counts by type" for name in sums}
        run_job("read", data | {"data/provenance.json": json.dumps(provenance)})
        run_job("make_tables", {TABLE: "a table"}, data)
        config = resolved(study, studies={study: entry})
        record = json.dumps(run_record(config, [f"results/mine/{TABLE}"]))
        run_job("report", {"report.html": "counts by type", "run.json": record}, [TABLE])
        folder = Path("results", study)
        if study != "mine":
            shutil.copytree("results/mine", folder)
        write_package(folder, config, [f"{folder}/{TABLE}"], "package.zip")
        with zipfile.ZipFile("package.zip") as archive:
            return {name: archive.read(name).decode() for name in archive.namelist()}

    return packed


def test_the_record_names_every_version_and_machine_that_made_a_result(run_job, monkeypatch):
    here = environment.machine()
    with monkeypatch.context() as earlier:
        older = environment.versions() | {"numpy": "2.0.0", "matchfn": "0.1.9"}
        earlier.setattr(environment, "versions", lambda: older)
        earlier.setattr(environment, "machine", lambda: here | {"cores": 512})
        run_job("fit", {"fit.json": "{}"})
        run_job("removed_model", {"other.json": "{}"})
    Path("results/mine/old.csv").touch()
    run_job("write", {TABLE: ""}, ["fit.json", "old.csv"])
    config = resolved("choo_siow", search={"seed": 7})
    record = run_record(config, [f"results/mine/{TABLE}"])
    found = {
        (*jobs["rules"], jobs["versions"]["numpy"], jobs["machine"]["cores"])
        for jobs in record["jobs"]
    }
    assert found == {("fit", "2.0.0", 512), ("write", version("numpy"), here["cores"])}
    assert other_versions(record) == ["numpy 2.0.0"]
    assert record["unrecorded"] == ["results/mine/old.csv"] and record["seeds"]["search"] == 7


def test_the_config_has_no_secret_and_nothing_of_other_studies():
    files = {"singles": "s.csv", "marriages": "m.csv"}
    cited = ["https://me:hunter2@example.org/a?id=3&api_key=hunter2 by me@example.org"]
    studies = {"mine": files | {"citations": cited}, "other": files | {"title": "hunter2"}}
    config = resolved(studies=studies, downloads={"nber_url": "http://127.0.0.1/hunter2"})
    assert "hunter2" not in json.dumps(config)
    kept = "https://example.org/a?id=3&api_key=REMOVED by me@example.org"
    assert config["studies"]["mine"]["citations"] == [kept]


@pytest.mark.parametrize("study", settings.BUILT_IN_STUDIES)
@pytest.mark.parametrize("changes", [{}, {"models": ["tu"], "aid": {"gamma": 0.2}}])
def test_the_resolved_config_gives_the_study_the_same_settings_again(study, changes):
    first, again = (settings.load(ROOT, each) for each in (changes, resolved(study, **changes)))
    assert study_config(again, study) == study_config(first, study)
    assert len({str(settings.study_setting(c, study, "models")) for c in (first, again)}) == 1


def test_edits_to_a_checkouts_defaults_stay_private():
    shipped = (ROOT / "config/config.yaml").read_bytes()
    assert software._public_defaults(shipped) == shipped
    edited = shipped.replace(b"\nstudies:\n", b"\nstudies:\n  private: {singles: /home/me/s.csv}\n")
    assert edited != shipped
    assert yaml.safe_load(software._public_defaults(edited)) == yaml.safe_load(shipped)


def test_tables_of_one_name_from_anywhere_are_packed_with_no_path_of_the_authors(pack, tmp_path):
    files = pack({"singles": "a/Table.csv", "marriages": "b/table.csv"})
    entry = yaml.safe_load(files["config.yaml"])["studies"]["mine"]
    assert files[entry["singles"]["path"]] == "the rows of a/Table.csv"
    assert files[entry["marriages"]["path"]] == "the rows of b/table.csv"
    assert entry["singles"]["path"] == "data/singles/Table.csv"
    assert not [name for name, text in files.items() if "private" in text or str(tmp_path) in text]
    assert files["README.md"].count(f"**Rights:** **[{TO_DO}") == 2
    assert f"| `{TABLE}` |  | Available singles | `make_tables` |" in files["README.md"]
    assert f"numpy=={version('numpy')}\n" in files["requirements.txt"]
    assert "exhibits/report.html" in files


PEOPLE = {"path": "x.csv", "person": "p", "spouse": "s", "columns": {"sex": "SEX"}}
PEOPLE |= {"single": {"m": 1}, "newly_married": {"m": 2}}
TWO = {"singles": "s.csv", "marriages": "x.csv"}
STATED = {"source": "Write to the archive.", "rights": "For members only."}


@pytest.mark.parametrize(
    ("entry", "persons", "packed"),
    [
        (TWO | {"data_sources": {"marriages": STATED | {"redistribute": False}}}, [], ["s.csv"]),
        (TWO | {"data_sources": {"marriages": STATED}}, ["marriages"], ["s.csv"]),
        ({"people": PEOPLE, "data_sources": {"people": STATED | {"redistribute": True}}}, [], []),
        (
            TWO
            | {"singles": "x.csv", "data_sources": {"singles": STATED | {"redistribute": False}}},
            [],
            [],
        ),
        (TWO | {"singles": "x.csv", "data_sources": {"singles": STATED}}, ["singles"], []),
    ],
    ids=["forbidden", "rows are couples", "persons", "both tables in one file", "one of persons"],
)
def test_a_file_that_must_stay_out_is_described_but_not_disclosed(pack, entry, persons, packed):
    files = pack(entry, persons=persons)
    assert [name.removeprefix("data/") for name in files if name.startswith("data/")] == packed
    assert not {"the rows of x.csv", "counts by type"} & set(files.values())
    checksum = hashlib.sha256(b"the rows of x.csv").hexdigest()
    for text in ("### `data/x.csv`", "**Included:** no", checksum, *STATED.values()):
        assert files["README.md"].count(text) == 1
    assert "data/x.csv" in files["config.yaml"]


@pytest.mark.parametrize("keys", [{}, {"count": "rows", "ignore": ["weight"]}])
def test_a_file_whose_rows_are_couples_is_found_and_stays_out(tmp_path, monkeypatch, keys):
    monkeypatch.chdir(tmp_path)
    Path("s.csv").write_text(SINGLES)
    Path("m.csv").write_text(PERSONS)
    config = resolved(
        studies={"mine": {"singles": "s.csv", "marriages": {"path": "./m.csv"} | keys}}
    )
    inputs = read_inputs(settings.reading_settings(config, "mine"), "studies.mine")
    files = describe_inputs(settings.input_files(config, "mine").values(), inputs.of_persons)
    found = user_inputs(config, "mine", {"files": files})
    assert {file.place: file.included for file in found} == {
        "data/s.csv": True,
        "data/m.csv": False,
    }


@pytest.mark.parametrize(
    ("study", "words", "has_report", "has_data"),
    [
        ("choo_siow", "mec", False, False),
        ("choo_siow_panel", "TraME-Datasets", False, False),
        ("us1987", "IPUMS_API_KEY", True, True),
        ("us1987_synthetic", "are SYNTHETIC", True, False),
    ],
)
def test_a_built_in_study_keeps_to_its_sources_rights(pack, study, words, has_report, has_data):
    files = pack({}, study)
    assert words in files["README.md"] and ("SYNTHETIC" in files["README.md"]) == ("SYN" in words)
    assert ("exhibits/report.html" in files) == has_report
    assert any(name.startswith("data/") for name in files) == has_data
    assert yaml.safe_load(files["config.yaml"])["only"] == [study]


def test_an_edited_exhibit_is_not_packed(pack):
    pack(TWO)
    Path("results/mine", TABLE).write_text("a better number")
    with pytest.raises(DamagedResult, match=TABLE):
        write_package(Path("results/mine"), {}, [f"results/mine/{TABLE}"], "package.zip")


def test_rights_for_a_file_that_the_study_lacks_are_refused():
    matrix = {"path": "m.csv", "matrix": {"rows": "husband", "traits": ["age"]}}
    entry = {"singles": {"margins": "available"}, "marriages": matrix}
    entry["data_sources"] = {"singles": {"redistribute": False}}
    with pytest.raises(SetupError, match=r"data_sources\.singles: .* Say it under marriages"):
        resolved(studies={"mine": entry})
