"""The report's words, and the page in a browser."""

import os
import re
import shutil

import pytest

from exhibits.made_up import AWKWARD, EDUCATION, MIRROR, Study, every_type
from marriage.exhibits.report import diagnostics, findings
from marriage.study.traits import Trait

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
WORSE = MIRROR | {"loglik": -2e8, "likelihood_ratio": 40.0, "indistinguishable": False}


def small(folder, **options):
    return Study(folder, (EDUCATION,), **options)


def total(study, model):
    return study.read(f"counterfactuals/changes/{model}.csv").query("group == 'total'").iloc[0]


def said(study, topic):
    return dict(findings.findings(study.results()))[topic].replace("−", "-")


def test_branches_that_fit_alike_are_a_range(paper):
    cells = paper.read("counterfactuals/changes/etu_100.csv").query("group == 'cell'")
    row = cells.loc[cells["change"].idxmin()]
    low, high = sorted([row["change"], row["change_mirror"]])
    largest = f"{row['husband']} – {row['wife']} couples: between {low:+,.0f} and {high:+,.0f}."
    assert largest in said(paper, "The counterfactual")
    assert "neither end is preferred" in next(findings.caveats(paper.results()))


def test_a_mirror_that_fits_worse_is_reported_but_enters_no_range(tmp_path):
    study = small(tmp_path, models=("etu_10",), summaries={"etu_10": {"mirror": WORSE}})
    row, table = total(study, "etu_10"), study.make("table5_changes")
    assert table.panels[0].heading.endswith("the mirror fits worse")
    assert table.panels[0].rows[-1][2].replace("−", "-") == f"{row['change_mirror']:+,.0f}"
    assert table.data.loc[9, ["range_low", "range_high"]].tolist() == [row["change"]] * 2
    assert "between" not in said(study, "The counterfactual")


def test_an_identified_change_has_no_mark(paper):
    assert "†" not in (paper.folder / "report.html").read_text()


def test_the_criteria_may_disagree(paper):
    text = said(paper, "The best model")
    assert "ETU (κ = 100) has the lowest scaled BIC, 0.2 points ahead of ETU (κ = 10)," in text
    assert "25,000 points ahead of TU and 90 points" in text
    assert "The scaled AIC prefers ETU (κ = 170, estimated)." in text
    assert "do not reject ETU (κ = 10) and ETU (κ = 170, estimated) either" in text


def test_the_uncertainty_of_kappa_reaches_the_findings(tmp_path):
    study = small(tmp_path, models=("etu_free",), interval={"lower": 5, "upper": 200})
    path = study.read("counterfactuals/kappa_path.csv")
    inside = path.query("group == 'total' and kappa in (10, 100)")["change"]
    reach = f"ETU gives {inside.min():+,.0f} to {inside.max():+,.0f} over both branches"
    assert len(inside) == 4 and reach in said(study, "Other models")


def test_hundreds_of_collinear_coefficients_are_counted(tmp_path):
    names = [f"phi[age_gap={gap}]" for gap in range(-59, 60)]
    by_term = {"collinear": {"phi[age_gap]": 119}}
    summary = {"unidentified": {"collinear": names}, "unidentified_by_term": by_term}
    study = small(tmp_path, models=("tu",), summaries={"tu": summary})
    assert next(diagnostics.unidentified(study.results()))[1] == {
        "collinear": ["119 of phi[age_gap]"]
    }


def test_another_family_can_win(tmp_path):
    study = small(tmp_path, models=("tu", "dagsvik"))
    assert "Dagsvik–Menzel has the lowest scaled BIC" in said(study, "The best model")
    assert study.selection["asymmetric"] == ["tu"]


@pytest.mark.parametrize(
    ("interval", "words"),
    [
        ({}, "The estimate of κ is 170, and its 95% interval runs from 75 to 390."),
        ({"open_above": True}, "reaches the search's upper bound"),
        ({"bound": "upper", "open_above": True}, "is the upper bound of the search"),
    ],
)
def test_caveats_are_three_sentences(tmp_path, interval, words):
    caveats = list(
        findings.caveats(small(tmp_path, models=("etu_free",), interval=interval).results())
    )
    assert len(caveats) == 3 and words in caveats[1]


def test_the_conclusion_and_the_checks_open_the_page(awkward):
    first = awkward.results().json("counterfactuals/conclusion.json")["statement"][0]
    page = (awkward.folder / "report.html").read_text(encoding="utf-8")
    order = [page.index(text) for text in (first, "Cells are thin.", "Under the best model")]
    assert order == sorted(order)


def test_a_fit_that_failed_says_so_wherever_it_shows(tmp_path):
    failed = {"tu": {"converged": False, "message": "the step limit was reached"}}
    study = small(tmp_path, models=("tu",), summaries=failed)
    assert "The step limit was reached" in next(findings.warnings(study.results()))
    table = study.make("table5_changes")
    assert table.panels[0].heading == "TU (not converged)"
    assert not table.data.query("model == 'tu'")["converged"].any()


@pytest.mark.parametrize(
    "options",
    [
        {"traits": (Trait("kind", "unordered", ("a",)),), "scale": 0.4, "named": ("half",)},
        {"traits": (Trait("year", "numeric", (1987, 1988)),), "scenario": False},
        {
            "traits": (Trait("income", "numeric", (0.5, 1.25, 10.0)), EDUCATION),
            "women": every_type([Trait("income", "numeric", (0.5, 1.25))]),
            "named": ("half",),
        },
    ],
    ids=["one type a side", "no scenario", "a trait that one sex lacks"],
)
def test_any_study_gets_a_report(tmp_path, options):
    study = Study(tmp_path, models=("etu_10",), **options).make_all()
    page = re.sub(r"base64,[^\"]*", "", (tmp_path / "report.html").read_text())
    assert page.count("<figure id=") == sum(each.shown == "all" for each in study.exhibits)
    assert ("table5_changes" in page) == study.scenario
    assert not re.search(r"\b(nan|None|inf)\b", page.replace("None.", "").replace("None of", ""))


@pytest.fixture(scope="module")
def browser():
    if not CHROMIUM:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=CHROMIUM, chromium_sandbox=os.geteuid() != 0
        )


def visit(browser, study, folder, width):
    """Open a copy of the page alone, and return it with all that went wrong or was fetched."""
    address = shutil.copy(study.folder / "report.html", folder / "alone.html").as_uri()
    page, trouble = browser.new_page(viewport={"width": width, "height": 800}), []
    page.on("console", lambda message: trouble.append(message.text))
    page.on("pageerror", lambda error: trouble.append(str(error)))
    page.on("request", lambda request: request.url == address or trouble.append(request.url))
    page.goto(address)
    return page, trouble


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_is_whole_and_fits_the_screen(browser, paper, tmp_path, width):
    page, trouble = visit(browser, paper, tmp_path, width)
    widths = page.eval_on_selector_all("img", "images => images.map(image => image.naturalWidth)")
    assert len(widths) == len(list(paper.folder.glob("figures/*.png"))) and min(widths) > 500
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    for link in page.locator("a").all():
        assert page.locator(link.get_attribute("href")).count() == 1
    assert "Synthetic data." in page.inner_text("header")
    assert "alpha: gap <59>" in page.text_content("#diagnostics")
    assert trouble == []


def test_labels_stay_text_on_the_page(browser, awkward, tmp_path):
    page, trouble = visit(browser, awkward, tmp_path, 1280)
    cells = page.locator("#table1_singles td.left").all_inner_texts()
    assert cells == [*AWKWARD.levels, "Total"]
    assert page.locator("b, i").count() == 0 and trouble == []
