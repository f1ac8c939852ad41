"""One synthetic market with many oddities at once, from its files to its report and package."""

import html
import json
import re
import shutil
import zipfile

import pandas as pd
import pytest
import yaml

from runner import run
from workflow.user import MATCHFN, as_configured, last_log, matchfn, results

# The sexes have different types, and only women have a language. No man is in `$x$`, the women of
# `<b>` never marry, and all the men of `=1+1` do. The scenario is a column.
SINGLES = """\
Sex;Sector;Language;Available;Counterfactual
M;R&D_50%;;900,5;800
M;=1+1;;120;120
M;$x$;;0;0
M;Québec;;700;700
F;R&D_50%;fr;500;500
F;R&D_50%;en;400;400
F;Québec;fr;600;650
F;<b>;en;300;300
"""
MARRIAGES = """\
husband_sector,wife_sector,wife_language,marriages
R&D_50%,R&D_50%,fr,90
R&D_50%,R&D_50%,en,70
R&D_50%,Québec,fr,20
=1+1,R&D_50%,fr,45
=1+1,Québec,fr,75
Québec,R&D_50%,en,15
Québec,Québec,fr,110
"""
STUDY = {"singles": "my singles.csv", "marriages": "m.csv", "models": ["tu"], "synthetic": True}
PACKAGE = "results/odd/package.zip"


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("odd")
    (folder / STUDY["singles"]).write_text(SINGLES, encoding="utf-16")
    (folder / "m.csv").write_text(MARRIAGES, encoding="utf-8")
    study = STUDY | {"marriages": str(folder / "m.csv")}
    (folder / "config.yaml").write_text(yaml.safe_dump({"studies": {"odd": study}}))
    console = matchfn(folder, PACKAGE, "--cores", "2").stdout
    assert "RuntimeWarning" not in console and "out of date" not in console
    return folder


def test_an_odd_market_reaches_its_report(finished):
    folder = finished / "results/odd"

    couples = pd.read_csv(folder / "counterfactuals/tu.csv")
    singles = pd.read_csv(folder / "counterfactuals/singles/tu.csv")
    assert set(couples["husband_sector"]) == {"R&D_50%", "'=1+1", "$x$", "Québec"}
    never = couples.query("husband_sector == '$x$' or wife_sector == '<b>'")
    assert len(never) == 7 and not never[["fitted", "counterfactual"]].to_numpy().any()
    people = singles.groupby("sex")["counterfactual"].sum() + couples["counterfactual"].sum()
    assert people.to_dict() == pytest.approx({"male": 1620, "female": 1850}, rel=1e-10)

    page = (folder / "report.html").read_text(encoding="utf-8")
    text = html.unescape(re.sub(r"<style.*?</style>|<[^>]*>", " ", page, flags=re.DOTALL))
    for label in ("R&D_50%", "=1+1", "$x$", "Québec", "<b>"):
        assert label in text
    assert "None of the women with sector <b> married" in text
    assert "single men with sector =1+1 is 0: all of them married" in text
    assert not re.search(r"\bnan\b", text, re.IGNORECASE)


def test_the_package_gives_the_same_tables_elsewhere_with_its_own_software(finished, tmp_path):
    with zipfile.ZipFile(finished / PACKAGE) as archive:
        archive.extractall(tmp_path)
    assert not [name for name, text in results(tmp_path).items() if bytes(finished) in text]
    own = {"PYTHONPATH": str(tmp_path / "software/workflow/scripts"), "PYTHONDONTWRITEBYTECODE": ""}
    tables = results(tmp_path / "exhibits/tables")
    # The figures would double the time.
    targets = [f"results/odd/tables/{name}" for name in tables]
    run(*MATCHFN, *targets, "--cores", "2", cwd=tmp_path, env=own)
    assert f"{tmp_path}/software/Snakefile" in last_log(tmp_path)
    assert results(tmp_path / "results/odd/tables") == tables
    assert results(finished / "results/odd/tables") == tables

    readme = (tmp_path / "README.md").read_text(encoding="utf-8")
    for name in (name for name in tables if name.endswith(".tex")):
        rule = re.match(r"% Made by matchfn's rule (\w+)", tables[name].decode())[1]
        assert re.search(rf"`tables/{name}` .* `{rule}` ", readme)
    record = json.loads((tmp_path / "run.json").read_bytes())
    assert record["config"] == yaml.safe_load((tmp_path / "config.yaml").read_bytes())
    assert record["dependencies"]["pandas"] == pd.__version__ and not record["unrecorded"]
    assert "pytest" not in record["dependencies"] and "urllib3" in record["dependencies"]


@pytest.fixture
def copy(finished, tmp_path):
    return shutil.copytree(finished, tmp_path / "copy")


def test_a_new_package_has_the_same_bytes_and_no_file_that_is_out_of_date(finished, copy):
    # As a release that kept no records left them, when the study had another model and scenario.
    left = ["fits/symmetric/ntu/estimate.json", "figures/figure15_singles_ntu.pdf"]
    left += ["scenarios/gone/bootstrap/tu.csv", "tables/scenarios.tex"]
    own = ["tables/mine.tex", "counterfactuals/bootstrap/tu.csv"]
    study = copy / "results/odd"
    (study / "logs/scenarios/gone").mkdir(parents=True)
    for name in (*left, *own):
        (study / name).parent.mkdir(parents=True, exist_ok=True)
        (study / name).write_text("old\n")
    (copy / PACKAGE).unlink()
    console = as_configured(copy, PACKAGE, cores=1).stdout
    assert "4 files in results/odd are out of date" in console and "scenarios.tex" in console
    assert all((study / name).exists() for name in left)
    run(*console.rpartition("run: ")[2].split(), cwd=copy)
    assert results(study) == results(finished / "results/odd") | dict.fromkeys(own, b"old\n")


@pytest.mark.parametrize("name", ["fits/symmetric/tu/estimate.json", "fits/selection.json"])
def test_a_cut_result_that_a_job_or_the_plan_reads_is_named_with_no_traceback(copy, name):
    file = f"results/odd/{name}"
    (copy / file).write_bytes((copy / file).read_bytes()[:20])
    done = as_configured(copy, PACKAGE, cores=1, check=False)
    assert done.returncode and "Traceback" not in done.stdout
    assert re.search(rf"Error: {file} .*cut short.* run again with --forcerun {file}", done.stdout)
