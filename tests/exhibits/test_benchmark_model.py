"""The flexible TU stands beside the paper's models, and the report says only what it shows."""

import pytest

from exhibits.made_up import EDUCATION, Study
from marriage.exhibits.catalogue import features
from marriage.exhibits.report.findings import findings
from marriage.study.traits import Outline

# Their scaled BICs are 2e7 and 2e7 + 25,000.
MODELS = ("etu_100", "tu", "tu_flexible")


def study(folder, points, models=MODELS, **more):
    summary = {"bic": 2e8 + 10 * points, "aic": 2e8 + 10 * points, "parameters": 400} | more
    return Study(folder, (EDUCATION,), models, summaries={"tu_flexible": summary})


def test_it_is_never_best_and_stays_out_of_the_papers_table(tmp_path):
    made = study(tmp_path, -500)
    assert made.selection["featured"] == made.selection["asymmetric"] == ["etu_100", "tu"]
    assert made.selection["not_rejected"] == ["etu_100", "tu_flexible"]
    assert made.make("model_selection").data["model"].tolist() == ["etu_100", "tu"]
    assert made.make("scaled_criteria").data["model"].tolist() == list(MODELS)


@pytest.mark.parametrize(
    ("points", "options", "said"),
    [
        (-500, {}, ["leads TU by 25,000", "500 points ahead", "no evidence"]),
        (5, {}, ["5 points behind", "no evidence"]),
        (50, {"aic": 2e8}, ["by the scaled AIC though not by the scaled BIC"]),
        (500, {}, ["500 points behind", "do not explain ETU's lead"]),
        (-500, {"converged": False}, ["draw nothing"]),
        (25_000, {"parameters": 368}, ["is TU here"]),
        (0, {"models": ("tu", "tu_flexible")}, ["basis misses a pattern"]),
        (25_100, {"models": ("tu", "tu_flexible")}, ["find no pattern"]),
        (-500, {"models": ("etu_100", "tu_flexible")}, ["500 points ahead"]),
    ],
)
def test_the_finding_follows_the_criteria(tmp_path, points, options, said):
    text = dict(findings(study(tmp_path, points, **options).results()))["A benchmark model"]
    assert [words for words in said if words not in text] == [], text


@pytest.mark.parametrize(("points", "models"), [(25_100, MODELS[1:]), (500, MODELS)])
def test_a_basis_gets_no_support_from_a_dispersion_of_its_own_residuals(tmp_path, points, models):
    summaries = {
        "tu_flexible": {"bic": 2e8 + 10 * points, "aic": 2e8 + 10 * points, "parameters": 9}
    }
    made = Study(tmp_path, (EDUCATION,), models, summaries=summaries, dispersion_source="pearson")
    text = dict(findings(made.results()))["A benchmark model"]
    assert "no evidence for the study's basis" in text and "So " not in text


def test_it_does_not_stand_in_for_a_tu_that_was_not_fitted():
    outline = Outline((EDUCATION,), has_scenario=True, has_aid=False)
    assert features(outline, ["etu_1", "tu_flexible"]) == features(outline, ["etu_1"])


def test_a_study_with_a_formula_has_no_asymmetric_fit():
    plain, stated = (Outline((EDUCATION,), True, False, has_formula=has) for has in (False, True))
    assert features(plain, MODELS) - features(stated, MODELS) == {"asymmetric"}


def test_alone_it_is_the_best_and_no_benchmark(tmp_path):
    made = study(tmp_path, 0, ("tu_flexible",))
    assert made.selection["best"] == "tu_flexible"
    assert "A benchmark model" not in dict(findings(made.results()))
