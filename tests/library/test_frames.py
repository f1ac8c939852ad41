"""A market from two DataFrames."""

import numpy as np
import pandas as pd
import pytest

import matchfn as mf

SINGLES = pd.DataFrame(
    [
        ("male", 20, "town", 1.5, 100),
        ("female", 20, "town", 1.2, 90),
        ("male", 30, "town", 2.5, 80),
        ("female", 30, "town", 2.0, 70),
        ("male", 30, "farm", 2.1, 60),
    ],
    columns=["sex", "age", "home", "income", "available"],
)
MARRIAGES = pd.DataFrame(
    [
        (30, "farm", 20, "town", 7, 0.5),
        (20, "town", 20, "town", 11, 0),
        (30, "town", 30, "town", 5, 1),
    ],
    columns=["husband_age", "husband_home", "wife_age", "wife_home", "marriages", "distance"],
)
COUPLES = [[11, 0], [0, 5], [7, 0]]


def test_types_keep_the_order_of_the_singles_and_missing_pairs_are_empty():
    market = mf.Market.from_frames(SINGLES, MARRIAGES)
    assert isinstance(market, mf.Matching)
    assert market.couples.tolist() == COUPLES
    assert market.singles.tolist() == [89, 75, 53, 72, 65]
    assert market.traits == ("age", "home")
    assert market.types.sex.tolist() == ["male"] * 3 + ["female"] * 2


def test_pairs_carry_the_covariates_of_types_and_of_pairs():
    pairs = mf.Market.from_frames(SINGLES, MARRIAGES).pairs
    assert pairs.husband_income.tolist() == [1.5, 1.5, 2.5, 2.5, 2.1, 2.1]
    assert pairs.wife_income.tolist() == [1.2, 2.0] * 3
    np.testing.assert_array_equal(pairs.distance, [0, np.nan, np.nan, 1, 0.5, np.nan])


@pytest.mark.parametrize("seed", range(4))
def test_the_order_of_rows_the_index_and_the_dtypes_do_not_matter(seed):
    singles = SINGLES.sample(frac=1, random_state=seed).astype({"home": "category"})
    marriages = MARRIAGES.sample(frac=1, random_state=seed).astype({"wife_age": float})
    market = mf.Market.from_frames(singles.set_axis([0] * 5), marriages.set_axis([0] * 3))
    found = market.to_frames()[1].query("marriages > 0").astype({"husband_home": str})
    assert len(found) == len(found.merge(MARRIAGES)) == 3


def test_frames_come_back_as_they_went_in():
    weighted = SINGLES.assign(weight_squares=3 * SINGLES.available)
    market = mf.Market.from_frames(weighted, MARRIAGES)
    again = mf.Market.from_frames(*market.to_frames())
    pd.testing.assert_frame_equal(again.pairs, market.pairs)
    assert again.couples.tolist() == COUPLES
    assert [each.tolist() for each in again.weight_squares] == [
        COUPLES,
        [300, 240, 180],
        [270, 210],
    ]


def test_a_trait_of_one_sex():
    singles = SINGLES.assign(home=SINGLES.home.where(SINGLES.sex == "male"))
    for marriages in (MARRIAGES.drop(columns="wife_home"), MARRIAGES.assign(wife_home=None)):
        market = mf.Market.from_frames(singles, marriages)
        assert market.couples.tolist() == COUPLES
        assert list(market.cells) == ["husband_age", "husband_home", "wife_age"]


def test_couples_alone():
    market = mf.Market.from_frames(None, MARRIAGES)
    assert market.couples.tolist() == [[11, 0], [7, 0], [0, 5]]
    assert not market.singles.any()


def test_supplies_are_put_in_the_order_of_the_types():
    market = mf.Market.from_frames(SINGLES, MARRIAGES)
    men, women = market.supplies(SINGLES[::-1])
    assert (men.tolist(), women.tolist()) == ([100, 80, 60], [90, 70])
    with pytest.raises(mf.InputError, match="no row for age 30, home 'farm'"):
        market.supplies(SINGLES[:4])
    with pytest.raises(mf.InputError, match="unknown type age 21"):
        market.supplies(SINGLES.replace(20, 21))


@pytest.mark.parametrize(
    ("singles", "marriages", "message"),
    [
        (MARRIAGES, SINGLES, "marriages have no column 'marriages'"),
        (SINGLES.to_numpy(), MARRIAGES, "give a pandas DataFrame"),
        (SINGLES.rename(columns={"available": "n"}), MARRIAGES, "no column 'available'"),
        (SINGLES.replace("female", "f"), MARRIAGES, "row 1 .* sex 'f': write 'male' or 'female'"),
        (SINGLES.query("sex == 'male'"), MARRIAGES, "has sex 'female'"),
        (SINGLES.replace(60, -1), MARRIAGES, "row 4 of the singles has available -1"),
        (SINGLES.replace(60, 6), MARRIAGES, "men with age 30, home farm have 7 marriages but"),
        (SINGLES.replace("farm", None), MARRIAGES, "row 4 of the singles has no home"),
        (pd.concat([SINGLES] * 2), MARRIAGES, "more than one row for age 20, home 'town'"),
        (SINGLES, MARRIAGES.replace(7, np.nan), "row 0 of the marriages has marriages nan"),
        (SINGLES, pd.concat([MARRIAGES] * 2), "more than one row for husband_age 30"),
        (SINGLES, MARRIAGES.replace("farm", "Farm"), "unknown type husband_age 30, .* 'Farm'"),
        (SINGLES, MARRIAGES.astype({"wife_age": str}), "unknown type wife_age '20'"),
        (SINGLES, MARRIAGES.drop(columns="wife_age"), "no column 'wife_age'"),
        (SINGLES.rename(columns={"home": "homes"}), MARRIAGES, "'husband_home' .* mean 'homes'"),
        (SINGLES, MARRIAGES.assign(weight_squares=[1, 0, 1]), "row 1 .* weight_squares 0"),
    ],
)
def test_bad_tables_are_refused_by_name(singles, marriages, message):
    with pytest.raises(mf.InputError, match=message):
        mf.Market.from_frames(singles, marriages)
