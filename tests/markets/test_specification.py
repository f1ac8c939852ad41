import numpy as np
import pandas as pd
import pytest

from marriage.errors import InputError
from marriage.specification.terms import build_basis
from marriage.study.markets import Study
from marriage.study.tables import pair_types
from marriage.study.traits import EDUCATION_LEVELS, Trait

AGE = Trait("age", "numeric", tuple(range(16, 76)))
EDUCATION = Trait("education", "ordered", EDUCATION_LEVELS)
REGION = Trait("region", "unordered", ("East", "North", "West"))


def market_of(traits, men, women=None, marries=lambda cells: 1.0):
    names = [trait.name for trait in traits]
    rows = [("male", *row) for row in men] + [("female", *row) for row in women or men]
    singles = pd.DataFrame(rows, columns=["sex", *names]).assign(available=1e6)
    return Study(traits, singles, pair_types(singles, traits).assign(marriages=marries)).pooled


def ages(values, women=None, **options):
    women = women and [(value,) for value in women]
    return market_of((AGE,), [(value,) for value in values], women, **options)


@pytest.fixture(scope="module")
def paper():
    types = [(a, e) for a in AGE.levels for e in EDUCATION_LEVELS if e != "GS" or a >= 23]
    return market_of((AGE, EDUCATION), types)


def test_the_papers_sizes(paper):
    basis = build_basis(paper, "symmetric")
    matrix, names = basis.matrix, basis.names
    assert matrix.shape == (173 * 173, 184) and len(set(names)) == 184
    assert np.diff(matrix.indptr).max() == 7
    assert np.linalg.matrix_rank((matrix.T @ matrix).toarray()) == 184
    assert len(build_basis(paper, "asymmetric").names) == 1 + 2 * 61 + 2 * 61
    assert len(build_basis(ages(AGE.levels), "symmetric").names) == 178


@pytest.mark.parametrize(
    ("specification", "gaps"),
    [
        ("symmetric", ["age_gap=2", "education_gap=1"]),
        ("asymmetric", ["age_gap=-2", "education_gap=-1"]),
    ],
)
def test_the_cell_of_the_papers_footnote(paper, specification, gaps):
    basis = build_basis(paper, specification)
    matrix, names = basis.matrix, basis.names
    row = paper.cells.apply(tuple, axis=1).tolist().index((21, "Col", 23, "GS"))
    levels = ["husband_age=21", "husband_education=Col", "wife_age=23", "wife_education=GS"]
    assert [names[k] for k in matrix[[row]].indices] == ["constant", *levels, *gaps]


def test_each_column_knows_what_it_stands_for(paper):
    basis = build_basis(paper, "asymmetric", {"education": {"levels": 1, "gap": 2}})
    known = {c.name: (c.term, c.kind, c.trait, c.side, c.level) for c in basis.columns}
    assert known["wife_age=30"] == ("wife_age", "level", "age", "wife", 30)
    assert known["age_gap=-3"] == ("age_gap", "gap", "age", None, -3)
    slope = ("husband_education", "power", "education", "husband", 1)
    assert known["((husband_education-1)/1)^1"] == slope


def test_an_unordered_trait_has_levels_and_differs():
    market = market_of((REGION,), [("East",), ("West",)], [("North",), ("West",)])
    basis = build_basis(market, "asymmetric")
    matrix, names = basis.matrix, basis.names
    assert names == ["constant", "husband_region=West", "wife_region=West", "region_differs"]
    assert matrix.toarray().tolist() == [[1, 0, 0, 1], [1, 0, 1, 1], [1, 1, 0, 1], [1, 1, 1, 0]]


def test_the_reference_level_has_marriages():
    market = ages([16, 17, 18], marries=lambda cells: 1.0 * (cells.husband_age > 16))
    assert build_basis(market, "symmetric").names[1:3] == ["husband_age=16", "husband_age=18"]


def test_a_trait_of_one_sex_has_no_gap():
    market = market_of((AGE, REGION), [(20, "East"), (20, "West")], [(20, None), (21, None)])
    names = build_basis(market, "symmetric").names
    assert names == ["constant", "husband_region=West", "wife_age=21", "age_gap=1"]


def test_one_type_a_side_has_the_constant_alone():
    for terms in (None, {"age": {"levels": 2, "gap": 2}}):
        assert build_basis(ages([30], [28]), "asymmetric", terms).names == ["constant"]


def test_rounding_does_not_split_a_gap():
    assert build_basis(ages([0.1, 0.2, 0.3]), "symmetric").names[-3:] == [
        "wife_age=0.3",
        "age_gap=0.1",
        "age_gap=0.2",
    ]


@pytest.mark.parametrize("specification", ["symmetric", "asymmetric"])
def test_polynomials_are_what_their_names_say_and_well_conditioned(specification):
    market = ages(AGE.levels, range(18, 60))
    basis = build_basis(market, specification, {"age": {"levels": 4, "gap": 3}})
    matrix, names = basis.matrix, basis.names
    values = dict(market.cells.items(), max=np.maximum, constant=1)
    values["age_gap"] = values["husband_age"] - values["wife_age"]
    for name, column in zip(names, matrix.toarray().T, strict=True):
        formula = name.replace("^", "**").replace("|age_gap|", "abs(age_gap)")
        np.testing.assert_allclose(column, eval(formula, values), atol=1e-15)
    assert np.linalg.cond(matrix.toarray()) < 1e3


def test_terms_can_be_left_out(paper):
    terms = {"age": {"levels": "none", "gap": "differs"}, "education": {"levels": 0, "gap": "none"}}
    assert build_basis(paper, "symmetric", terms).names == ["constant", "age_differs"]


def test_errors_name_the_trait(paper):
    with pytest.raises(InputError, match="Did you mean 'education'"):
        build_basis(paper, "symmetric", {"eduction": {"gap": 1}})
    with pytest.raises(InputError, match=r"traits\.region"):
        build_basis(market_of((REGION,), [("East",)]), "symmetric", {"region": {"levels": 1}})
    with pytest.raises(InputError, match=r"limit is 1,000.*'age'"):
        build_basis(ages(np.sqrt(np.arange(100.0))), "symmetric")
