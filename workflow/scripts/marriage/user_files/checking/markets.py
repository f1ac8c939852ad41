"""Which market each row of the two files belongs to."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from marriage.arrays import Integers
from marriage.errors import InputError
from marriage.study.traits import label
from marriage.user_files.cells import Cell, distinct, map_cells
from marriage.user_files.checking.periods import Periods
from marriage.user_files.numbers import as_levels, is_number, read_numbers, refuse_twin_codes
from marriage.user_files.row_groups import first_rows, group_rows
from marriage.user_files.table import Table
from marriage.wording.spelling import fold

# A study holds every pair of types in every market, in each of its jobs.
MOST_PAIRS = 20_000_000


@dataclass(frozen=True)
class Markets:
    """`keys` has a row per market, in order, and the columns of `markets.by`.

    Those whose places are in `projected` need no marriages.
    """

    keys: pd.DataFrame
    of_people: Integers
    of_couples: Integers
    projected: Sequence[int] = ()

    def __len__(self) -> int:
        return len(self.keys)

    def place(self, market: int) -> str:
        """Words that name the market in a message, if there are several."""
        values = (f"{name} {label(self.keys[name][market])}" for name in self.keys)
        return f" in the market with {', '.join(values)}" if len(self.keys.columns) else ""


def find_markets(
    by: Sequence[str], people: Table, couples: Table, periods: Periods | None = None
) -> Markets:
    """Numbers and periods are in ascending order, and other labels in that of the singles file."""
    found = {name: _levels(name, (people, couples)) for name in by}
    if periods:
        levels, places = found[periods.column]
        periods.check_present([levels[i] for i in np.unique(places[: len(people)])], people.source)
        dates = periods.dates(levels, people.source)
        order = np.argsort([dates[label(level)] for level in levels])
        found[periods.column] = [levels[i] for i in order], np.argsort(order)[places]
    market = group_rows((places for _, places in found.values()), len(people) + len(couples))
    first = first_rows(market)
    keys = {name: [levels[i] for i in places[first]] for name, (levels, places) in found.items()}
    markets = Markets(
        pd.DataFrame(keys, range(len(first))), market[: len(people)], market[len(people) :]
    )
    if periods:
        projected = markets.keys[periods.column].map(periods.is_projected)
        markets = replace(markets, projected=np.flatnonzero(projected).tolist())
    sides = (people, markets.of_people), (couples, markets.of_couples)
    for (table, own), (other, others) in (sides, sides[::-1]):
        if len(wrong := np.flatnonzero(~np.isin(own, [*np.unique(others), *markets.projected]))):
            row = wrong[0]
            later = ""
            if table is people and (periods or "year" in by):
                later = (
                    " To forecast a period that has singles only, name its column under "
                    f"{table.source.study_key}.markets.time, and list it under markets.project."
                )
            raise table.source.error(
                f"this row is{markets.place(own[row])}, but {other.source.path} has no such "
                f"market. Add its rows there, or keep the markets of both with {table.source.key}"
                f".where.{later}",
                table.rows[row],
            )
    return markets


def check_pairs(markets: Markets, types: Sequence[int], key: str) -> None:
    """`types` are the numbers of the men's and of the women's."""
    if (pairs := len(markets) * types[0] * types[1]) > MOST_PAIRS:
        raise InputError(
            f"config key {key}.markets: {len(markets):,} markets of {types[0]:,} by {types[1]:,} "
            f"types have {pairs:,} pairs in all, and the limit is {MOST_PAIRS:,}. Keep fewer "
            "markets with where, group a trait's values with recode, or leave a trait out."
        )


def _levels(name: str, tables: Sequence[Table]) -> tuple[list[Cell], Integers]:
    """A column's values over both files, and each row's place among them."""
    for table in tables:
        table.refuse(table[name], table[name] == "", ". Every row needs its market.")
    if all(is_number(value) for table in tables for value in distinct(table[name])):
        for table in tables:
            refuse_twin_codes(table, table[name], "recode one to a label that is no number")
        numbers = np.concatenate([read_numbers(table, table[name]) for table in tables])
        values, codes = np.unique(numbers, return_inverse=True)
        return as_levels(values), codes
    texts = np.concatenate([map_cells(table[name], label, object) for table in tables])
    codes, spellings = pd.factorize(texts)
    same, _ = pd.factorize(np.array([fold(text) for text in spellings], object))
    return list(spellings[first_rows(same)]), same[codes]
