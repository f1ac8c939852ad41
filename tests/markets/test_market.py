"""Several markets in one pair of tidy tables."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

from marriage.study.tables import Market, pair_types, read_market, write_market
from marriage.study.traits import Trait, market_names, read_markets

TRAITS = (Trait("age", "numeric", (20, 30, 40)),)
TYPES = pd.DataFrame({"sex": ["male"] * 2 + ["female"] * 3, "age": [20, 30, 20, 30, 40]})
KEYS = pd.DataFrame({"year": ["1980", "1970", "1970"], "state": ["01", "01", "=west"]})


def stacked(keys=KEYS):
    singles = keys.merge(TYPES, how="cross")
    singles["available"] = 100.0 + np.arange(len(singles))
    cells = pair_types(singles, TRAITS)
    return Market(TRAITS, singles, cells.assign(marriages=np.arange(len(cells), dtype=float)))


def test_markets_keep_their_order_and_their_counts():
    study = stacked()
    assert study.names == ("1980, 01", "1970, 01", "1970, =west")
    second = study.markets["1970, 01"]
    assert second.by == [] and second.shape == study.shape == (2, 3)
    assert second.matrix().tolist() == [[6, 7, 8], [9, 10, 11]]
    assert second.women["available"].tolist() == [107, 108, 109]
    assert study.matrix().tolist() == [[18, 21, 24], [27, 30, 33]]
    assert study.men["available"].tolist() == [315, 318]
    pd.testing.assert_frame_equal(study.join(study.split(study.marriages)), study.marriages)
    matrices = {name: market.matrix() for name, market in reversed(study.markets.items())}
    assert study.column(matrices).tolist() == list(range(18))


def test_one_market_is_the_case_of_no_columns():
    market = stacked().markets["1980, 01"]
    assert market.names == ("",) and market.markets[""] is market.pooled is market
    pd.testing.assert_frame_equal(market.join(market.split(market.singles)), market.singles)


def test_names_survive_the_files(tmp_path):
    paths = SimpleNamespace(**{n: tmp_path / n for n in ("available", "marriages", "traits")})
    write_market(study := stacked(), paths)
    assert read_market(paths).names == study.names
    assert read_markets(paths.available) == (["year", "state"], study.names)
    write_market(study.pooled, paths)
    assert read_markets(paths.available) == ([], ("",))


def test_commas_do_not_merge_two_markets():
    assert len(set(market_names([("a, b", "c"), ("a", "b, c")]))) == 2


@pytest.mark.parametrize("rows", [[5, 1, 2, 3, 4, 0, *range(6, 15)], [*range(14)]])
def test_markets_with_other_types_or_mixed_rows_are_refused(rows):
    singles = stacked().singles.iloc[rows]
    with pytest.raises(ValueError, match="same types"):
        Market(TRAITS, singles, pair_types(singles, TRAITS).assign(marriages=1.0))
