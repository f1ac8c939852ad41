"""One synthetic market with many oddities at once, from its files to its report."""

import html
import re

import pandas as pd
import pytest
import yaml

from workflow.user import matchfn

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


def test_an_odd_market_reaches_its_report(tmp_path):
    (tmp_path / STUDY["singles"]).write_text(SINGLES, encoding="utf-16")
    (tmp_path / STUDY["marriages"]).write_text(MARRIAGES, encoding="utf-8")
    (tmp_path / "config.yaml").write_text(yaml.safe_dump({"studies": {"odd": STUDY}}))
    console = matchfn(tmp_path, "results/odd/report.html", "--cores", "2").stdout
    assert "RuntimeWarning" not in console
    folder = tmp_path / "results/odd"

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
