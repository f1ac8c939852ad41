"""What a model's formulas, and its fields by type, are built from."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd

from matchfn.errors import InputError
from matchfn.frames.basis import Basis
from matchfn.frames.formulas import build_basis
from matchfn.frames.market import Market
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
    _built: dict[tuple[str, str], list[Basis]]

    @staticmethod
    def of(markets: Mapping[Any, Market], context: Mapping[str, Any]) -> list["Variables"]:
        built: dict[Any, Any] = {}
        each = enumerate(markets.values())
        return [Variables(market, index, markets, context, built) for index, market in each]

    def of_pairs(self, formula: str) -> Basis:
        """A basis with a row for each cell."""
        return self._basis("pairs", formula)

    def of_types(self, side: Side, formula: str) -> pd.DataFrame:
        """A basis with a row for each of one side's types."""
        basis = self._basis(side, formula)
        return pd.DataFrame(basis.matrix.toarray(), columns=basis.names)

    def column(self, side: Side, name: str) -> Any:
        """A trait or covariate of each of one side's types."""
        table = _table(self.market, side)[0]
        if name not in table:
            raise InputError(f"the {side} have no column {name!r}: {suggestion(name, table)}")
        return table[name].to_numpy()

    def _basis(self, rows: str, formula: str) -> Basis:
        if (rows, formula) not in self._built:
            tables, counts = zip(*(_table(m, rows) for m in self._markets.values()), strict=True)
            table, sizes = pd.concat(tables, ignore_index=True), list(map(len, tables))
            if len(tables) > 1 and "market" not in table:
                table["market"] = pd.Series(list(self._markets)).repeat(sizes).to_numpy()
            married = np.concatenate(counts) > 0
            whole = build_basis(formula, table, married, context=self._context)
            ends = np.cumsum(sizes)
            self._built[rows, formula] = [
                Basis(whole.matrix[end - size : end], whole.columns)
                for size, end in zip(sizes, ends, strict=True)
            ]
        return self._built[rows, formula][self._index]


def _table(market: Market, rows: str) -> tuple[pd.DataFrame, Any]:
    """The pairs, or one side's types under both names of each column; and each row's marriages."""
    if rows == "pairs":
        return market.pairs, market.couples.ravel()
    types = getattr(market, f"{rows}_types")
    marriages = market.couples.sum(axis=1 if rows == "men" else 0)
    return types.join(types.add_prefix(_PREFIXES[rows])), marriages
