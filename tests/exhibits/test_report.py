"""The report's words, and the page in a browser."""

import re
import shutil

import pytest

from exhibits.browser import visit
from exhibits.made_up import AWKWARD, EDUCATION, MIRROR, Study, every_type
from marriage.exhibits.catalogue import EXHIBITS
from marriage.exhibits.report import diagnostics, findings
from marriage.exhibits.report.glossary import Glossary
from marriage.study.traits import Trait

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
    first = awkward.results().json("counterfactuals/conclusion.json")["answer"][0]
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


def visit_alone(browser, study, folder, width):
    """A copy of the page, with no other file beside it."""
    return visit(browser, shutil.copy(study.folder / "report.html", folder / "alone.html"), width)


def exhibits_in(study):
    return re.findall(r'<figure id="(\w+)"', (study.folder / "report.html").read_text("utf-8"))


def test_the_papers_exhibits_keep_its_order_and_only_its_study_has_its_numbers(paper, awkward):
    numbers = [EXHIBITS[name].number for name in exhibits_in(paper)]
    in_text = "Figure 1, Table 1, Table 2, Table 3, Table 4, Figure 2, Figure 3, Figure 4, Figure 5"
    assert ", ".join(numbers[1:12]) == f"{in_text}, Table 5, Figure 6"
    assert exhibits_in(paper)[0] == exhibits_in(awkward)[0] == "conclusion"
    numbered = re.compile(r">[^<]*\b(Table|Figure) \d")
    assert numbered.search((paper.folder / "report.html").read_text("utf-8"))
    assert not numbered.search((awkward.folder / "report.html").read_text("utf-8"))


def test_a_term_is_defined_once_where_a_reader_first_meets_it():
    glossary = Glossary()
    for passage, folded, names in [
        ('<p class="mirror">Prototypes</p>', False, []),
        ("<p>Its mirror</p>", True, ["Mirror"]),
        ("<p>Both branches</p>", False, ["Mirror"]),
        ("<p>The mirror of a type</p>", False, ["Type"]),
    ]:
        assert [term.name for term in glossary.new_terms(passage, folded)] == names


@pytest.mark.parametrize("width", [1280, 360])
def test_the_page_is_whole_and_fits_the_screen(browser, paper, tmp_path, width):
    page, trouble = visit_alone(browser, paper, tmp_path, width)
    widths = page.eval_on_selector_all("img", "images => images.map(image => image.naturalWidth)")
    assert len(widths) == len(list(paper.folder.glob("figures/*.png"))) and min(widths) > 500
    assert page.locator("#conclusion img").bounding_box()["y"] < 800
    assert page.is_hidden("#diagnostics table >> nth=0") and page.is_visible("#what-if-config")
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    assert page.is_visible("#diagnostics table >> nth=0")
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    page.evaluate("scrollTo(0, 5000)")
    assert 0 <= page.locator("nav").bounding_box()["y"] < 50
    for link in page.locator("a").all():
        assert page.locator(link.get_attribute("href")).count() == 1
    assert "Synthetic data." in page.inner_text("header")
    assert "alpha: gap <59>" in page.text_content("#diagnostics")
    assert trouble == []


def test_labels_stay_text_on_the_page(browser, awkward, tmp_path):
    page, trouble = visit_alone(browser, awkward, tmp_path, 1280)
    cells = page.locator("#table1_singles td.left").all_inner_texts()
    assert cells == [*AWKWARD.levels, "Total"]
    assert page.locator("b, i").count() == 0 and trouble == []
