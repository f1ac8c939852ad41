"""The basis of tu_flexible, on made-up markets with every kind of trait."""

from itertools import product

import numpy as np
import pandas as pd
import pytest

import matchfn as mf
from marriage.specification.flexible import MOST_ADDED, flexible_basis
from marriage.specification.terms import build_basis
from marriage.study.markets import Study
from marriage.study.tables import pair_types
from marriage.study.traits import Trait

AGE = Trait("age", "numeric", tuple(range(18, 48)))
BAND = Trait("band", "ordered", ("young", "middle", "old"))
REGION = Trait("region", "unordered", ("East", "North", "West"))
STATE = Trait("state", "unordered", tuple(f"s{k}" for k in range(25)))
ONE = Trait("kind", "unordered", ("all",))
TWO = Trait("score", "numeric", (0.1, 0.2))


def market_of(traits, men_only=()):
    names = [trait.name for trait in traits]
    men = pd.DataFrame(product(*(trait.levels for trait in traits)), columns=names)
    women = men.assign(**dict.fromkeys(men_only)).drop_duplicates()
    singles = pd.concat([men.assign(sex="male"), women.assign(sex="female")], ignore_index=True)
    apart = np.abs(np.subtract.outer(np.linspace(0, 1, len(men)), np.linspace(0, 1, len(women))))
    counts = np.random.default_rng(0).poisson(200 * np.exp(-9 * apart**2)).ravel()
    singles = singles[["sex", *names]].assign(available=1e5)
    return Study(traits, singles, pair_types(singles, traits).assign(marriages=counts)).pooled


@pytest.mark.parametrize(
    ("traits", "men_only", "terms"),
    [
        ((AGE,), (), None),
        ((AGE,), (), {"age": {"levels": 1, "gap": 1}}),
        ((AGE, BAND), (), None),
        ((BAND, REGION, TWO), (), None),
        ((BAND, REGION), ("region",), None),
        ((STATE,), (), None),
        ((TWO,), (), None),
        ((ONE,), (), None),
    ],
)
def test_it_nests_the_studys_tu_and_converges_with_every_added_term_estimated(
    traits, men_only, terms
):
    market = market_of(traits, men_only)
    own = build_basis(market, "symmetric", terms)
    basis, size = flexible_basis(market, own), len(own.names)
    assert basis.names[:size] == own.names
    assert (basis.matrix[:, :size] != own.matrix).nnz == 0
    assert len(set(basis.names)) == len(basis.names) <= size + MOST_ADDED
    tu, flexible = (mf.estimate(market, mf.TU.linear(each)) for each in (own, basis))
    assert flexible.converged
    assert set(flexible.status[size:]) <= {"estimated"}
    assert flexible.deviance <= tu.deviance + 1e-6
    assert (len(basis.names) > size) == (tu.deviance > 1e-3)


def test_it_fits_a_smooth_surplus_that_the_studys_basis_misses():
    market = market_of((AGE,))
    his, hers = np.meshgrid(*[np.linspace(0, 1, 30)] * 2, indexing="ij")
    exact = mf.solve(mf.TU(-6 + 5 * his**3 * hers - 4 * (his - hers) ** 2), [1e5] * 30, [1e5] * 30)
    market = market.with_counts(exact)
    own = build_basis(market, "symmetric")
    bases = own, flexible_basis(market, own)
    tu, flexible = (mf.estimate(exact, mf.TU.linear(basis)) for basis in bases)
    assert flexible.deviance < 1 < 1000 < tu.deviance
