"""Which market each row of the two files belongs to."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from marriage.study.traits import label
from marriage.user_files.numbers import is_number, read_numbers
from marriage.user_files.reshaping.columns import Sheet
from marriage.user_files.table import Cell
from marriage.wording.spelling import fold


@dataclass(frozen=True)
class Markets:
    """`keys` has a row per market, in order, and the columns of `markets.by`."""

    keys: pd.DataFrame
    of_people: NDArray[np.int64]
    of_couples: NDArray[np.int64]

    def __len__(self) -> int:
        return len(self.keys)

    def place(self, market: int) -> str:
        """Words that name the market in a message, if there are several."""
        values = (f"{name} {label(self.keys[name][market])}" for name in self.keys)
        return f" in the market with {', '.join(values)}" if len(self.keys.columns) else ""


def find_markets(by: Sequence[str], people: Sheet, couples: Sheet) -> Markets:
    """Numbers are in ascending order, and labels in the order of the singles file."""
    size = len(people.columns[people.count].rows)
    total = size + len(couples.columns[couples.count].rows)
    market, first, found = np.zeros(total, dtype=np.int64), np.zeros(1, dtype=np.int64), {}
    for name in by:
        found[name] = _levels(name, (people, couples))
        keys = market * len(found[name][0]) + found[name][1]
        _, first, market = np.unique(keys, return_index=True, return_inverse=True)
    table = {name: [levels[i] for i in codes[first]] for name, (levels, codes) in found.items()}
    markets = Markets(pd.DataFrame(table, range(len(first))), market[:size], market[size:])
    sides = (people, markets.of_people), (couples, markets.of_couples)
    for (sheet, own), (other, others) in (sides, sides[::-1]):
        if len(wrong := np.flatnonzero(~np.isin(own, others))):
            row = wrong[0]
            raise sheet.source.error(
                f"this row is{markets.place(own[row])}, but {other.source.path} has no such "
                f"market. Add its rows there, or keep the markets of both with {sheet.source.key}"
                ".where.",
                sheet.columns[sheet.count].rows[row],
            )
    return markets


def _levels(name: str, sheets: Sequence[Sheet]) -> tuple[list[Cell], NDArray[np.int64]]:
    """A column's values over both files, and each row's place among them."""
    columns = [sheet.columns[name] for sheet in sheets]
    for column in columns:
        column.refuse((v == "" for v in column.values), ". Every row needs its market.")
    if all(is_number(value) for column in columns for value in column.values):
        numbers = [read_numbers(c, s.table)[c.codes] for c, s in zip(columns, sheets, strict=True)]
        values, codes = np.unique(np.concatenate(numbers), return_inverse=True)
        return [int(v) if v.is_integer() else v for v in values.tolist()], codes
    texts = np.concatenate(
        [np.array([label(v) for v in c.values], object)[c.codes] for c in columns]
    )
    codes, spellings = pd.factorize(texts)
    same, _ = pd.factorize(np.array([fold(text) for text in spellings], object))
    return list(spellings[np.unique(same, return_index=True)[1]]), same[codes]
