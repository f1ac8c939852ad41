"""A user's own model gets what the built-in ones get, whatever its class and its fields' names."""

import gc
import pickle
import weakref
from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytest
from numpy.testing import assert_allclose

import matchfn as mf
from library.simulated import BASIS, GAMMA, MEN, NOISY, WOMEN, indicator_basis, sampled
from matchfn.models.basis import BasisMatrix

GAP = np.abs(np.subtract.outer(range(5), range(5)))
RICH = indicator_basis(5)[..., :10]
SQUARE = sampled(mf.solve(mf.ETU(-1 - 0.7 * GAP, -1.5 - 0.2 * GAP, 1.0), MEN, MEN[::-1]))


def soft_minimum(p, q, width=1.0):
    return -width * (np.logaddexp(-p / width, -q / width) - np.log(2))


@dataclass(frozen=True, eq=False)
class Renamed(mf.Pairwise):
    his: np.ndarray
    hers: np.ndarray
    width: float = 1.0

    surplus = ("his", "hers")
    scalars: ClassVar = {"width": (1.0, 1e-4, 1e3)}

    def log_couples(self, u, v):
        return soft_minimum(self.his + u, self.hers + v, self.width)


@dataclass(frozen=True, eq=False)
class Followed(Renamed):
    continuation = mf.Continuation("width", "w", easy=(0.1, 30.0))


@dataclass(frozen=True, eq=False)
class Subclass(mf.ETU):
    pass


@pytest.fixture(scope="module")
def free():
    return mf.estimate(NOISY, mf.ETU.linear(BASIS, kappa=None))


@pytest.mark.parametrize(
    ("kind", "name"), [(Renamed, "width"), (Followed, "width"), (Subclass, "kappa")]
)
def test_two_sides_and_a_free_number_reach_etus_estimate(kind, name, free):
    fit = mf.estimate(NOISY, kind.linear(BASIS, **{name: None}))
    assert fit.converged and fit.mirror is not None
    assert_allclose([fit.theta, fit.se], [free.theta, free.se], rtol=1e-4)


def test_a_declared_continuation_has_a_profile(free):
    own = mf.kappa_profile(mf.estimate(NOISY, Followed.linear(BASIS, width=None), random_starts=0))
    expected = mf.kappa_profile(free)
    assert_allclose([own.lower, own.upper], [expected.lower, expected.upper], rtol=0.01)


@pytest.mark.parametrize("seed", range(2))
def test_sides_under_other_names_get_the_whole_search(seed):
    fit, etu = (mf.estimate(SQUARE, kind.linear(RICH), seed=seed) for kind in (Renamed, mf.ETU))
    assert fit.loglik == pytest.approx(etu.loglik, abs=0.01)
    assert fit.men_elasticity + fit.mirror.men_elasticity == pytest.approx(1, abs=1e-4)


def test_kappa_by_cell_converges_beside_an_effect_for_every_type():
    assert mf.estimate(SQUARE, mf.ETU.linear(RICH, kappa=0.5 + 0.2 * GAP)).converged


def test_two_sides_in_a_function_of_all_singles_have_a_mirror_and_a_summary():
    @dataclass(frozen=True, eq=False)
    class Crowded(mf.MatchingFunction):
        alpha: np.ndarray
        gamma: np.ndarray
        surplus = ("alpha", "gamma")

        def log_couples(self, u, v):
            return soft_minimum(self.alpha + u[:, None], self.gamma + v) - 0.01 * u.mean()

    fit = mf.estimate(NOISY, Crowded.linear(BASIS), random_starts=0)
    pairwise = mf.estimate(NOISY, mf.ETU.linear(BASIS), random_starts=0)
    assert "gamma[2]" in fit.summary() and fit.mirror is not None
    assert fit.men_elasticity == pytest.approx(pairwise.men_elasticity - 0.01, abs=0.01)


@pytest.mark.parametrize(
    ("kind", "fields"),
    [(mf.Dynamic, (0.95, 0.02)), (mf.TU, ()), (mf.Harmonic, ()), (mf.CSW, (0.3,))],
)
def test_a_subclass_may_build_on_its_parents_formula(kind, fields):
    @dataclass(frozen=True, eq=False)
    class Raised(kind):
        def log_couples(self, u, v):
            return super().log_couples(u, v) + 0.1

    found = mf.solve(Raised(-3.0 - GAP, *fields), MEN, MEN).couples
    assert_allclose(found, mf.solve(kind(-2.8 - GAP, *fields), MEN, MEN).couples, rtol=1e-7)


def test_a_profile_with_no_upper_bound(free):
    family = mf.ETU.linear(BASIS, kappa=None).bounded(kappa=(0.1, np.inf))
    profile = mf.kappa_profile(mf.estimate(NOISY, family, random_starts=0))
    assert profile.upper == pytest.approx(mf.kappa_profile(free).upper, rel=0.01)
    # Where every κ fits, the interval is open.
    one = mf.Matching([[30.0]], [70.0], [20.0])
    family = mf.ETU.linear(np.ones((1, 1, 1)), kappa=None).bounded(kappa=(0.1, np.inf))
    assert mf.kappa_profile(mf.estimate(one, family)).upper == np.inf


def test_a_profile_with_one_side_fixed():
    fit = mf.estimate(NOISY, mf.ETU.linear(BASIS, gamma=BASIS @ GAMMA, kappa=None))
    profile = mf.kappa_profile(fit)
    at_end = mf.estimate(NOISY, mf.ETU.linear(BASIS, gamma=BASIS @ GAMMA, kappa=profile.upper))
    assert profile.likelihood_ratio(at_end) == pytest.approx(profile.critical_value, abs=0.2)


def test_the_type_of_a_number_does_not_change_the_search():
    fits = [mf.estimate(SQUARE, mf.ETU.linear(RICH, kappa=k)) for k in (1, 1.0, np.float32(1))]
    assert len({tuple(start.loglik for start in fit.starts) for fit in fits}) == 1


def test_a_basis_keeps_no_products_with_bases_that_have_gone():
    kept, passing = (BasisMatrix(np.eye(30)[:, :k]) for k in (5, 4))
    kept.cross(np.ones(30), passing)
    products = weakref.ref(kept._products[passing])
    del passing
    gc.collect()
    assert products() is None


def test_a_fit_can_be_pickled(free):
    again = pickle.loads(pickle.dumps(mf.evaluate(NOISY, free.family, free.theta)))
    assert_allclose(again.effect(0.9 * MEN, WOMEN).se, free.effect(0.9 * MEN, WOMEN).se)
