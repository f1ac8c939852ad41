"""What a model's formulas, and its fields by type, are built from."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import pandas as pd

from matchfn.errors import InputError
from matchfn.frames.basis import build_basis
from matchfn.frames.market import Market
from matchfn.frames.tables import positions
from matchfn.frames.wording import suggestion

Side = Literal["men", "women"]
_PREFIXES = {"men": "husband_", "women": "wife_"}


@dataclass(frozen=True, eq=False)
class Variables:
    """One market's columns. Bases are built on all markets together, so that they agree."""

    market: Market
    _index: int
    _markets: Mapping[Any, Market]
    _context: Mapping[str, Any]
    _built: dict[tuple[str, str], tuple[list[Any], list[str]]]

    @staticmethod
    def of(markets: Mapping[Any, Market], context: Mapping[str, Any]) -> list["Variables"]:
        built: dict[Any, Any] = {}
        each = enumerate(markets.values())
        return [Variables(market, index, markets, context, built) for index, market in each]

    def of_pairs(self, formula: str) -> tuple[Any, list[str]]:
        """A sparse basis with a row for each cell, and the names of its columns."""
        return self._basis("pairs", formula)

    def of_types(self, side: Side, formula: str) -> pd.DataFrame:
        """A basis with a row for each of one side's types."""
        basis, names = self._basis(side, formula)
        return pd.DataFrame(basis.toarray(), columns=names)

    def column(self, side: Side, name: str) -> Any:
        """A trait or covariate of each of one side's types."""
        table = _table(self.market, side)[0]
        if name not in table:
            raise InputError(f"the {side} have no column {name!r}: {suggestion(name, table)}")
        return table[name].to_numpy()

    def older(self, side: Side) -> Any:
        """The place of each type at the next age, or −1 at the last."""
        types = getattr(self.market, f"{side}_types")
        now = types[[name for name in self.market.traits if name in types]]
        numeric = "age" in now and pd.api.types.is_numeric_dtype(now["age"])
        ages = np.unique(now["age"]) if numeric else np.zeros(0)
        if len(ages) < 2 or not np.allclose(np.diff(ages), ages[1] - ages[0]):
            raise InputError(
                f"the {side} have no numeric trait named age with evenly spaced values: give each "
                f"type's successor as older_{side}"
            )
        following = dict(pairwise(ages))
        return positions(now, now.assign(age=now["age"].map(following)))

    def _basis(self, rows: str, formula: str) -> tuple[Any, list[str]]:
        if (rows, formula) not in self._built:
            tables, counts = zip(*(_table(m, rows) for m in self._markets.values()), strict=True)
            table, sizes = pd.concat(tables, ignore_index=True), list(map(len, tables))
            if len(tables) > 1 and "market" not in table:
                table["market"] = pd.Series(list(self._markets)).repeat(sizes).to_numpy()
            married = np.concatenate(counts) > 0
            basis, names = build_basis(formula, table, married, context=self._context)
            ends = np.cumsum(sizes)
            parts = [basis[end - size : end] for size, end in zip(sizes, ends, strict=True)]
            self._built[rows, formula] = parts, names
        parts, names = self._built[rows, formula]
        return parts[self._index], names


def _table(market: Market, rows: str) -> tuple[pd.DataFrame, Any]:
    """The pairs, or one side's types under both names of each column; and each row's marriages."""
    if rows == "pairs":
        return market.pairs, market.couples.ravel()
    types = getattr(market, f"{rows}_types")
    return types.join(types.add_prefix(_PREFIXES[rows])), market.couples.sum(
        axis=int(rows == "men")
    )
