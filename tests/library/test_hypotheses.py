"""Wald tests and likelihood ratios, against independent values and in simulated samples."""

import dataclasses
import warnings
from functools import cache

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import matchfn as mf
from library.kinds import ETU, FIRST, fit_of
from library.simulated import (
    BASIS,
    EXACT,
    MEN,
    NOISY,
    THETA,
    WOMEN,
    households,
    matching_of,
    numerical_se,
    sampled,
)

AWKWARD = ["husband_age=30", "I(a - b * 2):C(x)[T.1, 2]", "husband_age=3"]
A, B, C = (f"phi[{term}]" for term in AWKWARD)
TU = mf.TU.linear(BASIS).named(AWKWARD)
# The product has no effect, so that the small model is true.
TRUTH = mf.TU(BASIS @ [-2.0, 0.0, -1.5])
SMALL = mf.TU.linear(BASIS[..., [0, 2]])
SAMPLE = sampled(mf.solve(TRUTH, MEN, WOMEN))
FIT = mf.estimate(SAMPLE, TU)


def scaled(matching, factor):
    return matching_of(factor * households(matching))


@pytest.mark.parametrize(
    ("hypothesis", "rows", "values"),
    [
        (f"{A} = {C}", [[1, 0, -1]], [0]),
        (B, [[0, 1, 0]], [0]),
        (f"2*({A}+1) - {B}/4 == −.5e1 * -{C} + 7", [[2, -0.25, -5]], [5]),
        (f"{A}=-2, {B}=0;{C}=-1.5", np.eye(3), [-2, 0, -1.5]),
        ([f"{A} = -2", B], np.eye(3)[:2], [-2, 0]),
        (f"{A} = {C} = -2", np.eye(3)[::2], [-2, -2]),
        (f"{A} = {B}, {B} = {C}, 3 * {A} = 3 * {C}", [[1, -1, 0], [0, 1, -1]], [0, 0]),
    ],
)
def test_the_statistic_is_the_textbooks(hypothesis, rows, values):
    gap = rows @ FIT.theta - values
    statistic = gap @ np.linalg.inv(rows @ FIT.cov @ np.transpose(rows)) @ gap
    test = FIT.test(hypothesis)
    assert (test.statistic, test.df) == (pytest.approx(statistic), len(values))
    assert test.p_value == pytest.approx(stats.chi2.sf(statistic, len(values)))


def test_each_restriction_is_reported_as_it_was_read():
    test = FIT.test(f"-2*({A}+1)=-{B}- 3")
    assert test.restrictions == [f"-2 * ({A} + 1) = -{B} - 3"]
    assert_allclose(test.difference, -2 * FIT.theta[0] + FIT.theta[1] + 1)


def test_the_variance_is_that_of_refits_and_follows_the_design():
    (se,) = numerical_se(FIT, lambda fit: fit.theta[:1] - fit.theta[2:])
    test = FIT.test(f"{A} = {C}")
    assert test.statistic == pytest.approx(((FIT.theta[0] - FIT.theta[2]) / se) ** 2, rel=0.03)
    weighted = mf.estimate(scaled(SAMPLE, 110), TU, sampling=mf.Sampling(SAMPLE.households))
    assert weighted.test(f"{A} = {C}").statistic == pytest.approx(test.statistic)


@pytest.mark.parametrize(
    ("hypothesis", "message"),
    [
        ("phi[husband_age=31] = 0", r"'phi\[husband_age=31\]' is no parameter.*did you mean"),
        ("husband_age=30 = 0", r"did you mean 'phi\[husband_age=30\]'"),
        (f"{A} > 0", "'>' is no parameter.*write sums"),
        (f"{A} * {B} = 0", "no linear restriction"),
        (f"{A} / 0 = 1", "no linear restriction"),
        (f"{A} {B}", "no linear restriction"),
        (f"2({A}) = 1", "no linear restriction"),
        (f"{A} =", "no linear restriction"),
        (f"{A} = {A}", "restricts no parameter"),
        (f"{A} = 1, {A} = 2", "contradict"),
        (" ", "is empty"),
        (np.eye(3), "a text or a list of texts"),
    ],
)
def test_a_hypothesis_that_cannot_be_read_is_refused(hypothesis, message):
    with pytest.raises(mf.InputError, match=message):
        FIT.test(hypothesis)


@pytest.mark.parametrize("singles", [True, False])
def test_a_determined_sum_of_collinear_coefficients_is_tested(singles):
    once = mf.estimate(SAMPLE, mf.TU.linear(BASIS[..., 1:]), singles=singles)
    basis = BASIS[..., [1, 2, 2]] * [1, 1, 1000]
    with warnings.catch_warnings(action="ignore", category=mf.IdentificationWarning):
        twice = mf.estimate(SAMPLE, mf.TU.linear(basis), singles=singles)
    found = twice.test("phi[1] + 1000 * phi[2] = -1, phi[0]")
    assert found.statistic == pytest.approx(once.test("phi[1] = -1, phi[0]").statistic)
    for hypothesis in ("phi[1]", "phi[0], phi[1] + 999 * phi[2] = -1"):
        with pytest.raises(mf.InputError, match=r"do not determine .* leave phi\[1\].* free: test"):
            twice.test(hypothesis)


def test_what_has_no_variance_is_refused_with_the_reason():
    empty = mf.Matching([[9, 0], [4, 7]], [20, 20], [20, 20])
    fit = mf.estimate(empty, mf.TU.linear(np.dstack([np.ones((2, 2)), [[0, 1], [0, 0]]])))
    assert fit.test("phi[0]").statistic == pytest.approx((fit.theta[0] / fit.se[0]) ** 2)
    with pytest.raises(mf.InputError, match=r"phi\[1\] has no finite estimate"):
        fit.test("phi[0] = phi[1]")
    bounded = mf.estimate(NOISY, ETU.bounded(kappa=(2, 5)), start=[*THETA[:-1], 2])
    with pytest.raises(mf.InputError, match="kappa is on its bound"):
        bounded.test("kappa = 3")
    with pytest.warns(mf.IdentificationWarning):
        couples = mf.estimate(SAMPLE, TU, singles=False)
    with pytest.raises(mf.InputError, match="do not determine"):
        couples.test(A)
    with pytest.raises(mf.NoStandardErrors, match=r"not homogeneous of degree 1.*bootstrap"):
        mf.estimate(SAMPLE, mf.Dagsvik.linear(BASIS)).test("phi[0]")


def test_both_tests_hold_their_size_in_weighted_samples_from_two_sources():
    rng, truth = np.random.default_rng(3), mf.solve(mf.TU(TRUTH.phi + 2), MEN, WOMEN)
    # Most marry, and the weights differ by cell, so that no one dispersion would do.
    weights = [np.where(BASIS[..., 1] > 0.3, 0.5, 8.0), 3.0, 3.0]
    masses, found = (truth.couples, truth.men, truth.women), []
    for _ in range(120):
        counts = [w * rng.poisson(mass * 30 / w) for w, mass in zip(weights, masses, strict=True)]
        sampling = mf.Sampling.of_sources(*map(np.multiply, weights, counts))
        seen = mf.Matching.from_supplies(*counts)
        fits = [mf.estimate(seen, family, sampling=sampling) for family in (SMALL, TU)]
        both = fits[1].test(f"{B} = 0, {C} = -1.5")
        found.append([both.p_value, mf.compare(fits)["p_value"][0]])
    for p_values in np.transpose(found):
        assert stats.kstest(p_values, "uniform").pvalue > 0.05
        assert 2 <= (p_values < 0.05).sum() <= 11


@cache
def rivals(weight):
    seen = scaled(SAMPLE, weight)
    squares = (weight * counts for counts in (seen.couples, seen.single_men, seen.single_women))
    sampling = mf.Sampling.of_households(*squares)
    families = {"small": SMALL, "large": TU, "harmonic": mf.Harmonic.linear(BASIS)}
    return {name: mf.estimate(seen, each, sampling=sampling) for name, each in families.items()}


def test_plain_counts_give_the_usual_criteria_and_ratio():
    fits, table = rivals(1), mf.compare(rivals(1))
    assert_allclose(table["scaled_aic"], [fit.aic for fit in fits.values()])
    assert_allclose(table["scaled_bic"], [fit.bic for fit in fits.values()])
    small, ratio = table.loc["small"], 2 * (fits["large"].loglik - fits["small"].loglik)
    assert (small["against"], small["df"]) == ("large", 1)
    assert small["likelihood_ratio"] == pytest.approx(ratio)
    assert small["p_value"] == pytest.approx(stats.chi2.sf(ratio / small["design_effect"], 1))
    assert small["p_value"] == pytest.approx(fits["large"].test(B).p_value, rel=0.01)
    assert list(table["note"]) == ["", "highest likelihood", "not shown to be nested"]
    assert table.loc["harmonic", "likelihood_ratio"] > 0
    assert table.loc[["large", "harmonic"], ["df", "p_value"]].isna().all(axis=None)


def test_multiplying_all_weights_changes_no_criterion_and_no_test():
    plain, weighted = mf.compare(rivals(1)), mf.compare(rivals(110))
    in_units = ["loglik", "dispersion", "design_effect"]
    weighted[in_units] /= 110
    pd.testing.assert_frame_equal(weighted, plain, rtol=1e-5)
    sized = [mf.estimate(scaled(SAMPLE, 110), f, sampling=mf.Sampling(1e4)) for f in (SMALL, TU)]
    ratio = mf.compare(sized)["likelihood_ratio"][0]
    assert ratio == pytest.approx(plain["likelihood_ratio"]["small"] * 1e4 / SAMPLE.households)


def fitted(*families, observed=NOISY, **options):
    return [mf.estimate(observed, each, random_starts=0, **options) for each in families]


TWO = {"a": NOISY, "b": EXACT}
NESTS = {"women_nests": [0, 0, 1, 1]}
ONE_EMPTY = mf.Matching([[9, 0], [4, 7]], [20, 20], [20, 20])
CELLS = np.dstack([np.ones((2, 2)), [[0, 1], [0, 0]], np.eye(2)])
# Each gives a small fit and a large one, and the degrees of freedom or else the note.
PAIRS = {
    "other columns": (lambda: fitted(SMALL, mf.TU.linear(BASIS @ np.tri(3))), 1),
    "collinear": (lambda: fitted(SMALL, mf.TU.linear(BASIS[..., [0, 1, 1, 2]])), 1),
    "κ": (lambda: [*fitted(ETU.along(1.0), observed=FIRST), fit_of("alone")], 1),
    "an exponent": (lambda: fitted(SMALL, mf.CSW.linear(BASIS, men_exponent=None)), 2),
    "scales": (lambda: fitted(TU, mf.Heteroskedastic.linear(BASIS, log_tau=np.ones(4))), 1),
    "own": (lambda: fitted(TU, observed=TWO) + fitted(TU, observed=TWO, own=["phi"]), 3),
    "couples": (
        lambda: fitted(*(mf.TU.linear(BASIS[..., k:]) for k in (2, 1)), singles=False),
        1,
    ),
    "the same empty cell": (
        lambda: fitted(mf.TU.linear(CELLS[..., :2]), mf.TU.linear(CELLS), observed=ONE_EMPTY),
        1,
    ),
    "one more empty cell": (
        lambda: fitted(mf.TU.linear(CELLS[..., :1]), mf.TU.linear(CELLS), observed=ONE_EMPTY),
        "the larger model empties more cells",
    ),
    "other terms": (lambda: fitted(mf.TU.linear(BASIS[..., 1:2]), SMALL), "not shown to be nested"),
    "another κ": (
        lambda: fitted(mf.ETU.linear(BASIS[..., :1], kappa=2.0), ETU.along(1.0)),
        "not shown to be nested",
    ),
    "a bound": (
        lambda: fitted(*(mf.NestedLogit.linear(BASIS, rho=rho, **NESTS) for rho in (1.0, None))),
        "a parameter is on its bound",
    ),
    "outside Theorem 4": (
        lambda: fitted(mf.Dagsvik.linear(BASIS[..., :1]), mf.Dagsvik.linear(BASIS)),
        "no standard errors",
    ),
    "no search": (lambda: [mf.evaluate(SAMPLE, SMALL, [-2, -1]), FIT], "not converged"),
    "a part": (
        lambda: [fit.markets["a"] for fit in fitted(SMALL, TU, observed=TWO)],
        "one market of a joint fit",
    ),
}


@pytest.mark.parametrize("pair", PAIRS)
def test_only_a_special_case_with_a_chi_squared_ratio_gets_a_p_value(pair):
    fits, expected = PAIRS[pair]
    row = mf.compare(fits()).loc[0]
    assert row["against"] == 1
    assert (row["note"] or row["df"]) == expected
    assert np.isnan(row["p_value"]) == isinstance(expected, str)


def test_the_same_data_in_another_order_or_under_a_name_are_compared():
    singles, marriages = FIRST.to_frames()
    marriages["weight_squares"] = marriages["marriages"] ** 1.2
    markets = [mf.Market.from_frames(rows, marriages) for rows in (singles, singles[::-1])]
    family = mf.TU.formula("wife_age")
    table = mf.compare([mf.estimate(markets[0], family), mf.estimate({"a": markets[1]}, family)])
    assert table["scaled_bic"][0] == pytest.approx(table["scaled_bic"][1])


@pytest.mark.parametrize(
    ("fits", "message"),
    [
        (lambda: {"a": FIT, "b": fit_of("alone")}, "'a' and 'b' are of different data"),
        (lambda: [fit_of("alone"), fit_of("couples only")], "different data"),
        (lambda: [fit_of("alone"), fit_of("joint")], "different data"),
        (lambda: [FIT, dataclasses.replace(FIT, sampling=mf.Sampling(50))], "sampling designs"),
        (lambda: FIT, "got one Fit: give a list"),
        (lambda: [FIT, TU], "1 is a Family"),
        (list, "no fit to compare"),
    ],
)
def test_what_cannot_be_compared_is_refused(fits, message):
    with pytest.raises(mf.InputError, match=message):
        mf.compare(fits())
