"""Each model's equilibrium, against a root finder and closed forms, and what it must obey."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

import matchfn as mf
from library import zoo
from matchfn.solvers.ipfp import algorithm1
from matchfn.solvers.system import System

SEEDS = range(8)
every_model = pytest.mark.parametrize("name", zoo.MODELS)


def solved(name, k, method="auto"):
    return mf.solve(zoo.model(name, k), k.men, k.women, method)


@every_model
@pytest.mark.parametrize("method", ["auto", "ipfp", "algorithm1"])
def test_equilibrium_matches_an_independent_root(name, method):
    k = zoo.market(1, (3, 4))
    assert_allclose(solved(name, k, method).couples, zoo.reference(name, k), rtol=1e-8)


@every_model
def test_a_factor_on_the_function_and_a_forbidden_pair(name):
    k = zoo.market(2, (3, 4))
    t = np.random.default_rng(0).uniform(0.5, 2, (3, 4))
    allowed = np.ones((3, 4))
    allowed[1, 2] = 0
    forbidding = zoo.model(name, zoo.changed(k, alpha=np.where(allowed, k.alpha, -np.inf)))
    found = mf.solve(forbidding, k.men, k.women, t=t)
    assert_allclose(found.couples, zoo.reference(name, k, t * allowed), rtol=1e-8)


def test_closed_forms_with_one_type_a_side():
    n, m, c = 3.0, 5.0, np.exp(0.8)
    # μ = c·(n − μ)(m − μ), and μ·(n + m − 2μ) = 2c·(n − μ)(m − μ): the smaller roots.
    dagsvik = np.roots([c, -c * (n + m) - 1, c * n * m]).min()
    harmonic = np.roots([2 * c + 2, -(2 * c + 1) * (n + m), 2 * c * n * m]).min()
    assert_allclose(mf.solve(mf.Dagsvik(0.8), [n], [m]).couples, dagsvik, rtol=1e-9)
    assert_allclose(mf.solve(mf.Harmonic(1.6), [n], [m]).couples, harmonic, rtol=1e-9)
    # Of degree 1 with equal sides: μ = c·(n − μ).
    assert_allclose(mf.solve(mf.CSW(1.6, 0.3), [n], [n]).couples, n * c / (1 + c), rtol=1e-9)


@pytest.mark.parametrize("discount, divorce", [(0.0, 0.02), (0.95, 1.0)])
def test_the_dynamic_model_with_no_future_is_tu(discount, divorce):
    k = zoo.market(3)
    myopic = mf.solve(mf.Dynamic(k.alpha + k.gamma, discount, divorce), k.men, k.women)
    assert_allclose(myopic.couples, zoo.reference("tu", k), rtol=1e-8)


def test_the_dynamic_model_follows_the_given_ages():
    k = zoo.market(4, (4, 3))
    men, women = np.array([2, 0, 3, 1]), np.array([1, 2, 0])
    older = [np.append(np.argsort(ages), -1)[ages + 1] for ages in (men, women)]
    shuffled = mf.Dynamic((k.alpha + k.gamma)[np.ix_(men, women)], 0.95, 0.02, *older)
    found = mf.solve(shuffled, k.men[men], k.women[women])
    assert_allclose(found.couples, zoo.reference("dynamic", k)[np.ix_(men, women)], rtol=1e-8)


@pytest.mark.parametrize(
    "options, message",
    [
        ({"discount": 1.5}, "discount is 1.5"),
        ({"older_men": [1, 0]}, "circle"),
        ({"older_women": [1, 5]}, "older_women must give each of 2 types"),
    ],
)
def test_the_dynamic_model_refuses_impossible_lives(options, message):
    with pytest.raises(ValueError, match=message):
        mf.solve(mf.Dynamic(0.0, **{"discount": 0.9, "divorce": 0.0} | options), [1, 1], [1, 1])


def test_algorithm_1_takes_the_papers_steps_under_cross_type_effects():
    k = zoo.market(5, (2, 3))
    model, formula = zoo.model("crowding", k), zoo.MODELS["crowding"][1]
    assert mf.check_assumption(model, k.men, k.women)
    masses = np.concatenate([k.men, k.women])

    def excess(own, i, last, older):
        total = own - masses[i]
        for j in range(2, 5) if i < 2 else range(2):
            singles = older.copy()
            singles[[i, j]] = own, last[j]
            total += formula(k, singles[:2, None], singles[2:])[min(i, j), max(i, j) - 2]
        return total

    system, path = System(model, k.men, k.women), [np.zeros(5), masses]
    for steps in range(1, 7):
        held = path[-1], path[-2]
        path.append(np.array([brentq(excess, 0, masses[i], (i, *held), 1e-14) for i in range(5)]))
        with np.errstate(all="ignore"):
            point, _ = algorithm1(system, system.log_masses, 1e-10, steps)
        assert_allclose(np.exp(point.log_singles), path[-1], rtol=1e-8)
    # Theorem 1's proof: even steps rise, odd steps fall, and the equilibrium lies between.
    singles = solved("crowding", k, "algorithm1").singles
    assert (np.diff([*path[::2], singles, *path[::-2]], axis=0) > 0).all()


@every_model
def test_margins_hold_and_couples_follow_the_formula(name):
    for k in map(zoo.market, SEEDS):
        found = solved(name, k)
        assert_allclose(found.men, k.men, rtol=1e-9)
        assert_allclose(found.women, k.women, rtol=1e-9)
        formula = zoo.MODELS[name][1](k, found.single_men[:, None], found.single_women)
        assert_allclose(found.couples, formula, rtol=1e-12)


@pytest.mark.parametrize("name", ["tu", "csw", "ntu", "itu", "etu", "harmonic", "dynamic"])
def test_a_market_of_degree_1_scales(name):
    for k in map(zoo.market, SEEDS):
        large = zoo.changed(k, men=1e7 * k.men, women=1e7 * k.women)
        assert_allclose(solved(name, large).couples, 1e7 * solved(name, k).couples, rtol=1e-8)


def test_a_market_of_degree_2_scales_with_its_surplus():
    for k in map(zoo.market, SEEDS):
        large = zoo.changed(k, men=1e7 * k.men, women=1e7 * k.women, alpha=k.alpha - np.log(1e7))
        expected = 1e7 * solved("dagsvik", k).couples
        assert_allclose(solved("dagsvik", large).couples, expected, rtol=1e-8)


@pytest.mark.parametrize("name", [name for name in zoo.MODELS if name != "dynamic"])
def test_relabelling_types_relabels_the_equilibrium(name):
    rng = np.random.default_rng(0)
    for k in map(zoo.market, SEEDS):
        x, y = rng.permutation(len(k.men)), rng.permutation(len(k.women))
        cells = np.ix_(x, y)
        other = zoo.changed(k, alpha=k.alpha[cells], gamma=k.gamma[cells])
        other.men, other.men_peers = k.men[x], k.men_peers[:, x]
        other.women, other.women_peers = k.women[y], k.women_peers[:, y]
        assert_allclose(solved(name, other).couples, solved(name, k).couples[cells], rtol=1e-8)


@every_model
def test_swapping_the_sexes_transposes_the_equilibrium(name):
    for k in map(zoo.market, SEEDS):
        other = zoo.changed(k, alpha=k.gamma.T, gamma=k.alpha.T, men=k.women, women=k.men)
        other.men_peers, other.women_peers = k.women_peers, k.men_peers
        asymmetric = {
            "csw": mf.CSW(other.alpha + other.gamma, 0.7),
            "itu": mf.ITU(lambda g, h: zoo.taxed(h, g), other.alpha, other.gamma),
        }
        swapped = mf.solve(asymmetric.get(name, zoo.model(name, other)), k.women, k.men)
        assert_allclose(swapped.couples.T, solved(name, k).couples, rtol=1e-8)


@pytest.mark.parametrize(
    "name", [name for name in zoo.MODELS if name not in ("dynamic", "crowding")]
)
def test_more_men_never_leave_more_women_single_or_fewer_men(name):
    """This needs own-type effects alone."""
    for k in map(zoo.market, SEEDS):
        more = k.men + np.eye(len(k.men))[0]
        before, after = solved(name, k), solved(name, zoo.changed(k, men=more))
        assert (after.single_women <= before.single_women * (1 + 1e-9)).all()
        assert (after.single_men >= before.single_men * (1 - 1e-9)).all()
        assert after.single_men[0] > before.single_men[0]
