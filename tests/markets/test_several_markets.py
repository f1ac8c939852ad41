"""`markets.by` stacks the markets, each on the same grid of types."""

import pytest

from markets.sample import read
from marriage.errors import InputError

SINGLES = """Year,place,sex,age,available
2020,South,M,20,50
2020,South,F,20,60
2020,South,F,25,70
2010,South,M,20,10
2010,South,M,25,20
2010,South,F,20,30
2010,North,M,25,80
2010,North,F,25,90
"""
MARRIAGES = """husband_age,wife_age,marriages,year,place
25,25,7,2010,north
20,25,5,2020.0,South
25,20,3,2010,South
"""
BY = {"by": ["year", "place"]}


def test_markets_are_stacked_in_order_on_one_grid(tmp_path):
    inputs = read(tmp_path, SINGLES, MARRIAGES, markets=BY)
    assert list(inputs.tables.singles) == ["year", "place", "sex", "age", "available"]
    keys = [[2010, "South"], [2010, "North"], [2020, "South"]]
    for table in (inputs.tables.singles, inputs.tables.marriages):
        assert table.iloc[::4, :2].to_numpy().tolist() == keys
    assert inputs.tables.singles.available.tolist() == [10, 20, 30, 0, 0, 80, 0, 90, 50, 0, 60, 70]
    assert inputs.tables.marriages.marriages.tolist() == [0, 0, 3, 0, 0, 0, 0, 7, 0, 5, 0, 0]
    assert inputs.notes == []


@pytest.mark.parametrize(
    ("singles", "marriages", "by", "message"),
    [
        (SINGLES + "2030,South,M,20,1", MARRIAGES, BY, "row 10: .*year 2030, place South, but"),
        (SINGLES, MARRIAGES + "20,20,1,2020,East", BY, "marriages.csv, row 5: .*place East"),
        (SINGLES, MARRIAGES, {"by": ["yaer"]}, "markets.by names 'yaer'.*Did you mean 'year'"),
        (SINGLES, MARRIAGES.replace("place", "x"), BY, "marriages.csv: .*no column 'place'"),
        (SINGLES, MARRIAGES, {"by": ["age"]}, "'age' is a trait"),
        (SINGLES, MARRIAGES + "25,20,1,2020,South", BY, "0 men with age 25 .* year 2020"),
        (SINGLES, MARRIAGES.replace(",5,", ",0,"), BY, "no marriages in the market with year 2020"),
    ],
)
def test_bad_markets(tmp_path, singles, marriages, by, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, singles, marriages, markets=by)
