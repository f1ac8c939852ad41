"""Tables that hold several markets: as data, and as a scenario."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import matchfn as mf
from library.kinds import FIRST, SECOND

MARKETS = {1980: FIRST, 1970: SECOND}
SINGLES, MARRIAGES = (
    pd.concat([market.to_frames()[table].assign(year=year) for year, market in MARKETS.items()])
    .reset_index(drop=True)
    .assign(region="north")
    for table in (0, 1)
)
FAMILY = mf.TU.formula("abs(husband_age - wife_age)")
FIT = mf.estimate(mf.Market.from_frames(SINGLES, MARRIAGES, by="year"), FAMILY, own=["constant"])
FEWER = SINGLES.assign(available=SINGLES["available"] * np.linspace(0.7, 1, len(SINGLES)))
OF_YEAR = {year: rows.drop(columns="year") for year, rows in FEWER.groupby("year")}


def test_the_markets_are_those_of_each_years_rows():
    by_hand = mf.estimate(MARKETS, FAMILY, own=["constant"])
    assert FIT.names == by_hand.names and list(map(type, FIT.markets)) == [int, int]
    assert_allclose(FIT.theta, by_hand.theta)
    shuffled = MARRIAGES.sample(frac=1, random_state=0)
    two = mf.Market.from_frames(SINGLES, shuffled, by=["region", "year"])
    assert list(two) == [("north", 1980), ("north", 1970)]
    assert two["north", 1970].key == {"region": "north", "year": 1970}
    assert_allclose(two["north", 1970].couples, SECOND.couples)
    assert_allclose(mf.Market.from_frames(None, MARRIAGES, by="year")[1970].couples, SECOND.couples)


@pytest.mark.parametrize(
    ("singles", "marriages", "message"),
    [
        (SINGLES, MARRIAGES[:20], "marriages have no row for the market with year 1970.*add its"),
        (SINGLES[:9], MARRIAGES, "singles have no row for the market with year 1970"),
        (SINGLES, MARRIAGES.astype({"year": str}), "year 1980, but .* They have year '1980'"),
        (SINGLES.rename(columns={"year": "Year"}), MARRIAGES, "singles: did you mean 'Year'"),
        (SINGLES.replace({"year": {1970: np.nan}}), MARRIAGES, "row 9 of the singles has no year"),
        (SINGLES.drop(index=17), MARRIAGES, "in the market 1970, row 23 of the marriages"),
    ],
)
def test_a_market_that_a_table_lacks_is_named(singles, marriages, message):
    with pytest.raises(mf.InputError, match=message):
        mf.Market.from_frames(singles, marriages, by="year")


@pytest.mark.parametrize("kind", [int, str, float])
def test_one_table_of_singles_is_a_scenario_for_all_its_markets(kind):
    table = FEWER.astype({"year": kind})[::-1]
    assert_allclose(FIT.changes(table, by="wife_age"), FIT.changes(OF_YEAR, by="wife_age"))
    rates = [mf.rates(FIT, men=each).change.value for each in (table, OF_YEAR)]
    assert_allclose(*rates)


def test_a_market_takes_its_own_rows_or_those_of_a_lone_market():
    one = FIT.markets[1970]
    expected = one.changes(OF_YEAR[1970])
    assert_allclose(one.changes(FEWER), expected)
    assert_allclose(one.changes(OF_YEAR[1970].assign(year=2030)), expected)
    assert_allclose(FIT.changes(FEWER.query("year == 1970")), expected)
    for fit in (one, FIT):
        with pytest.raises(mf.InputError, match="market with year 1981, but the fit has year 19"):
            fit.changes(FEWER.eval("year = year + 1"))


def test_codes_that_the_market_has_as_text_may_come_as_numbers():
    def coded(table):
        ages = table.filter(like="age").columns.drop("marriages", errors="ignore")
        return table.assign(**{name: table[name].map("{:02}".format) for name in ages})

    market = mf.Market.from_frames(*map(coded, FIRST.to_frames()))
    assert_allclose(np.hstack(market.supplies(OF_YEAR[1980][::-1])), OF_YEAR[1980]["available"])
