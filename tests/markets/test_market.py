"""Several markets in one pair of tidy tables."""

import numpy as np
import pandas as pd
import pytest

from marriage.storage.files import write_json
from marriage.study.markets import Study
from marriage.study.tables import pair_types
from marriage.study.traits import Trait, market_names, read_markets, read_traits

TRAITS = (Trait("age", "numeric", (20, 30, 40)),)
TYPES = pd.DataFrame({"sex": ["male"] * 2 + ["female"] * 3, "age": [20, 30, 20, 30, 40]})
KEYS = pd.DataFrame({"year": ["1980", "1970", "1970"], "state": ["01", "01", "=west"]})


def stacked(keys=KEYS):
    singles = keys.merge(TYPES, how="cross")
    singles["available"] = 100.0 + np.arange(len(singles))
    cells = pair_types(singles, TRAITS)
    return Study(TRAITS, singles, cells.assign(marriages=np.arange(len(cells), dtype=float)))


def test_markets_keep_their_order_and_their_counts():
    study = stacked()
    assert study.names == ("1980, 01", "1970, 01", "1970, =west")
    second = study.markets["1970, 01"]
    assert second.women_types["age"].tolist() == [20, 30, 40] and study.shape == (2, 3)
    assert second.couples.tolist() == [[6, 7, 8], [9, 10, 11]]
    assert second.women.tolist() == [107, 108, 109]
    assert study.matrix().tolist() == [[18, 21, 24], [27, 30, 33]]
    assert study.men["available"].tolist() == [315, 318]
    matrices = {name: market.couples for name, market in reversed(study.markets.items())}
    assert study.pair_column(matrices).tolist() == list(range(18))


@pytest.mark.parametrize("keys", [KEYS, pd.DataFrame(index=[0])], ids=["several", "one"])
def test_names_survive_the_files(tmp_path, keys):
    paths = [tmp_path / name for name in ("available", "marriages", "traits")]
    study = stacked(keys)
    study.write(*paths)
    assert list(Study.read(*paths).markets) == list(study.names) and len(study.names) == len(keys)
    assert read_markets(paths[0]) == (list(keys), study.names)


def test_commas_do_not_merge_two_markets():
    assert len(set(market_names([("a, b", "c"), ("a", "b, c")]))) == 2


@pytest.mark.parametrize("rows", [[5, 1, 2, 3, 4, 0, *range(6, 15)], [*range(14)]])
def test_markets_with_other_types_or_mixed_rows_are_refused(rows):
    singles = stacked().singles.iloc[rows]
    with pytest.raises(ValueError, match="same types"):
        Study(TRAITS, singles, pair_types(singles, TRAITS).assign(marriages=1.0))


@pytest.mark.parametrize("entry", [{}, {"by_sex": False}, {"by_sex": True}])
def test_each_sex_has_bands_of_its_own_only_if_the_file_says_so(tmp_path, entry):
    write_json([TRAITS[0].entry() | entry], tmp_path / "traits.json")
    assert read_traits(tmp_path / "traits.json")[0].by_sex == any(entry.values())
