"""Each spouse's traits in a market's cells, from which `terms` and `tu_flexible` are built."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from marriage.arrays import Floats, Integers
from marriage.study.traits import label
from matchfn.frames.basis import Basis, BasisColumn
from matchfn.frames.market import Market


@dataclass(frozen=True, eq=False)
class SpouseTrait:
    """A trait of the husband or of the wife.

    `levels` are those that this sex has, in order. `values` are the same on the scale of gaps and
    polynomials: a number itself, or a label's position. `keys` picks each cell's among them.
    """

    side: str
    trait: str
    ordered: bool
    levels: list[float | str]
    values: Floats
    keys: Integers

    @property
    def term(self) -> str:
        return f"{self.side}_{self.trait}"

    def column(self, name: str, kind: str, level: float | str) -> BasisColumn:
        return BasisColumn(name, self.term, kind, self.trait, self.side, level)

    def indicators(self) -> Basis:
        """A column for every level."""
        columns = [self.column(f"{self.term}={label(each)}", "level", each) for each in self.levels]
        return indicators(columns, self.keys)


def spouse_traits(market: Market) -> list[SpouseTrait]:
    """The husband's traits, then the wife's. A sex may lack a trait that the other has."""
    husbands, wives = np.indices(market.couples.shape).reshape(2, -1)
    sides = [("husband", market.men_types, husbands), ("wife", market.women_types, wives)]
    return [
        _spouse_trait(side, trait, types[trait], type_of_cell)
        for side, types, type_of_cell in sides
        for trait in market.traits
        if trait in types
    ]


def indicators(columns: Sequence[BasisColumn], keys: Integers) -> Basis:
    """Each cell has a 1 in the column that its key picks."""
    return Basis(sparse.eye_array(len(columns), format="csr")[keys], columns)


def _spouse_trait(side: str, trait: str, by_type: pd.Series, type_of_cell: Integers) -> SpouseTrait:
    scores, ordered = by_type, True
    if isinstance(by_type.dtype, pd.CategoricalDtype):
        scores, ordered = by_type.cat.codes, bool(by_type.cat.ordered)
    values, first, keys = np.unique(
        scores.to_numpy(dtype=float), return_index=True, return_inverse=True
    )
    levels = by_type.iloc[first].tolist()
    return SpouseTrait(side, trait, ordered, levels, values, keys[type_of_cell])
