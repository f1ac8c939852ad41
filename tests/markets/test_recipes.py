"""Each recipe of the manual reads its file, and all of them describe one market's totals."""

import io
import re

import pandas as pd
import pytest
import yaml

from markets.sample import warnings
from marriage.config import settings
from marriage.user_files.study import read_inputs
from runner import ROOT

PAGE = (ROOT / "docs/published_data.md").read_text(encoding="utf-8")
RECIPES = re.findall(
    r"`(\w+\.(?:csv|xlsx))`[^\n]*:\n\n```text\n(.*?)```\n\n```yaml\n(.*?)```", PAGE, re.S
)
TIDY = {
    "singles.csv": "sex,age,available\nM,20-24,900\nM,25-29,800\nF,20-24,700\nF,25-29,600",
    "marriages.csv": "husband_age,wife_age,marriages\n20-24,20-24,50\n20-24,25-29,10\n"
    "25-29,20-24,20\n25-29,25-29,40",
}
TIDY["singles_by_year.csv"] = "year," + "\n".join(
    [TIDY["singles.csv"].splitlines()[0]]
    + [f"{year},{row}" for year in (2010, 2019) for row in TIDY["singles.csv"].splitlines()[1:]]
)
# A few records cannot fill the four cells that the other recipes have.
ONE_CELL = {"acs.csv": 120, "survey.csv": 120, "register.csv": 3}


def test_every_recipe_is_found():
    assert len(RECIPES) == PAGE.count("\n## ")


@pytest.mark.parametrize(("name", "text", "entry"), RECIPES, ids=[recipe[0] for recipe in RECIPES])
def test_a_recipe(tmp_path, monkeypatch, name, text, entry):
    monkeypatch.chdir(tmp_path)
    for file, content in (TIDY | {name: text}).items():
        (tmp_path / file).write_text(content)
    if name.endswith(".xlsx"):
        with pd.ExcelWriter(name) as book:
            for sheet in ("Table 1", "Table 2"):
                pd.read_csv(io.StringIO(text), index_col=0).to_excel(book, sheet_name=sheet)
    config = settings.load(ROOT, {"studies": {"mine": yaml.safe_load(entry)}})
    assert name in settings.input_files(config, "mine").values()
    inputs = read_inputs(settings.reading_settings(config, "mine"), "studies.mine")
    expected = [[0, ONE_CELL[name]], [0, 0]] if name in ONE_CELL else [[50, 10], [20, 40]]
    for market in inputs.tables.markets.values():
        assert (market.men.sum(), market.women.sum()) == (1700, 1300)
        assert market.couples.tolist() == expected
    assert not warnings(inputs)
