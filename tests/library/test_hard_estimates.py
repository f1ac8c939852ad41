"""Markets and bases on which an estimate could be wrong in silence."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import matchfn as mf
from library.simulated import (
    BASIS,
    MEN,
    NOISY,
    THETA,
    WOMEN,
    indicator_basis,
    log_likelihood,
    sampled,
)

CELL = np.zeros((5, 4))
CELL[0, 3] = 1
FIRST_MEN = np.outer([1, 0, 0, 0, 0], np.ones(4))
KINDS = {"tu": mf.TU.linear, "etu": mf.ETU.linear}


def with_column(column):
    return np.dstack([BASIS, column])


def named(fit):
    return {name: s for name, s in zip(fit.names, fit.status, strict=True) if s != "estimated"}


def estimate(observed, family):
    fit = mf.estimate(observed, family, random_starts=0)
    assert fit.converged
    assert np.array_equal(np.isnan(fit.se), np.array(fit.status) != "estimated")
    return fit


@pytest.mark.parametrize("kind", KINDS)
def test_a_repeated_column_is_collinear_and_changes_nothing_else(kind):
    plain = estimate(NOISY, KINDS[kind](BASIS))
    fit = estimate(NOISY, KINDS[kind](with_column(2 * BASIS[..., 1])))
    assert named(fit) == {f"{s}[{k}]": "collinear" for s in fit.family.linear for k in (1, 3)}
    assert (fit.identified, fit.loglik) == (plain.identified, pytest.approx(plain.loglik, abs=1e-6))
    assert_allclose(fit.se[[0, 2]], plain.se[[0, 2]], rtol=1e-5)
    assert_allclose(fit.effect(0.9 * MEN, WOMEN).se, plain.effect(0.9 * MEN, WOMEN).se, rtol=1e-5)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("column", [CELL, FIRST_MEN], ids=["a pair", "a type"])
def test_cells_with_no_marriage_have_an_infinite_coefficient_and_stay_empty(kind, column):
    observed = mf.Matching.from_supplies(NOISY.couples * (1 - column), NOISY.men, NOISY.women)
    fit = estimate(observed, KINDS[kind](with_column(column)))
    assert named(fit) == {f"{side}[3]": "infinite" for side in fit.family.linear}
    assert not (column * fit.counterfactual(2 * MEN, WOMEN).couples).any()
    assert "infinite" in fit.summary()


def test_a_reference_level_with_no_marriage_makes_two_coefficients_infinite():
    observed = mf.Matching.from_supplies(NOISY.couples * (1 - CELL), NOISY.men, NOISY.women)
    fit, direct = (estimate(observed, mf.TU.linear(with_column(c))) for c in (1 - CELL, CELL))
    assert named(fit) == {"phi[0]": "infinite", "phi[3]": "infinite"}
    assert_allclose(fit.theta[1:3], direct.theta[1:3], atol=1e-7)
    assert_allclose(fit.se[1:3], direct.se[1:3], rtol=1e-5)


def test_a_type_with_no_singles_has_an_infinite_level():
    observed = mf.Matching(NOISY.couples, NOISY.single_men * [0, 1, 1, 1, 1], NOISY.single_women)
    fit = estimate(observed, mf.TU.linear(with_column(FIRST_MEN)))
    assert named(fit) == {"phi[3]": "infinite"}
    assert fit.matching.single_men[0] < 1e-6


@pytest.mark.parametrize("kind", KINDS)
def test_a_type_with_nobody_is_as_if_absent(kind):
    keep = 1 - FIRST_MEN
    observed = mf.Matching(NOISY.couples * keep, NOISY.single_men * keep[:, 0], NOISY.single_women)
    fit = estimate(observed, KINDS[kind](with_column(FIRST_MEN)))
    fewer = mf.Matching(NOISY.couples[1:], NOISY.single_men[1:], NOISY.single_women)
    without = estimate(fewer, KINDS[kind](BASIS[1:]))
    assert named(fit) == {f"{side}[3]": "flat" for side in fit.family.linear}
    assert_allclose(fit.se[:3], without.se[:3], rtol=1e-5)
    effects = [f.effect(0.9 * f.observed.men, WOMEN) for f in (fit, without)]
    assert_allclose(*([effect.change, effect.se] for effect in effects), rtol=1e-5)
    with pytest.raises(mf.InputError, match="has men of type 0, but the data had none"):
        fit.counterfactual(MEN, WOMEN)
    assert estimate(observed, KINDS[kind](BASIS)).counterfactual(MEN, WOMEN).couples[0].all()


def test_a_side_that_never_binds_is_flat():
    basis, theta = with_column(FIRST_MEN), np.array([*THETA[:3], 0, *THETA[3:6], 30])
    family = mf.ETU.linear(basis, kappa=0.2)
    fit = estimate(mf.solve(family.model(theta), MEN, WOMEN), family)
    assert named(fit) == {"gamma[3]": "flat"}
    assert_allclose(fit.theta[:7], theta[:7], atol=1e-4)


def test_with_one_type_a_side_tu_has_a_closed_form_and_etu_no_answer():
    observed, basis = mf.Matching([[30.0]], [70.0], [20.0]), np.ones((1, 1, 1))
    assert estimate(observed, mf.TU.linear(basis)).theta == pytest.approx(np.log(900 / 1400))
    fit = estimate(observed, mf.ETU.linear(basis))
    assert set(fit.status) == {"flat"} and fit.identified == 1
    effect = fit.effect([50.0], [50.0])
    assert not effect.identified and np.isnan(effect.se)


def test_exponents_beside_an_effect_for_every_type_are_not_determined():
    square = mf.Matching(NOISY.couples[:4], NOISY.single_men[:4], NOISY.single_women)
    fit = estimate(square, mf.CSW.linear(indicator_basis(4), men_exponent=None))
    assert (fit.status[-1], fit.theta[-1]) == ("flat", pytest.approx(0.5, abs=1e-3))
    with pytest.warns(mf.IdentificationWarning, match="men_exponent"):
        assert not fit.effect(0.9 * square.men, square.women).identified


@pytest.mark.parametrize("method", ["nested", "mpec"])
@pytest.mark.parametrize("size", [50, -50, 1e3, 1e8])
def test_a_wild_start_is_never_called_converged_away_from_the_maximum(method, size, recwarn):
    family = mf.TU.linear(BASIS)
    try:
        fit = mf.estimate(NOISY, family, method, start=size * np.array([1, -1, 0.5]))
    except mf.ConvergenceError as error:
        assert "start" in str(error)
        return
    assert fit.converged == (fit.loglik > estimate(NOISY, family).loglik - 1e-6)
    assert fit.converged or recwarn.pop(mf.ConvergenceWarning)


@pytest.mark.parametrize("seed", range(12))
def test_on_random_markets_the_search_never_ends_below_the_truth(seed):
    rng = np.random.default_rng(seed)
    shape, kappa = rng.integers(4, 9, 2), [0.001, 0.1, 1.0, 30.0][seed % 4]
    basis = np.dstack([np.ones(shape), rng.normal(size=(*shape, 2))])
    theta = rng.normal([-1, 0, 0, -1, 0, 0], 0.8)
    # A third of them have masses across eight orders of magnitude, and so many empty cells.
    men, women = (10 ** rng.uniform(*((0, 8) if seed % 3 == 0 else (3, 4)), n) for n in shape)
    family = mf.ETU.linear(basis, kappa=kappa)
    observed = sampled(mf.solve(family.model(theta), men, women), seed)
    fit = mf.estimate(observed, family)
    assert fit.converged
    assert fit.loglik == pytest.approx(log_likelihood(observed, fit.model), rel=1e-11)
    assert fit.loglik >= log_likelihood(observed, family.model(theta))


def test_a_counterfactual_has_its_couples_where_the_singles_are_too_few_to_tell():
    observed = mf.Matching([[1, 1]], [1], [0, 0])
    fit = mf.evaluate(observed, mf.NTU.linear(np.ones((1, 2, 1))), [40, 60])
    with pytest.warns(mf.IdentificationWarning, match="too few singles"):
        assert_allclose(fit.counterfactual([2], [1, 1]).couples, [[1, 1]])


def test_a_profile_goes_on_from_a_utility_gap_that_is_too_long_to_solve_beside():
    """On 66 marriages, the mirror's γ runs off along a plateau."""
    couples = [
        [7, 1, 2, 0, 0, 1],
        [1, 0, 1, 2, 1, 0],
        [5, 0, 5, 3, 1, 0],
        [1, 2, 1, 1, 0, 2],
        [2, 0, 2, 0, 8, 2],
        [2, 0, 1, 2, 2, 8],
    ]
    men, women = [42, 44, 22, 53, 33, 80], [49, 30, 40, 33, 35, 58]
    observed = mf.Matching.from_supplies(couples, men, women)
    ages, faiths = np.divmod(np.indices((6, 6)), 2)
    pairs = zip([*ages, abs(ages[0] - ages[1])], [*faiths, faiths[0] != faiths[1]], strict=True)
    columns = [column for age, faith in pairs for column in (age == 1, age == 2, faith)]
    family = mf.ETU.linear(np.dstack([np.ones((6, 6)), *columns]), kappa=None)
    fit = mf.estimate(observed, family, random_starts=0)
    alpha = [-7.742, 0.168, 0, -0.915, -1.434, -1.625, 0.165, -1.807, 856.917, -1.776]
    gamma = [11.79, 20200.673, 23230.969, -23221.349, 26240.467]
    gamma += [23230.464, -23222.713, 26246.725, -23254.378, 23221.718]
    mirror = mf.evaluate(observed, family, [*alpha, *gamma, 12.322])
    profile = mf.kappa_profile(replace(fit, mirror=mirror))
    assert {0.1, 1, 10, 100} <= profile.fits.keys()
    for each in profile.fits.values():
        assert each.loglik == pytest.approx(log_likelihood(observed, each.model), rel=1e-9)


def test_the_edge_of_a_plateau_is_where_the_first_market_would_bind():
    markets = {"a": mf.Matching([[100]], [900], [400]), "b": mf.Matching([[100]], [500], [400])}
    fit = mf.evaluate(markets, mf.NTU.linear(np.ones((1, 1, 1))), [3, np.log(100 / 400)])
    edge = mf.plateau_edge(fit, loss=1.92)
    assert_allclose(edge.theta, [np.log(100 / 500), np.log(100 / 400)], atol=0.005)
    assert edge.loglik == pytest.approx(fit.loglik, abs=1e-8)


def test_a_fit_in_which_both_sides_matter_has_no_plateau():
    fits = (
        mf.evaluate(NOISY, KINDS["etu"](BASIS), THETA[:6]),
        mf.estimate(NOISY, KINDS["tu"](BASIS)),
    )
    assert [mf.plateau_edge(fit, loss=1.92) for fit in fits] == [None, None]


def test_a_start_may_be_infinite_where_these_data_are_not():
    family = mf.TU.linear(BASIS)
    found = mf.estimate(NOISY, family, start=[0, np.inf, -np.inf])
    assert_allclose(found.theta, mf.estimate(NOISY, family).theta, atol=1e-7)
