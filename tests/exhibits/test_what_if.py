"""The report's panel "What if" in a browser, against the library and the workflow."""

import re

import numpy as np
import pandas as pd
import pytest
import yaml

import matchfn as mf
from conclusions.small_study import ages, drawn
from exhibits.browser import visit
from exhibits.made_up import LAYOUT
from marriage.config import settings
from marriage.counterfactuals.bounds import Bounding
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.policy import Policy
from marriage.counterfactuals.scenario import configured_scenario
from marriage.exhibits.report import page as report
from marriage.exhibits.report import what_if
from marriage.exhibits.results import Results
from marriage.fitting.design import stated_design
from marriage.storage.files import write_json
from marriage.study.markets import Study
from marriage.study.traits import Trait
from runner import ROOT

FAITH = Trait("faith", "unordered", ("</script><b>", "no", 'a: "b", #c'))
SCHOOL = Trait("school", "ordered", ("low", "1", "high"))
PANEL_ALONE = """<!doctype html><meta charset="utf-8"><style>[hidden] { display: none }</style>
{% macro defining() %}{{ caller() }}{% endmacro %}{% include "what_if.html.jinja" %}
<script>{{ script }}</script>"""


def in_years(*years, traits):
    markets = [drawn(*traits, seed=year, surplus=-3.5) for year in years]
    tables = [
        pd.concat([getattr(m, name) for m in markets], keys=map(str, years), names=["year"])
        for name in ("singles", "marriages")
    ]
    return Study(traits, *(table.reset_index("year").reset_index(drop=True) for table in tables))


def panel(study, folder):
    """The file of a page with the panel alone."""
    data = folder / "2020" / "data"
    files = [data / name for name in ("available.csv", "marriages.csv", "traits.json")]
    study.write(*files)
    write_json({}, data / "provenance.json")
    text = (
        report.environment(LAYOUT)
        .from_string(PANEL_ALONE)
        .render(
            what_if=what_if.panel_data(Results([*files, data / "provenance.json"])),
            most_cells=what_if.MOST_CELLS,
            provenance={"synthetic": True},
            script=report.scripts(LAYOUT, ["equilibrium.js", "what_if.js"]),
        )
    )
    (folder / "panel.html").write_text(text, encoding="utf-8")
    return folder / "panel.html"


@pytest.fixture(scope="module")
def study():
    return in_years(1990, 2000, traits=(ages(3), FAITH, SCHOOL))


@pytest.fixture(scope="module")
def opened(browser, study, tmp_path_factory):
    file = panel(study, tmp_path_factory.mktemp("panel"))
    return file, *visit(browser, file)


@pytest.fixture
def page(opened):
    """One tab for all tests, since a new one costs a second."""
    file, page, trouble = opened
    page.goto(file.as_uri())
    yield page
    assert [each for each in trouble if not each.startswith("file:")] == []


def solved(page, observed, factors, elasticity):
    market = {"couples": observed.couples.tolist(), "singles": observed.singles.tolist()}
    return page.evaluate("given => equilibrium(...given)", [market, list(factors), elasticity])


def market_of(shape, single, seed=0):
    """Two halves that hardly intermarry, in which this share of the people stay single."""
    rng = np.random.default_rng(seed)
    his, hers = (np.arange(count) < count / 2 for count in shape)
    couples = rng.lognormal(3, 2, shape) * np.where(his[:, None] == hers, 1, 1e-4)
    couples *= rng.random(shape) < 0.8
    couples[1], couples[:, 2] = 0, 0  # types with nobody
    return mf.Matching(couples, *(couples.sum(axis=a) * single / (1 - single) for a in (1, 0)))


def numbers(text):
    return [float(n.replace(",", "").replace("−", "-")) for n in re.findall(r"−?\d[\d,]*", text)]


@pytest.mark.parametrize("single", [0.9, 0.1, 1e-4])
def test_the_solver_agrees_with_the_library(page, single):
    observed = market_of((12, 9), single)
    people = np.append(observed.men, observed.women)
    for elasticity in (0.001, 0.05, 0.5, 0.95, 0.999):
        for chosen, factor in ((slice(4), 0.9), (slice(14, 18), 3.0), (slice(3, 7), 0.0)):
            factors = np.ones(21)
            factors[chosen] = factor
            men, women = np.split(factors * people, [12])
            expected = mf.parameter_free(observed, men, women, model=mf.CSW(0, elasticity))
            found = solved(page, observed, factors, elasticity)
            assert found["converged"]
            np.testing.assert_allclose(found["couples"], expected.couples, rtol=1e-6, atol=1e-7)


def test_at_the_ends_marriages_follow_one_sex_until_the_other_runs_out(page):
    observed = mf.Matching([[40]], single_men=[40], single_women=[60])
    for factors, elasticity, couples, used in [
        ([0.75, 1], 0, 40, 0),
        ([0.75, 1], 1, 30, 1),
        ([0.25, 1], 0, 20, 0.001),
        ([1, 0.1], 1, 10, 0.999),
        ([0, 1], 0, 0, 0),
        ([0, 0], 0.5, 0, 0.5),
    ]:
        found = solved(page, observed, factors, elasticity)
        assert [found["couples"][0][0], found["elasticity"]] == pytest.approx([couples, used])


def as_the_workflow_does(study, lines):
    """The lowest estimate of the bounds, for a config with these lines."""
    changes = yaml.safe_load(lines)
    changes["studies"]["2020"] |= {"singles": "s.csv", "marriages": "m.csv"}
    entry = settings.load(ROOT, changes)["studies"]["2020"]
    new = configured_scenario(study, entry["scenarios"]["what_if"], None)
    policy = Policy.of(study, study.singles.assign(counterfactual=new.supplies), new.t, new.matrix)
    design = stated_design(study, {"design": "counts"})
    rows = Bounding(study, policy, design, entry["elasticity"]).rows(Groups.total(study))
    return rows["estimate"][0]


@pytest.mark.parametrize(
    ("choices", "unticked", "change", "elasticity"),
    [
        ({}, [], "-10", "0.5"),
        ({"sex": "female", "to-0": "1", "from-2": "1", "market": "1"}, ["1-1"], "35.5", "0.2"),
        ({"sex": "both", "to-2": "1"}, ["1-0"], "-100", "0.65"),
        ({"from-0": "2"}, [], "-100", "0"),
        ({"sex": "female", "market": "0"}, ["1-2"], "-95", "1"),
    ],
)
def test_the_config_lines_give_the_same_change(page, study, choices, unticked, change, elasticity):
    for name, value in choices.items():
        page.select_option(f"[name={name}]", value=value, force=True)
    for name in unticked:
        page.dispatch_event(f"[name=level-{name}]", "click")
    page.fill("[name=change]", change)
    page.fill("[name=elasticity]", elasticity)
    shown = numbers(page.inner_text("#what-if-total"))[2]
    expected = as_the_workflow_does(study, page.inner_text("#what-if-config"))
    assert abs(expected) > 100 and shown == pytest.approx(expected, abs=0.5)


def test_the_table_and_the_charts_add_up_the_librarys_couples(page, study):
    page.select_option("[name=market]", label="2000")
    page.select_option("[name=to-0]", label="20")
    observed = study.markets["2000"]
    men = observed.men * np.where(study.men["age"] == 20, 0.9, 1)
    after = mf.parameter_free(observed, men, observed.women).couples.reshape([3] * 6)
    change = after - observed.couples.reshape(after.shape)
    cells = [numbers(text) for text in page.locator("#what-if-table td.right").all_inner_texts()]
    by_faith = [each.sum(axis=(0, 2, 3, 5)).ravel() for each in (change, after)]
    np.testing.assert_allclose(np.transpose(cells), by_faith, atol=0.5)
    bars = [numbers(text)[1] for text in page.locator("rect title").all_text_contents()]
    by_age = [change.sum(axis=(1, 2, 3, 4, 5)), change.sum(axis=(0, 1, 2, 4, 5))]
    np.testing.assert_allclose(bars, np.ravel(by_age), atol=0.5)


def test_labels_stay_text(page):
    assert page.locator("#what-if-table tbody th").all_inner_texts() == list(FAITH.levels)
    assert page.locator("b").count() == 0


def test_the_keyboard_reaches_every_control(page):
    names = page.eval_on_selector_all(".controls [name]", "all => all.map(each => each.name)")
    page.focus("[name=market]")
    for name in names[1:]:
        page.keyboard.press("Tab")
        assert page.evaluate("document.activeElement.name") == name
    before = page.inner_text("#what-if-total")
    page.keyboard.press("ArrowRight")
    assert "[0.55, 0.55]" in page.inner_text("#what-if-config")
    assert page.inner_text("#what-if-total") != before


def says(page, words):
    return words in page.inner_text("#what-if-total") and page.is_hidden("#what-if-config")


def test_a_choice_with_no_answer_shows_no_number(page):
    for change in ("", "-101"):
        page.fill("[name=change]", change)
        assert says(page, "from −100 up")
    page.fill("[name=change]", "5")
    page.select_option("[name=from-0]", label="22")
    page.select_option("[name=to-0]", label="20")
    assert says(page, "nobody who meets")


def test_a_search_that_fails_says_so(page, tmp_path):
    file = panel(drawn(ages(3)), tmp_path)
    file.write_text(file.read_text().replace("MOST_ROUNDS = 200", "MOST_ROUNDS = 1"))
    page.goto(file.as_uri())
    assert says(page, "did not converge")


def test_a_type_with_no_singles_is_named(page, tmp_path):
    study = drawn(ages(3))
    study.singles.loc[1, "available"] = study.matrix()[1].sum()
    page.goto(panel(study, tmp_path).as_uri())
    assert says(page, "all of the men with age 21 married")


def test_without_scripts_the_panel_says_so(browser, tmp_path):
    page, _ = visit(browser, panel(drawn(ages(3)), tmp_path), java_script_enabled=False)
    assert "needs JavaScript" in page.inner_text("body") and page.is_hidden("form")


def test_markets_that_do_not_fit_are_left_out_openly(tmp_path, monkeypatch):
    study = in_years(1990, 2000, 2010, traits=(ages(3),))
    monkeypatch.setattr(what_if, "MOST_CELLS", 20)
    text = panel(study, tmp_path).read_text(encoding="utf-8")
    assert "the last 2 of 3" in text and "selected>2010" in text and "1990" not in text
    monkeypatch.setattr(what_if, "MOST_CELLS", 8)
    text = panel(study, tmp_path).read_text(encoding="utf-8")
    assert "too large" in text and "<form" not in text
