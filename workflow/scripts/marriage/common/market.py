"""A study's observed market: the tidy tables that every source becomes."""

from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from marriage.common.files import read_csv, write_csv, write_json
from marriage.common.traits import Trait, couple_columns, read_traits, text_columns


@dataclass(frozen=True)
class Market:
    """Who was available, and who married whom.

    `singles` has `sex`, a column per trait and `available`: one row per type, men first.
    `marriages` has the couple's traits and `marriages`: one row for every pair of types, in the
    order of `singles` with the wife's type changing fastest, so a column reshapes to a matrix.
    Either may also have `records` and `weight_squares`, the cell's sum of squared weights.
    """

    traits: tuple[Trait, ...]
    singles: pd.DataFrame
    marriages: pd.DataFrame

    def __post_init__(self) -> None:
        expected, found = pair_types(self.singles, self.traits), self.cells.reset_index(drop=True)
        men_first = self.singles["sex"].is_monotonic_decreasing
        same = len(found) == len(expected) and all(
            _same(found[name], expected[name]) for name in found
        )
        if not (men_first and same):
            raise ValueError("marriages must list every pair of the singles' types, in order")

    @property
    def men(self) -> pd.DataFrame:
        return side(self.singles, "male")

    @property
    def women(self) -> pd.DataFrame:
        return side(self.singles, "female")

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.men), len(self.women)

    @property
    def types(self) -> pd.DataFrame:
        """`sex` and the traits alone: the first columns of every result by type."""
        return self.singles[["sex", *(trait.name for trait in self.traits)]]

    @property
    def cells(self) -> pd.DataFrame:
        """The couple's traits alone: the first columns of every result by cell."""
        return self.marriages[couple_columns(self.traits)]

    def matrix(self, column: str = "marriages") -> NDArray[np.float64]:
        return self.marriages[column].to_numpy(dtype=float).reshape(self.shape)


def side(singles: pd.DataFrame, sex: str) -> pd.DataFrame:
    return singles[singles["sex"] == sex].reset_index(drop=True)


def pair_types(singles: pd.DataFrame, traits: tuple[Trait, ...]) -> pd.DataFrame:
    """Every pair of a man's type and a woman's, in the order of `Market.marriages`."""
    names = [trait.name for trait in traits]
    husbands = side(singles, "male")[names].add_prefix("husband_")
    return husbands.merge(side(singles, "female")[names].add_prefix("wife_"), how="cross")


def trait_scores(column: pd.Series, trait: Trait) -> NDArray[np.float64]:
    """A numeric trait's values, or else each label's position among the levels. NaN if blank."""
    if trait.kind != "numeric":
        column = column.astype(object).map({level: i for i, level in enumerate(trait.levels)})
    return column.to_numpy(dtype=float)


def read_market(paths: Any) -> Market:
    """Read a market from a rule's named files: `available`, `marriages` and `traits`."""
    traits = read_traits(paths.traits)
    labels = text_columns(traits)
    return Market(traits, read_csv(paths.available, labels), read_csv(paths.marriages, labels))


def write_market(market: Market, paths: Any) -> None:
    write_csv(market.singles, paths.available)
    write_csv(market.marriages, paths.marriages)
    write_json([asdict(trait) for trait in market.traits], paths.traits)


def _same(found: pd.Series, expected: pd.Series) -> bool:
    return bool(((found == expected) | found.isna()).all())
