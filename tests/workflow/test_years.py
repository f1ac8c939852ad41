"""The tutorial on several years through the real Snakefile. One run serves every test here."""

import json
import re

import pandas as pd
import pytest
from PIL import Image

from runner import ROOT
from workflow import tutorial
from workflow.user import has_content

pytestmark = pytest.mark.slow
PAGE = (ROOT / "docs/tutorial_markets.md").read_text(encoding="utf-8")
STEPS = tutorial.steps_of(PAGE)


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("time")
    return folder / "results" / "years", tutorial.follow(folder, STEPS)


@pytest.fixture(scope="module")
def study(followed):
    return followed[0]


def test_the_tutorial_prints_what_it_shows_and_makes_what_it_lists(followed, study):
    assert len(STEPS) == PAGE.count("```sh") == 4
    for (_, shown), printed in zip(STEPS, followed[1], strict=True):
        assert [line for line in shown.splitlines() if line not in printed] == []
        assert "Warning" not in printed
    listed = re.findall(r"^\| `(.*?)`", PAGE, re.MULTILINE)
    assert listed and all(has_content(study / name) for name in listed)


def test_the_report_has_the_backtest_and_no_forecast_that_knew_later_years(study):
    report = (study / "report.html").read_text(encoding="utf-8")
    for words in ("Last rates", "forecasts best", "23,698 marriages in 2018", "0.20 (95% interval"):
        assert words in report
    assert "Same rates" not in report and has_content(study / "markets/forecasts.csv")
    with Image.open(study / "figures/elasticity_path.png") as figure:
        assert "from variation in supplies" in figure.info["Description"]


def test_no_total_is_a_sum_over_years(study):
    marriages = pd.read_csv(study / "data/marriages.csv").groupby("year")["marriages"].sum()
    assert list(marriages.index) == list(range(2008, 2018))
    conclusion = json.loads((study / "counterfactuals/conclusion.json").read_bytes())
    assert (conclusion["period"], conclusion["marriages"]) == ("2017", marriages[2017])
    assert pd.read_csv(study / "tables/table2_marriages.csv")["marriages"].sum() == marriages[2017]
    assert "For 2017." in (study / "tables/table2_marriages.tex").read_text()
    for name in ("changes/etu_1.csv", "bounds.csv"):
        rows = pd.read_csv(study / "counterfactuals" / name)
        assert rows["period_of_total"][0] == 2017 == rows["year"].iloc[-1]
        assert rows["lower"][0] == pytest.approx(rows["lower"].iloc[-1])
    report = (study / "report.html").read_text(encoding="utf-8")
    singles = pd.read_csv(study / "data/available.csv").groupby("sex")["available"].sum()
    for total in (marriages.sum(), *singles):
        assert f"{total:,.0f}" not in report
    assert "Summed over" not in report and "markets that the scenario touches" not in report
    assert "in every period" in (study / "tables/model_fit.tex").read_text()
