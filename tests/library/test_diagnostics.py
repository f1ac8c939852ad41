from dataclasses import dataclass
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_allclose

import matchfn as mf
from library import zoo
from matchfn.errors import InputError
from matchfn.models.pairwise import Pairwise

K = zoo.market(1, (3, 4))
SPOILT = np.arange(12).reshape(3, 4) == 6


@dataclass(frozen=True, eq=False)
class Spoilt(Pairwise):
    """TU, but for men of type 1 and women of type 2."""

    formula: Any

    def log_couples(self, u, v):
        return np.where(SPOILT, self.formula(u, v), (u + v) / 2)


def check(model):
    return mf.check_assumption(model, K.men, K.women)


@pytest.mark.parametrize("name", zoo.MODELS)
def test_only_ntu_and_the_dynamic_model_break_assumption_1(name):
    broken = {"ntu": ["ii"], "dynamic": ["iii", "iv"]}.get(name, [])
    found = check(zoo.model(name, K))
    assert list(found.violations) == broken
    assert bool(found) == (not broken)


def test_sharp_bends_and_forbidden_pairs_are_no_violation():
    found = check(mf.ETU(np.where(SPOILT, -np.inf, K.alpha), K.gamma, 1e-4))
    assert str(found) == "No violation of Assumption 1 was found."


@pytest.mark.parametrize(
    "formula, broken, words",
    [
        (lambda u, v: (u + v) / 2 + 0.01 * (u > -1), ["i", "ii"], "log M jumps by 0.01"),
        (lambda u, v: np.log(np.exp(u) - 0.1) + v, ["i"], "M is nan"),
        (lambda u, v: np.minimum(u, u / 2 - 0.5) + v, ["ii"], "M has a kink"),
        (lambda u, v: u - np.exp(u) + v, ["iii"], "its elasticity in single men of type 1 is -"),
        (lambda u, v: u + np.logaddexp(0, v), ["v"], "as single women of type 2 vanish"),
        (lambda u, v: u + v - 0.01 * u[0], ["pairwise"], "single men of type 0 is -0.01"),
    ],
)
def test_each_broken_condition_is_named_with_its_cell(formula, broken, words):
    found = check(Spoilt(formula))
    assert [name for name in found.violations if name != "iv"] == broken
    assert found.violations[broken[0]].cell == (1, 2)
    assert words in str(found) and "men of type 1 and women of type 2" in str(found)


def test_a_kink_is_located():
    kink = check(Spoilt(lambda u, v: np.minimum(u, u / 2 - 0.5) + v)).violations["ii"]
    assert kink.single_men[1] == pytest.approx(np.exp(-1), rel=1e-7)


def test_strong_crowding_breaks_condition_iv_where_it_is_said_to():
    model = zoo.Crowding(np.where(SPOILT, -8.0, 0.0))
    violations = check(model).violations
    assert list(violations) == ["iv"]
    fault = violations["iv"]
    assert fault.cell == (1, 2)
    k = zoo.changed(K, alpha=model.phi, gamma=0)
    a, b, formula = fault.single_men[:, None], fault.single_women, zoo.MODELS["crowding"][1]
    rise = (formula(k, a + 1e-7 * np.eye(3)[:, [1]], b) - formula(k, a, b))[:, 2]
    assert f"{abs(rise[0] + rise[2]) / rise[1]:.3g} times" in fault.detail


@pytest.mark.parametrize("name", zoo.MODELS)
def test_degree_of_homogeneity(name):
    degree = {"dagsvik": 2, "peer_effects": None, "search": None, "crowding": None}.get(name, 1)
    assert mf.homogeneity(zoo.model(name, K), K.men, K.women) == degree


def test_degree_ignores_forbidden_pairs_and_empty_types():
    model = mf.CobbDouglas(np.where(SPOILT, -np.inf, 0), 0.3, 0.9)
    assert mf.homogeneity(model, [0, 1e7, 2], K.women) == 1.2


def test_distances_of_tu_ntu_and_etu_are_the_papers():
    g, h = np.random.default_rng(0).normal(size=(2, 3, 4))
    his, hers = g - K.alpha, h - K.gamma
    expected = {
        "tu": (his + hers) / 2,
        "ntu": np.maximum(his, hers),
        "etu": 0.7 * np.log((np.exp(his / 0.7) + np.exp(hers / 0.7)) / 2),
    }
    for name, values in expected.items():
        assert_allclose(mf.distance_function(zoo.model(name, K), K.men, K.women)(g, h), values)


@pytest.mark.parametrize("name", ["tu", "csw", "ntu", "itu", "etu", "harmonic"])
def test_the_distance_gives_back_the_equilibrium_which_lies_on_its_frontier(name):
    distance = mf.distance_function(zoo.model(name, K), K.men, K.women)
    found = mf.solve(mf.ITU(distance), K.men, K.women)
    assert_allclose(found.couples, zoo.reference(name, K), rtol=1e-8)
    utilities = (np.log(found.couples / s) for s in (found.single_men[:, None], found.single_women))
    assert_allclose(distance(*utilities), 0, atol=1e-12)
    assert_allclose(distance(2.5, 1.5), distance(1, 0) + 1.5)


def test_a_forbidden_pair_is_infinitely_far_and_stays_single():
    model = mf.ETU(np.where(SPOILT, -np.inf, K.alpha), np.where(SPOILT, -np.inf, K.gamma), 0.7)
    distance = mf.distance_function(model, K.men, K.women)
    assert np.array_equal(distance(0, 0) == np.inf, SPOILT)
    found = mf.solve(mf.ITU(distance), K.men, K.women)
    assert_allclose(found.couples, zoo.reference("etu", K, 1 - SPOILT), rtol=1e-8)


@pytest.mark.parametrize(
    "model, message",
    [
        (mf.Dagsvik(0), "has degree 2"),
        (zoo.Search(0), "is not homogeneous"),
        (mf.Dynamic(0, 0.95, 0.02), "needs a Pairwise function"),
        (Spoilt(lambda u, v: 1.5 * u - 0.5 * v), r"needs Assumption 1: \(iii\)"),
        ("TU", "model is a str"),
    ],
)
def test_functions_outside_theorem_3_have_no_distance(model, message):
    with pytest.raises(InputError, match=message):
        mf.distance_function(model, K.men, K.women)
