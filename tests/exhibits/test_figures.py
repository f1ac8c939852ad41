"""What the figures plot, against the result files; and that their text can be read."""

from types import SimpleNamespace

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from PIL import Image
from scipy.special import xlogy

from exhibits.legibility import assert_legible
from exhibits.made_up import AGE, AWKWARD, EDUCATION, Study, every_type
from marriage.exhibits.figures import markets
from marriage.exhibits.figures.lettering import FONT
from marriage.exhibits.figures.style import Drawing
from marriage.results.frame import TIE, long_frame
from marriage.study.traits import Trait

COL_30 = "husband_age == 30 and husband_education == 'Col' and wife_education == 'GS'"


def plotted(study, name, panel, label):
    lines = study.made[name].figure.axes[panel].get_lines()
    return next(line for line in lines if line.get_label().startswith(label)).get_ydata()


def drawings(study):
    return {name: made for name, made in study.made.items() if isinstance(made, Drawing)}


def test_the_papers_study_gets_all_fifteen_figures(paper):
    assert sorted(int(n[6:8]) for n in paper.made if n.startswith("figure")) == [*range(1, 16)]


@pytest.mark.parametrize(
    ("name", "specification"),
    [
        ("figure10_joint_utility_col", "symmetric"),
        ("figure07_asymmetric_utility_col", "asymmetric"),
    ],
)
def test_joint_utility_is_of_men_aged_30(paper, name, specification):
    cells = paper.read(f"fits/{specification}/ntu/cells.csv").query(COL_30)
    expected = cells["joint_utility"].replace(-np.inf, np.nan)
    assert expected.isna().any()
    np.testing.assert_allclose(plotted(paper, name, 2, "NTU"), expected)


def test_fitted_and_observed_marriages(paper):
    observed = paper.read("data/marriages.csv").query(COL_30)["marriages"]
    fitted = paper.read("fits/symmetric/etu_100/cells.csv").query(COL_30)["fitted"]
    np.testing.assert_allclose(plotted(paper, "figure12_marriages_col", 2, "Observed"), observed)
    np.testing.assert_allclose(plotted(paper, "figure12_marriages_col", 2, "ETU (κ = 100)"), fitted)


def test_singles_are_drawn_on_both_branches(paper):
    rows = paper.read("counterfactuals/singles/ntu.csv").query(
        "sex == 'female' and education == 'Col'"
    )
    mirror = rows["counterfactual_mirror"] - rows["fitted_mirror"]
    name = "figure15_singles_ntu"
    np.testing.assert_allclose(
        1000 * plotted(paper, name, 7, "Counterfactual"), rows["counterfactual"]
    )
    np.testing.assert_allclose(1000 * plotted(paper, name, 10, "Its mirror"), mirror)


def test_supplies_are_drawn_where_they_change(paper):
    titles = [axes.get_title() for axes in paper.made["figure09_supplies"].figure.axes]
    assert titles == ["Men: HS", "Men: Col", "Women: HS", "Women: Col"]
    rows = paper.read("data/singles.csv").query(
        "sex == 'female' and education == 'HS' and age <= 27"
    )
    drawn = plotted(paper, "figure09_supplies", 2, "Counterfactual")
    np.testing.assert_allclose(1000 * drawn, rows["counterfactual"])


def test_criteria_are_distances_from_the_lowest(paper):
    texts = [text.get_text() for text in paper.made["figure02_criteria"].figure.axes[1].texts]
    assert texts == ["+900.0", "+2.0", "lowest", "+250,000", "+14.0"]


def test_welfare_is_drawn_by_trait_on_both_branches(paper):
    rows = paper.read("frame/measures.csv").query(
        "analysis == 'welfare' and model == 'etu_100' and sex == 'female' and group == 'level' "
        "and outcome == 'change'"
    )
    for panel, trait in {6: "age", 7: "education"}.items():
        for branch, label in {"best": "ETU", "mirror": "Its mirror"}.items():
            expected = rows.loc[(rows["trait"] == trait) & (rows["branch"] == branch), "estimate"]
            np.testing.assert_allclose(plotted(paper, "welfare_by_trait", panel, label), expected)


def test_sorting_has_each_model_in_its_own_row(paper):
    rows = paper.read("frame/measures.csv").query(
        "trait == 'education' and measure == 'correlation' and outcome == 'change'"
    )
    places = rows["model"].map(paper.selection["models"].index)
    places += np.where(rows["branch"] == "mirror", 0.25, 0)
    lines = paper.made["sorting_by_model"].figure.axes[3].get_lines()
    drawn = {y: x for line in lines if line.get_marker() != "None" for x, y in line.get_xydata()}
    assert drawn == pytest.approx(dict(zip(places, rows["estimate"], strict=True)))


def test_figures_of_markets_keep_their_order_and_show_only_a_mirror_that_ties():
    names, models = ("z", "10", "_9"), ["tu", "ntu"]
    keys = {
        "model": [*models, "same_rates"],
        "branch": ["best", "mirror"],
        "market": sorted(names),
        "measure": ["pattern_error", "total_error", "surplus", "supplies", "change"],
    }
    rows = pd.MultiIndex.from_product(keys.values(), names=keys).to_frame(index=False)
    rows = rows.assign(estimate=rows.index, mirror=np.where(rows["model"] == "ntu", TIE, "none"))
    analyses = [
        rows.assign(analysis="forecasts"),
        rows.query("market != 'z'").assign(analysis="decomposition"),
    ]
    frame = long_frame(analyses, group="total", identified=True, converged=True, note="none")
    results = SimpleNamespace(frame=frame, markets=names, selection={"featured": models}, label=str)
    results.tables = SimpleNamespace(time=None, first_of=lambda name: names[0])
    with plt.rc_context({"font.family": FONT}):
        total, _ = markets.forecast_errors(results).figure.axes
        tu, ntu = markets.decomposition(results).figure.axes
    estimates = rows.set_index(list(keys))["estimate"].sort_index()

    def marks(axes, label, labelled):
        (line,) = (line for line in axes.get_lines() if line.get_label().startswith(label))
        return [(labelled[round(y)], x) for x, y in line.get_xydata()]

    for branch, label in {"best": "NTU", "mirror": "A mirror"}.items():
        expected = 100 * estimates["ntu", branch, :, "total_error"]
        assert dict(marks(total, label, names)) == expected.to_dict()
    assert dict(marks(tu, "Observed", names[1:])) == {
        name: estimates["tu", "best", name, "change"] for name in names[1:]
    }
    assert list(ntu.containers[1].datavalues) == [
        estimates["ntu", "best", name, "surplus"] for name in names[1:]
    ]
    assert len(marks(ntu, "A mirror", names[1:])) == 4
    assert not any(line.get_label().startswith("A mirror") for line in tu.get_lines())


def test_heat_maps_put_education_in_blocks_and_signs_in_panels(paper):
    cells = paper.read("counterfactuals/etu_100.csv")
    cells["change"] = cells["counterfactual"] - cells["fitted"]
    order = [(level, age) for level in EDUCATION.levels for age in AGE.levels]
    sides = [[f"{spouse}_education", f"{spouse}_age"] for spouse in ("husband", "wife")]
    expected = cells.pivot(index=sides[0], columns=sides[1], values="change").loc[order, order]
    axes = paper.made["heatmap_change"].figure.axes
    fewer, more = (panel.images[0].get_array().filled(0) for panel in axes[:2])
    np.testing.assert_allclose(more - fewer, expected, atol=axes[0].images[0].norm.vmin)


def test_residuals_are_the_roots_of_the_deviance(paper):
    observed = paper.read("data/marriages.csv")["marriages"]
    fitted = paper.read("fits/symmetric/etu_100/cells.csv")["fitted"]
    parts = 2 * (poisson_loglik(observed, observed) - poisson_loglik(observed, fitted))
    fewer, more = (
        axes.images[0].get_array() for axes in paper.made["heatmap_residuals"].figure.axes[:2]
    )
    assert (fewer**2).sum() == pytest.approx(parts[observed < fitted].sum())
    assert (more**2).sum() == pytest.approx(parts[observed > fitted].sum())


def poisson_loglik(count, mean):
    return xlogy(count, mean) - mean


@pytest.fixture(scope="module")
def peaked(tmp_path_factory):
    """Sixty ages, of which only those from 25 to 35 marry, as in real data nearly."""
    study = Study(
        tmp_path_factory.mktemp("peaked"), (Trait("age", "numeric", tuple(range(16, 76))),), ("tu",)
    )
    married = study.cells.isin(range(25, 36)).all(axis=1)
    for name, changes in {
        "data/marriages.csv": {"marriages": 100.0 * married},
        "fits/symmetric/tu/cells.csv": {
            "fitted": np.where(married, 90, 1e-9),
            "joint_utility": np.where(married, -study.cells["wife_age"] / 3, -400),
        },
        "counterfactuals/tu.csv": {"fitted": 90.0 * married, "counterfactual": 80.0 * married},
    }.items():
        study.read(name).assign(**changes).to_csv(study.folder / name, index=False)
    return study


def test_axes_stay_where_the_marriages_are(peaked):
    utility = peaked.make("figure03_joint_utility")
    assert -15 < utility.figure.axes[1].get_ylim()[0] < -35 / 3
    assert "run off the axis" in utility.caption[-1]
    ages, counts = peaked.make("figure04_marriages").figure.axes[1].get_lines()[0].get_data()
    assert (ages.min(), ages.max(), counts.sum()) == (24, 36, 1100)
    fewer = peaked.make("heatmap_change").figure.axes[0].images[0].get_array()
    assert fewer.shape == (15, 15) and fewer.sum() == 10 * 11**2


def test_branches_of_one_likelihood_are_not_ranked(tmp_path):
    study, name = Study(tmp_path, (EDUCATION,), ("etu_free",)), "fits/symmetric/kappa_profile.csv"
    study.read(name).assign(likelihood_ratio=1.0).drop(index=9).to_csv(tmp_path / name, index=False)
    study.made = {"kappa_profile": study.make("kappa_profile")}
    mirror = plotted(study, "kappa_profile", 0, "Its mirror, which fits as well")
    assert np.isnan(mirror).sum() == 1


def test_kappa_figures_have_both_branches(paper):
    profile = paper.read("fits/symmetric/kappa_profile.csv").query(
        "branch == 'mirror' and kappa > 0"
    )
    np.testing.assert_allclose(
        plotted(paper, "kappa_profile", 0, "Its mirror"), profile["likelihood_ratio"]
    )
    path = paper.read("counterfactuals/kappa_path.csv").query(
        "branch == 'best' and group == 'total' and kappa > 0"
    )
    np.testing.assert_allclose(plotted(paper, "kappa_path", 0, "Higher"), path["change"])


def test_a_kappa_on_its_bound_is_said_in_the_figure(tmp_path):
    bound = {"bound": "upper", "estimate": 1e4, "upper": 1e4}
    figure = (
        Study(tmp_path, (EDUCATION,), ("etu_free",), interval=bound).make("kappa_profile").figure
    )
    assert "κ = 10,000 is on its upper bound" in figure.axes[0].get_title()


def test_synthetic_figures_say_so(paper, awkward):
    for name, drawing in drawings(paper).items():
        stamp = drawing.figure.texts[0].get_text()
        assert ("not synthetic" if name.startswith("figure01") else "SYNTHETIC") in stamp
    assert not any(drawing.figure.texts for drawing in drawings(awkward).values())


def test_labels_stay_text(awkward):
    labels = awkward.made["figure09_supplies"].figure.axes[0].get_xticklabels()
    assert [label.get_text() for label in labels[:6]] == list(AWKWARD.levels[:6])
    assert labels[6].get_text() in ("東京", "[U+6771][U+4EAC]")
    assert not labels[2].get_parse_math()


def test_no_text_overlaps(paper, awkward):
    for study in (paper, awkward):
        for name, drawing in drawings(study).items():
            assert_legible(name, drawing.figure)


@pytest.mark.filterwarnings(
    "error::UserWarning", "error::DeprecationWarning", "error::FutureWarning"
)
@pytest.mark.parametrize("name", ["heatmap_marriages", "welfare_by_trait"])
def test_files_are_the_same_byte_for_byte(paper, name):
    files = [paper.folder / f"figures/{name}.{suffix}" for suffix in ("pdf", "png")]
    before = [file.read_bytes() for file in files]
    paper.make(name)
    assert not plt.get_fignums()
    assert [file.read_bytes() for file in files] == before
    assert b"CreationDate" not in before[0] and b"/Type3" not in before[0]
    with Image.open(files[1]) as image:
        assert "synthetic" in image.info["Title"]


def test_a_third_trait_is_summed_over(tmp_path):
    region = Trait("region", "unordered", ("North", "South"))
    study = Study(tmp_path, (Trait("age", "numeric", (29, 30, 31)), EDUCATION, region), ("tu",))
    study.made = {name: study.make(name) for name in ["figure04_marriages"]}
    expected = study.read("data/marriages.csv").query(COL_30).groupby("wife_age")["marriages"].sum()
    np.testing.assert_allclose(plotted(study, "figure04_marriages", 5, "Observed"), expected)
    assert "Summed over region." in study.made["figure04_marriages"].caption


def test_singles_share_their_ages_where_a_group_starts_later(tmp_path):
    types = every_type((AGE, EDUCATION)).query("age < 26 and (education != 'GS' or age > 22)")
    study = Study(tmp_path, models=("tu",), men=types, women=types)
    assert len({axes.get_xlim() for axes in study.make("figure14_singles_tu").figure.axes}) == 1


def test_a_level_that_the_config_leaves_out_does_not_stop_the_report(tmp_path):
    types = every_type((AGE, EDUCATION)).query("education != 'GS' and age < 23")
    study = Study(tmp_path, models=("tu",), aid=True, men=types, women=types)
    text = study.make("figure11_joint_utility_gs").figure.axes[0].texts[0].get_text()
    assert text == "This market has no GS men."


def test_the_conclusion_is_drawn_as_nested_intervals(paper):
    found = paper.results().json("counterfactuals/conclusion.json")
    (axes,) = paper.made["conclusion"].figure.axes
    bars = [bar.get_bbox().intervalx for bar in axes.patches]
    ranges = [[each["lower"], each["upper"]] for each in (found["bounds"], found)]
    np.testing.assert_allclose(bars, ranges)
    np.testing.assert_allclose(axes.lines[0].get_xdata(), found["selected"]["change"])


def test_the_conclusions_groups_are_legible_with_long_names(tmp_path):
    race = Trait("race", "unordered", ("Black or African American", "White, and not Hispanic"))
    study = Study(tmp_path, (race,), ("tu",), synthetic=True, scale=1e8)
    file = tmp_path / "counterfactuals/frame/conclusion.csv"
    total = pd.read_csv(file)
    cells = [
        total.assign(analysis="conclusion_by_group", group="cell", trait="race", husband=h, wife=w)
        for h in race.levels
        for w in race.levels
    ]
    pd.concat([total, *cells]).to_csv(file, index=False)
    figure = study.make("conclusion").figure
    assert len(figure.axes[0].patches) == 10
    assert_legible("conclusion", figure)


def test_figures_show_the_trait_that_the_scenario_is_about(tmp_path):
    # The made-up scenario is on the first half of the men, and so on the first trait alone.
    traits = Trait("race", "unordered", ("A", "B")), EDUCATION, Trait("age", "numeric", (20, 21))
    drawing = Study(tmp_path, traits, ("tu",)).make("figure09_supplies")
    assert [axes.get_title() for axes in drawing.figure.axes] == ["Men: A", "Women: A"]
    assert "Summed over education." in drawing.caption
