"""What a notebook shows: short labelled tables, and the figure of a fit."""

import dataclasses
import re
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats

import matchfn as mf
from library.kinds import FIRST, KINDS, fit_of
from library.simulated import BASIS, NOISY, indicator_basis

pytestmark = pytest.mark.filterwarnings("error")
MORE_MEN = 1.1 * FIRST.men
CELLS = np.eye(20).reshape(20, 5, 4)
RESULTS = {
    "market": lambda: FIRST,
    "large matching": lambda: mf.Matching(np.ones((173, 173)), np.ones(173), np.ones(173)),
    "equilibrium": lambda: fit_of("alone").counterfactual(MORE_MEN),
    "by market": lambda: fit_of("joint").matching,
    "markets": lambda: fit_of("joint").markets,
    "effect": lambda: fit_of("alone").effect(MORE_MEN, groups=CELLS),
    "bounds": lambda: mf.bounds(FIRST, MORE_MEN, FIRST.women),
    "measures": lambda: mf.sorting(fit_of("alone"), "age", men=MORE_MEN),
    "estimates": lambda: mf.welfare(fit_of("alone")).fitted,
    "test": lambda: fit_of("alone").test("kappa = 1"),
    "sampling": lambda: mf.Sampling.of_dispersion(FIRST, 3.0),
    "profile": lambda: mf.Profile({0.7: fit_of("alone")}, 0.6, 0.8, fit_of("alone").loglik, 1, 3.8),
    **{kind: lambda kind=kind: fit_of(kind) for kind in KINDS},
}


def words(text):
    return re.sub(r"\s", "", text)


def row(text, label):
    (line,) = (line for line in text.splitlines() if line.startswith(f"{label} "))
    return line.removeprefix(label).replace(",", "").split()


@pytest.mark.parametrize("result", RESULTS)
def test_a_result_is_a_short_table_with_the_same_words_as_text_and_as_html(result):
    shown = RESULTS[result]()
    text, page = repr(shown), ElementTree.fromstring(shown._repr_html_().replace("<br>", ""))
    assert len(text.splitlines()) <= 25 and "array(" not in text
    assert max(map(len, text.splitlines())) <= 100
    assert words("".join(page.itertext())) == words(text)


def test_the_numbers_stand_beside_their_labels():
    effect = RESULTS["effect"]()
    expected = [effect.fitted, effect.change, effect.se, *effect.ci()]
    assert_allclose(np.double(row(repr(effect), "19")), np.transpose(expected)[19], 1e-3)
    assert "… 4 more" in repr(effect)
    assert_allclose(np.double(row(repr(FIRST), "2")), [*FIRST.couples[2], FIRST.single_men[2]])
    assert "Men by age in rows" in repr(FIRST)
    measures = RESULTS["measures"]()
    change, se = row(repr(measures), "correlation")[-2:]
    assert float(change) == pytest.approx(measures.change.value[4], rel=1e-3)
    assert float(se.strip("()")) == pytest.approx(measures.change.se[4], rel=0.05)


def test_what_the_data_do_not_determine_is_marked():
    known = np.array([True, False])
    numbers = mf.Estimates(np.array([1.0, 2.0]), np.array([0.5, np.nan]), known)
    effect = mf.Effect(numbers.value, numbers.value, numbers.se, known, np.zeros((2, 0)))
    for result in (numbers, effect, mf.Measures(["a", "b"], numbers)):
        marked = ["not identified" in line for line in repr(result).splitlines()]
        assert marked[-2:] == [False, True]


@pytest.mark.parametrize("kind", KINDS)
def test_the_summary_has_z_and_p(kind):
    fit = fit_of(kind)
    index = int(np.argmin(np.abs(fit.theta / fit.se)))
    z = fit.theta[index] / fit.se[index]
    *numbers, p = row(fit.summary(), fit.names[index])
    assert_allclose(np.double(numbers), [fit.theta[index], fit.se[index], z], 5e-3)
    assert float(p.lstrip("<")) == pytest.approx(max(2 * stats.norm.sf(abs(z)), 1e-3), abs=5e-4)
    assert kind == "couples only" or len(row(fit.summary(), "kappa")) == 2


def test_the_summary_has_the_sample_and_its_design():
    def summary(sampling):
        return dataclasses.replace(fit_of("alone"), sampling=sampling).summary()

    households = FIRST.households
    assert f"Sample: {households:,.0f} households\nDesign: plain counts" in summary(mf.Sampling())
    assert "effective size 5,000," in summary(mf.Sampling(5000))
    weighted = summary(mf.Sampling.of_dispersion(FIRST, 110))
    assert f"effective size {households / 110:,.0f}, dispersion 110\nDesign: two" in weighted
    assert f"Scaled to the sample: AIC {14 - 2 * fit_of('alone').loglik / 110:,.3f}" in weighted
    assert "households in 2 markets" in fit_of("joint").summary()
    assert f"Sample: {FIRST.couples.sum():,.0f} couples" in fit_of("couples only").summary()


def test_labels_stay_text_in_a_notebook():
    label = "<script>$x$ & co"
    couples = pd.DataFrame([[5]], [label], [label])
    observed = mf.Matching(couples, [9], [9])
    fit = mf.estimate({label: observed}, mf.TU.linear(np.ones((1, 1, 1))).named([label]))
    for result in (observed, fit, fit.markets, fit.test(fit.names[0])):
        page = result._repr_html_()
        assert "&lt;script&gt;" in page and "<script" not in page and "$x" not in page


def test_a_large_fit_prints_without_its_standard_errors(monkeypatch):
    observed = mf.Matching(np.ones((80, 80)), np.ones(80), np.ones(80))
    fit = mf.evaluate(observed, mf.TU.linear(np.ones((80, 80, 1))), [0])
    monkeypatch.setattr(mf.Fit, "inference", property(lambda _: pytest.fail("it is slow")))
    assert "1 parameter, which summary() lists" in repr(fit)


def test_a_fit_prints_even_if_its_standard_errors_fail(monkeypatch):
    fit = mf.evaluate(NOISY, mf.TU.linear(BASIS), [0, 0, 0])
    monkeypatch.setattr(mf.Fit, "se", property(lambda _: np.linalg.inv([[0]])))
    assert "3 parameters, which summary() lists" in repr(fit)


@pytest.mark.parametrize("kind", KINDS)
def test_the_plot_has_a_dot_for_each_cell_of_each_market(kind):
    fit, ax = fit_of(kind), Figure().subplots()
    assert fit.plot(ax) is ax
    dots = np.vstack([each.get_offsets() for each in ax.collections])
    assert_allclose(dots, fit.couples()[["fitted", "observed"]])
    legend = [text.get_text() for text in ax.get_legend().texts] if ax.get_legend() else []
    assert legend == (["a", "b"] if kind == "joint" else [])


def test_the_plot_shows_empty_cells_in_a_figure_of_its_own():
    from matplotlib import pyplot

    couples = 1e-3 * np.array([[9, 30, 0], [2, 11, 25], [0, 1, 12]])
    fit = mf.estimate(mf.Matching(couples, [1, 1, 1], [1, 1, 1]), mf.TU.linear(indicator_basis(3)))
    ax = fit.plot()
    places = (ax.transData - ax.transAxes).transform(ax.collections[0].get_offsets())
    pyplot.close(ax.figure)
    assert len(places) == 9 and ((places > 0) & (places < 1)).all()
