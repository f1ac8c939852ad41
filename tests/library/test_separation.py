"""Terms that can empty cells in which nobody marries: found, named, and fitted around."""

import numpy as np
import pytest
from scipy.interpolate import BSpline
from scipy.optimize import linprog

import matchfn as mf

HIS, HERS = np.indices((6, 5))
GAP, ONE = np.abs(HIS - HERS), np.ones((6, 5))
MEN, WOMEN = np.linspace(9000, 4000, 6), np.linspace(5000, 9000, 5)


def market(empty):
    truth = mf.ETU(-1 - 0.5 * GAP, -2 - 0.2 * GAP + 0.1 * HIS, 1.0)
    couples = np.random.default_rng(1).poisson(mf.solve(truth, MEN, WOMEN).couples)
    return mf.Matching.from_supplies(np.where(empty, 0, couples), MEN, WOMEN)


# The empty cells; the basis, whose last `infinite` columns separate them; one with a lone column.
CASES = {
    "the reference level": (GAP > 3, [GAP, ONE, GAP <= 3], 2, [GAP, ONE]),
    "a difference of two terms": (GAP > 3, [ONE, GAP, np.minimum(GAP, 3)], 2, [ONE, GAP]),
    "two terms of mixed sign": (
        GAP > 3,
        [ONE, GAP, 2.0 * (GAP == 4) - (GAP == 5), 2.0 * (GAP == 5) - (GAP == 4)],
        2,
        [ONE, GAP],
    ),
    "after a lone column": (
        GAP > 3,
        [ONE, GAP, GAP == 5, 1.0 * (GAP == 4) - (GAP == 5)],
        2,
        [ONE, GAP],
    ),
    "in other units": (GAP > 3, [ONE, 1e6 * GAP, 1e-6 * np.minimum(GAP, 3)], 2, [ONE, GAP]),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("kind", [mf.TU, mf.ETU])
def test_the_fit_is_that_with_the_cells_forbidden(case, kind):
    empty, columns, infinite, rest = CASES[case]
    observed, family = market(empty), kind.linear(np.dstack(columns))
    fit = mf.estimate(observed, family, random_starts=0)
    plain = mf.estimate(observed, kind.linear(np.dstack([*rest, empty])), random_starts=0)
    assert fit.converged
    assert not fit.matching.couples[empty].any()
    np.testing.assert_allclose(fit.matching.couples, plain.matching.couples, rtol=1e-6)
    expected = ["estimated"] * (len(columns) - infinite) + ["infinite"] * infinite
    assert fit.status == expected * len(family.linear)
    first = [k * len(columns) for k in range(len(family.linear))]
    np.testing.assert_allclose(fit.se[first], plain.se[::3], rtol=1e-5)
    assert "infinite" in fit.summary()

    saved = mf.evaluate(observed, family, fit.theta)
    assert saved.loglik == pytest.approx(fit.loglik, abs=1e-7)
    assert saved.status == fit.status
    assert np.isfinite(mf.bootstrap(fit, lambda f: f.loglik, 2)).all()


def test_the_basis_as_given_refuses_a_theta_that_needs_the_data():
    empty, columns, *_ = CASES["a difference of two terms"]
    family = mf.TU.linear(np.dstack(columns))
    with pytest.raises(mf.InputError, match="phi is inf"):
        family.model(mf.estimate(market(empty), family).theta)


def test_a_finite_theta_closes_nothing():
    empty, columns, *_ = CASES["a difference of two terms"]
    family, theta = mf.TU.linear(np.dstack(columns)), [-3, -1, 0.5]
    expected = mf.solve(family.model(theta), MEN, WOMEN).couples
    np.testing.assert_allclose(mf.evaluate(market(empty), family, theta).matching.couples, expected)


def test_a_theta_that_closes_only_a_lone_column_is_taken_as_it_is():
    family = mf.TU.linear(np.dstack([ONE, GAP, np.minimum(GAP, 3), GAP == 5]))
    theta = [-3, -9, 8, -np.inf]
    expected = mf.solve(family.model(theta), MEN, WOMEN).couples
    found = mf.evaluate(market(GAP > 3), family, theta).matching.couples
    np.testing.assert_allclose(found, expected)


def test_a_term_of_both_signs_on_empty_cells_has_a_finite_estimate():
    basis = np.dstack([ONE, GAP, 1.0 * (GAP == 4) - (GAP == 5)])
    fit = mf.estimate(market(GAP > 3), mf.TU.linear(basis))
    assert fit.status == ["estimated"] * 3


def test_collinear_terms_are_not_called_infinite():
    basis = np.dstack([ONE, HIS, 2 * HIS, GAP, np.minimum(GAP, 3)])
    fit = mf.estimate(market(GAP > 3), mf.TU.linear(basis))
    assert fit.status == ["estimated", "collinear", "collinear", "infinite", "infinite"]


def test_one_surplus_alone_can_close_the_cells():
    bases = {"alpha": np.dstack([ONE, GAP, np.minimum(GAP, 3)]), "gamma": np.dstack([ONE, GAP])}
    observed, family = market(GAP > 3), mf.ETU.linear(bases)
    fit = mf.estimate(observed, family, random_starts=0)
    assert fit.converged
    assert fit.status == ["estimated", "infinite", "infinite", "estimated", "estimated"]
    assert mf.evaluate(observed, family, fit.theta).loglik == pytest.approx(fit.loglik, abs=1e-7)


@pytest.mark.parametrize("seed", range(12))
def test_the_closed_cells_are_those_of_a_linear_programme_for_each(seed):
    rng = np.random.default_rng(seed)
    basis = rng.integers(-1, 2, (20, 9)) * (rng.random((20, 9)) < 0.3)
    counts = 1.0 * (rng.random(20) < 0.35)
    married, zeros = basis[counts > 0], np.zeros(20)
    expected = [
        linprog(row, basis, zeros, married, zeros[: len(married)], (-1, 1)).fun < -1e-9
        for row in basis
    ]
    observed = mf.Matching(counts.reshape(4, 5), np.ones(4), np.ones(5))
    fit = mf.estimate(observed, mf.TU.linear(basis))
    assert fit.converged
    assert np.isneginf(fit.model.phi).ravel().tolist() == expected


@pytest.mark.parametrize("own", [(), ("1", "2")])
def test_several_markets_close_the_cells_that_their_shared_and_own_terms_can(own):
    family = mf.TU.linear(np.dstack([ONE, GAP, np.minimum(GAP, 3)]))
    markets = {"a": market(GAP > 3), "b": market(GAP > 3), "c": market((5 if own else 3) < GAP)}
    fit = mf.estimate(markets, family, own=own)
    assert fit.converged
    for name, each in fit.markets.items():
        assert np.array_equal(each.matching.couples == 0, markets[name].couples == 0)
        assert each.status[1:] == ["estimated" if own and name == "c" else "infinite"] * 2
    saved = mf.evaluate(markets, family, fit.theta, own=own)
    assert saved.loglik == pytest.approx(fit.loglik, abs=1e-7)
    assert mf.refit(fit, markets).status == saved.status == fit.status


def test_a_fits_family_is_open_again_on_other_data():
    family = mf.TU.linear(np.dstack([ONE, GAP, np.minimum(GAP, 3)]))
    closed, other = mf.estimate(market(GAP > 3), family).family, market(GAP > 5)
    np.testing.assert_allclose(mf.estimate(other, closed).theta, mf.estimate(other, family).theta)


def test_people_cannot_be_added_where_the_infinite_terms_would_decide_their_surplus():
    seen = market((GAP > 3) | (HIS == 5))
    observed = mf.Matching(seen.couples, seen.single_men * (np.arange(6) < 5), seen.single_women)
    fit = mf.estimate(observed, mf.TU.linear(np.dstack([ONE, GAP, np.minimum(GAP, 3)])))
    with pytest.raises(mf.InputError, match="men of type 5"):
        fit.counterfactual(MEN, WOMEN)


@pytest.mark.parametrize("seed", range(3))
def test_a_tensor_spline_converges_though_its_corners_hold_few_marriages(seed):
    ages = np.linspace(0, 1, 30)
    surplus = -7 - 60 * (ages[:, None] - ages - 0.05) ** 2 - 5 * ages
    supplies = np.full(30, 1e4), np.full(30, 1e4)
    couples = np.random.default_rng(seed).poisson(mf.solve(mf.TU(surplus), *supplies).couples)
    splines = BSpline.design_matrix(ages, np.pad(np.linspace(0, 1, 8), 3, mode="edge"), 3).toarray()
    observed = mf.Matching.from_supplies(couples, *supplies)
    basis = np.kron(splines, splines)
    fit = mf.estimate(observed, mf.TU.linear(basis))
    assert fit.converged
    assert fit.steps < 100
    assert fit.matching.couples.sum() == pytest.approx(couples.sum(), rel=1e-3)
