"""The tidy tables that every source of data becomes.

Nothing here imports the library, so that an edit to a solver reads no raw file again.
"""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from marriage.storage.files import read_csv, write_csv, write_json
from marriage.study.timeline import Timeline
from marriage.study.traits import (
    PEOPLE,
    Trait,
    couple_columns,
    label,
    market_names,
    read_markets,
    read_traits,
    text_columns,
)

PLAIN_NUMBER = re.compile(r"[+-]?\d+\.?\d*(e[+-]?\d+)?")


@dataclass(frozen=True)
class StudyTables:
    """Who was available, and who married whom, in one market or in several.

    `singles` has `sex`, a column per trait and `available`: one row per type, men first.
    `marriages` has the couple's traits and `marriages`: one row for every pair of types, in the
    order of `singles` with the wife's type changing fastest, so a column reshapes to a matrix.
    Either may also have `records` and `weight_squares`, the cell's sum of squared weights.

    Columns before `sex` tell markets apart, and stand first in `marriages` too. The markets
    then follow each other in both tables, each with the same types. `split` gives each alone,
    while `men`, `women` and `matrix` describe the types, with their counts summed over markets.
    `time` dates the markets, if the study has the config key `markets.time`.
    """

    traits: tuple[Trait, ...]
    singles: pd.DataFrame
    marriages: pd.DataFrame
    time: Timeline | None = None

    def __post_init__(self) -> None:
        parts = self.split(self.singles).values()
        grids = [part[["sex", *(trait.name for trait in self.traits)]] for part in parts]
        in_blocks = _same(self.keys.merge(grids[0], how="cross"), self.types)
        if not (in_blocks and grids[0]["sex"].is_monotonic_decreasing):
            raise ValueError("singles must list the same types in every market, men first")
        if not _same(self.cells, pair_types(self.singles, self.traits)):
            raise ValueError("marriages must list every pair of the singles' types, in order")

    @classmethod
    def read(
        cls,
        available: str | Path,
        marriages: str | Path,
        traits: str | Path,
        time: str | Path | None = None,
    ) -> Self:
        """From the files of these names in a study's data/. `time` is its provenance.json."""
        known = read_traits(traits)
        labels = [*read_markets(available)[0], *text_columns(known)]
        timeline = Timeline.read(time) if time else None
        return cls(known, read_csv(available, labels), read_csv(marriages, labels), timeline)

    def write(self, available: str | Path, marriages: str | Path, traits: str | Path) -> None:
        write_csv(self.singles, available)
        write_csv(self.marriages, marriages)
        write_json([trait.entry() for trait in self.traits], traits)

    @property
    def by(self) -> list[str]:
        """The columns that tell markets apart: none in a study of one market."""
        return by_columns(self.singles)

    @cached_property
    def keys(self) -> pd.DataFrame:
        """The `by` columns, with a row for each market."""
        keys = self.singles[self.by]
        return (keys.drop_duplicates() if self.by else keys[:1]).reset_index(drop=True)

    @cached_property
    def names(self) -> tuple[str, ...]:
        """What the library and the reader call each market."""
        if self.time:
            return tuple(market.name for market in self.time.observed)
        return market_names(self.keys.to_numpy(dtype=object).tolist())

    @property
    def timeline(self) -> Timeline:
        """`time`, for a job that is made only for a study that has it."""
        if self.time is None:
            raise ValueError("the study has no markets.time")
        return self.time

    def only(self, names: Collection[str]) -> Self:
        """The tables of these markets."""
        kept = np.isin(self.names, list(names))
        singles, marriages = (
            table[np.repeat(kept, len(table) // len(kept))].reset_index(drop=True)
            for table in (self.singles, self.marriages)
        )
        time = self.time and self.time.only(names)
        return replace(self, singles=singles, marriages=marriages, time=time)

    def latest_period(self, names: Collection[str] | None = None) -> str | None:
        """That of these markets, or else of all. None if the study has no `time`."""
        if not self.time:
            return None
        return self.time.periods[max(self.time[name].date for name in names or self.names)]

    def summed(self, period: str | None) -> tuple[str, ...]:
        """The markets that a total adds up: all, but never those of different periods."""
        if not self.time:
            return self.names
        return tuple(market.name for market in self.time.observed if market.period == period)

    def first_of(self, name: str) -> str:
        """The market that this one is compared with: the first of its place, or else of all."""
        if self.time and self.time.has_history:
            return self.time.places[self.time[name].place][0].name
        return self.names[0]

    @cached_property
    def pooled_singles(self) -> pd.DataFrame:
        """A row for each type, with its counts summed over the markets."""
        parts = list(self.split(self.singles).values())
        counts = self.singles.columns.difference(self.types.columns)
        return parts[0].assign(**{name: sum(part[name] for part in parts) for name in counts})

    @property
    def men(self) -> pd.DataFrame:
        return side(self.pooled_singles, "male")

    @property
    def women(self) -> pd.DataFrame:
        return side(self.pooled_singles, "female")

    @cached_property
    def shape(self) -> tuple[int, int]:
        """The numbers of men's and of women's types, which every market has."""
        return len(self.men), len(self.women)

    @property
    def households(self) -> float:
        """Couples and those who stay single, in all markets."""
        return float(self.singles["available"].sum() - self.marriages["marriages"].sum())

    @property
    def types(self) -> pd.DataFrame:
        """`by`, `sex` and the traits alone: the first columns of every result by type."""
        return self.singles[[*self.by, "sex", *(trait.name for trait in self.traits)]]

    @property
    def cells(self) -> pd.DataFrame:
        """`by` and the couple's traits alone: the first columns of every result by cell."""
        return self.marriages[[*self.by, *couple_columns(self.traits)]]

    @property
    def labels(self) -> list[str]:
        """The columns of any result that `read_csv` must keep as text."""
        return [*self.by, *text_columns(self.traits)]

    def matrix(self) -> NDArray[np.float64]:
        """The marriages of all markets together, with a row for each type of man."""
        return self.by_pair(self.marriages["marriages"]).sum(axis=0)

    def by_pair(self, column: ArrayLike) -> NDArray[np.float64]:
        """A column in the order of `cells`, as an array by market, husband and wife."""
        return np.asarray(column, dtype=float).reshape(len(self.names), *self.shape)

    def by_type(self, column: ArrayLike) -> NDArray[np.float64]:
        """A column in the order of `types`, as an array by market and type, men first."""
        return np.asarray(column, dtype=float).reshape(len(self.names), -1)

    def about_market(self, name: str, remark: object) -> str:
        """A remark that says which market it is about, if the study is split into markets."""
        return f"in {name}, {remark}" if self.by else str(remark)

    def split(self, table: pd.DataFrame) -> dict[str, pd.DataFrame]:
        """Each market's rows, without `by`, of a table in which the markets follow each other."""
        rows, table = len(table) // len(self.names), table.drop(columns=self.by, errors="ignore")
        return {
            name: table.iloc[place * rows : (place + 1) * rows].reset_index(drop=True)
            for place, name in enumerate(self.names)
        }

    def pair_column(self, values: Mapping[str, ArrayLike]) -> NDArray[np.float64]:
        """Each market's matrix as a column of `cells`, blank for a market that has none."""
        blank = np.full(self.shape, np.nan)
        return np.concatenate([np.ravel(values.get(name, blank)) for name in self.names])

    def type_column(self, values: Mapping[str, ArrayLike]) -> NDArray[np.float64]:
        """Each market's vector as a column of `types`, blank for a market that has none."""
        blank = np.full(sum(self.shape), np.nan)
        return np.concatenate([np.ravel(values.get(name, blank)) for name in self.names])


def key_table(tables: StudyTables) -> tuple[pd.DataFrame, list[Trait]]:
    """The markets' keys, with each `by` column as a trait: numeric if it holds plain numbers."""
    keys, columns = tables.keys.map(label), []
    for name in tables.by:
        texts = keys[name].unique()
        if all(PLAIN_NUMBER.fullmatch(text) and label(float(text)) == text for text in texts):
            columns.append(Trait(name, "numeric", tuple(map(float, texts))))
        elif tables.time and name == tables.time.column:
            columns.append(Trait(name, "ordered", tuple(tables.time.periods.values())))
        else:
            columns.append(Trait(name, "unordered", tuple(texts)))
    return keys, columns


def by_columns(singles: pd.DataFrame) -> list[str]:
    return list(singles.columns[: list(singles.columns).index("sex")])


def side(singles: pd.DataFrame, sex: str) -> pd.DataFrame:
    return singles[singles["sex"] == sex].reset_index(drop=True)


def pair_types(singles: pd.DataFrame, traits: tuple[Trait, ...]) -> pd.DataFrame:
    """Every pair of a man's type and a woman's, in the order of `StudyTables.marriages`."""
    by, names = by_columns(singles), [trait.name for trait in traits]
    husbands, wives = (
        side(singles, sex)[[*by, *names]].rename(columns={n: f"{spouse}_{n}" for n in names})
        for sex, spouse in (("male", "husband"), ("female", "wife"))
    )
    return husbands.merge(wives, on=by) if by else husbands.merge(wives, how="cross")


def describe_type(tables: StudyTables, row: int) -> str:
    """The type in this row of the singles, as in "the men with age 30, education HS"."""
    values = tables.singles.iloc[row]
    known = [f"{t.name} {label(values[t.name])}" for t in tables.traits if pd.notna(values[t.name])]
    people = f"the {PEOPLE[values['sex']]}"
    return f"{people} with {', '.join(known)}" if known else people


def trait_scores(column: pd.Series, trait: Trait) -> NDArray[np.float64]:
    """A numeric trait's values, or else each label's position among the levels. NaN if blank."""
    if trait.kind != "numeric":
        column = column.astype(object).map({level: i for i, level in enumerate(trait.levels)})
    return column.to_numpy(dtype=float)


def trait_steps(column: pd.Series, trait: Trait) -> NDArray[np.float64]:
    """The scale of gaps and polynomials, for a `column` that holds all the types of one sex."""
    scores = trait_scores(column, trait)
    return np.unique(scores, return_inverse=True)[1].astype(float) if trait.by_sex else scores


def _same(found: pd.DataFrame, expected: pd.DataFrame) -> bool:
    found, expected = found.reset_index(drop=True), expected.reset_index(drop=True)
    return len(found) == len(expected) and all(
        ((found[name] == expected[name]) | found[name].isna()).all() for name in found
    )
