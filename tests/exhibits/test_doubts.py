"""Results that must not be taken at face value say so wherever they are shown."""

import numpy as np
import pytest

from exhibits.legibility import assert_legible
from exhibits.made_up import AGE, EDUCATION, MIRROR, Study, every_type
from marriage.exhibits.branches import branch_notes
from marriage.exhibits.report import diagnostics, findings

YOUNG = every_type((AGE, EDUCATION)).query("age < 23")


def said(study, topic):
    return dict(findings.findings(study.results()))[topic]


def texts(drawing):
    figure = drawing.figure
    labels = [text.get_text() for legend in figure.legends for text in legend.get_texts()]
    titles = [axes.get_title(place) for axes in figure.axes for place in ("left", "center")]
    return " ".join([*labels, *titles])


@pytest.fixture(scope="module")
def free(tmp_path_factory):
    """The best model's changes are not identified, and TU's are."""
    options = {"aid": True, "men": YOUNG, "women": YOUNG, "unidentified": ("etu_free",)}
    options["summaries"] = {"etu_free": {"kappa": 1000.0, "kappa_bound": "upper"}}  # a long name
    return Study(tmp_path_factory.mktemp("free"), models=("etu_free", "tu"), **options)


@pytest.mark.parametrize("name", ["table5_changes", "sensitivity"])
def test_tables_mark_a_change_that_is_not_identified(free, name):
    table = free.make(name)
    etu, tu = ([row[1] for row in panel.rows] for panel in table.panels[:2])
    assert all(cell.endswith("†") for cell in etu) and "†" not in "".join(tu)
    assert any(note.startswith("† Not identified") for note in table.notes)
    assert table.data.groupby("model")["identified"].any()[["etu_free", "tu"]].to_list() == [0, 1]
    assert r"\dag{}" in (free.folder / f"tables/{name}.tex").read_text()


def test_so_does_the_comparison_with_the_paper(free):
    for name in ("table1_singles", "table2_marriages", "table4_supplies"):
        free.make(name)
    panels = {panel.heading: panel.rows for panel in free.make("paper_comparison").panels}
    assert panels["Table 5: change, best ETU"][0][2].endswith("†")
    assert not panels["Table 5: change, TU"][0][2].endswith("†")


@pytest.mark.parametrize("name", ["heatmap_change", "figure05_singles_etu", "kappa_path"])
def test_figures_mark_it_in_the_image(free, name):
    drawing = free.make(name)
    assert "not identified†" in texts(drawing)
    assert any(line.startswith("† Not identified") for line in drawing.caption)
    assert_legible(name, drawing.figure)


def test_findings_do_not_offer_it_as_a_result(free, tmp_path):
    assert said(free, "The counterfactual").endswith("Do not quote it.")
    rivals, across_kappa = said(free, "Other models").split("From κ")
    assert "not identified" not in rivals and "(not identified)" in across_kappa
    rival = Study(tmp_path, (EDUCATION,), ("etu_10", "csw"), unidentified=("csw",))
    assert "(not identified); the parameter-free" in said(rival, "Other models")


def test_no_parameter_free_result_is_said_with_its_reason(tmp_path):
    study = Study(tmp_path, (EDUCATION,), ("etu_free",), undefined="all GS men married")
    table = study.make("table5_changes")
    assert table.data.query("model == 'parameter_free'")["change"].isna().all()
    assert table.notes[-1] == "There is no parameter-free result: all GS men married."
    assert "†" not in " ".join(table.notes)
    assert "has no answer. All GS men married." in said(study, "Other models")
    assert "Parameter-free" not in texts(study.make("kappa_path"))


@pytest.mark.parametrize(
    ("gap", "ratio", "tied", "words", "verdict"),
    [
        (0.5, 1.0, True, "It fits as well for ETU (κ = 10).", "fits as well"),
        (30, 60.0, True, "no more than sampling error (Vuong's test)", "not ruled out"),
        (90, 180.0, False, "worse: its log-likelihood is lower by 90 (s.e. 20)", "fits worse"),
    ],
)
def test_a_large_likelihood_ratio_need_not_rule_out_the_mirror(
    tmp_path, gap, ratio, tied, words, verdict
):
    mirror = {"loglik": -gap, "gap_se": 20, "likelihood_ratio": ratio, "indistinguishable": tied}
    summaries = {"etu_10": {"loglik": 0.0, "mirror": MIRROR | mirror}}
    results = Study(tmp_path, (EDUCATION,), ("etu_10",), summaries=summaries).results()
    notes = " ".join(branch_notes(results, ["etu_10"]))
    assert words in notes and ("as a range" in notes) == tied
    assert list(diagnostics.tables(results))[1].panels[0].rows[0][-1] == verdict
    assert ("within sampling error" in next(findings.caveats(results))) == (gap == 30)


def test_an_estimate_of_zero_stays_off_the_log_axis(tmp_path):
    interval = {"estimate": 0, "lower": 0, "upper": 0.3, "bound": "lower", "open_below": True}
    summaries = {"etu_free": {"kappa": 0.0, "kappa_bound": "lower"}}
    study = Study(tmp_path, (EDUCATION,), ("etu_free",), interval=interval, summaries=summaries)
    profile, path = (study.make(name).figure.axes[0] for name in ("kappa_profile", "kappa_path"))
    assert "κ = 0, which is NTU" in profile.get_title()
    for axes in (profile, path):
        np.testing.assert_allclose(np.log10(axes.get_xlim()), [-4, 4], atol=0.5)
    assert "which is NTU" in list(findings.caveats(study.results()))[1]


def test_starts_are_compared_at_one_kappa(tmp_path):
    results = Study(tmp_path, (EDUCATION,), ("ntu",)).results()
    assert next(diagnostics.tables(results)).panels[0].rows[0][-4:-1] == ["0.1", "3 of 4", "7.0"]
