from dataclasses import dataclass
from typing import Any

import numpy as np
import pytest
from numpy.testing import assert_allclose

import matchfn as mf
from library import zoo
from matchfn.errors import InputError
from matchfn.models.function import MatchingFunction

POWERS = ["tu", "peer_effects", "csw", "dagsvik", "dynamic"]
OBSERVED = mf.Matching([[30.0, 0, 12], [5, 41, 9]], [20, 35], [14, 8, 50])
FACTOR = np.array([[1.3, 2, 0.8], [1, 0.6, 1.1]])


@pytest.mark.parametrize("name", POWERS)
@pytest.mark.parametrize("supplies, surplus", [(True, False), (False, True), (True, True)])
def test_equals_the_parametric_answer_without_knowing_the_surplus(name, supplies, surplus):
    for seed in range(4):
        k, rng = zoo.market(seed), np.random.default_rng(seed)
        observed = mf.Matching.from_supplies(zoo.reference(name, k), k.men, k.women)
        men, women = (
            side * rng.uniform(0.5, 2, len(side)) ** supplies for side in (k.men, k.women)
        )
        t = rng.uniform(0.5, 2, k.alpha.shape) ** surplus
        ignorant = zoo.model(name, zoo.changed(k, alpha=-k.gamma))
        found = mf.parameter_free(observed, men, women, t, model=ignorant)
        expected = zoo.reference(name, zoo.changed(k, men=men, women=women), t)
        assert_allclose(found.couples, expected, rtol=1e-8)


def test_the_default_is_choo_and_siow_under_the_saturated_surplus():
    men, women = [50, 90], [49, 60, 55]
    gains = OBSERVED.couples / np.sqrt(np.outer(OBSERVED.single_men, OBSERVED.single_women))
    expected = zoo.root(lambda a, b: FACTOR * gains * np.sqrt(a * b), men, women)
    found = mf.parameter_free(OBSERVED, men, women, FACTOR)
    assert_allclose(found.couples, expected, rtol=1e-8)
    assert found.couples[0, 1] == 0


@pytest.mark.parametrize(
    "model", [mf.TU(0), mf.Dagsvik(900), mf.CobbDouglas(-np.inf, 0.2, 3), mf.Dynamic(0, 0.95, 0.02)]
)
@pytest.mark.parametrize("unit", [1e-6, 1e8])
def test_no_change_returns_the_data_in_any_unit(model, unit):
    observed = mf.Matching(*(unit * masses for masses in vars(OBSERVED).values()))
    found = mf.parameter_free(observed, observed.men, observed.women, model=model)
    assert_allclose(found.couples, observed.couples, rtol=1e-8)


def test_a_users_own_powers_of_all_types_singles():
    @dataclass(frozen=True, eq=False)
    class Rivals(MatchingFunction):
        phi: Any

        def log_couples(self, u, v):
            return self.phi + 0.6 * u[:, None] + 0.5 * v - 0.05 * u.sum()

    def formula(a, b):
        return np.exp(k.alpha) * a**0.6 * b**0.5 / a.prod() ** 0.05

    k = zoo.market(0, (3, 2))
    observed = mf.Matching.from_supplies(zoo.root(formula, k.men, k.women), k.men, k.women)
    found = mf.parameter_free(observed, 1.5 * k.men, k.women, model=Rivals(0))
    assert_allclose(found.couples, zoo.root(formula, 1.5 * k.men, k.women), rtol=1e-8)
    empty = mf.Matching([[1.0], [0]], [1, 0], [1])
    with pytest.raises(InputError, match="mass of men of type 1 is 0: other types' marriages"):
        mf.parameter_free(empty, empty.men, empty.women, model=Rivals(0))


def test_an_empty_type_stays_empty_and_a_type_may_leave():
    padded = mf.Matching(np.vstack([OBSERVED.couples, [0, 0, 0]]), [20, 35, 0], [14, 8, 50])
    found = mf.parameter_free(padded, [50, 90, 0], [49, 0, 55])
    smaller = mf.Matching(OBSERVED.couples[:, ::2], [20, 35], [14, 50])
    expected = mf.parameter_free(smaller, [50, 90], [49, 55])
    assert_allclose(found.couples[:2, ::2], expected.couples, rtol=1e-8)
    assert not found.couples[2].any() and not found.couples[:, 1].any()


@pytest.mark.parametrize(
    "model",
    [
        mf.NTU(0, 200),
        mf.ETU(0, 200, 0),
        mf.ETU(0, 0, 1e4),
        mf.Harmonic(0),
        mf.ITU(zoo.taxed),
        zoo.Search(0),
        zoo.Crowding(0),
    ],
)
def test_other_forms_are_refused_with_the_reason(model):
    with pytest.raises(InputError, match=f"{type(model).__name__} is not a surplus times powers"):
        mf.parameter_free(OBSERVED, OBSERVED.men, OBSERVED.women, model=model)


@pytest.mark.parametrize(
    "observed, men, t, message",
    [
        (
            mf.Matching([[1], [2]], [1, 0], [1]),
            [2, 2],
            1,
            "single men of type 1 is 0: all of them",
        ),
        (mf.Matching([[1], [0]], [1, 0], [1]), [2, 3], 1, "men of type 1 is 3: nobody"),
        (mf.Matching([[1], [2]], [1, 1], [1]), [2], 1, "men has 1 types, but the observed"),
        (mf.Matching([[1], [0]], [1, 1], [1]), [2, 2], [[1], [-1]], "t is -1 for men of type 1"),
        (mf.Matching([[1e10]], [1e-300], [1e-300]), [2], 1, "no number can hold the ratio"),
        ([[1]], [2], 1, "give the observed Matching first"),
    ],
)
def test_undefined_ratios_and_bad_arguments_name_the_type(observed, men, t, message):
    with pytest.raises(InputError, match=message):
        mf.parameter_free(observed, men, [4], t)
