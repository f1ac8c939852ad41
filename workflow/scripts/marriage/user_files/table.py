"""A file's table, whatever its format and shape, with what messages need to speak of it."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import starmap
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from marriage.arrays import Integers, Mask
from marriage.study.traits import label
from marriage.user_files.cells import DECLARED_MISSING, Cell, categorical, concatenated, factorize
from marriage.user_files.row_groups import first_rows, group_rows
from marriage.user_files.source import Codebook, Source

_NOTHING_DECLARED = Codebook()


@dataclass(frozen=True)
class Table:
    """`data` has a categorical column of cells for each name, and its index has their positions.

    `written` is like it, but has the file's own codes where `data` has value labels or recoded
    values. `headers` has the file's word for each name. A name that repeats is numbered as pandas
    would: `flag`, `flag.1`.
    """

    source: Source
    data: pd.DataFrame
    written: pd.DataFrame
    headers: Mapping[str, str]

    @staticmethod
    def from_columns(
        source: Source, rows: ArrayLike, columns: Sequence[tuple[str, pd.Categorical]]
    ) -> "Table":
        """A table of these headers and cells, whose names are still the headers."""
        headers = [header for header, _ in columns]
        names = _numbered(headers)
        cells = {name: column for name, (_, column) in zip(names, columns, strict=True)}
        data = pd.DataFrame(cells, index=np.asarray(rows, dtype=np.int64))
        return Table(source, data, data, dict(zip(names, headers, strict=True)))

    def __len__(self) -> int:
        return len(self.data)

    def __getitem__(self, name: str) -> pd.Series:
        return self.data[name]

    @property
    def names(self) -> list[str]:
        return list(self.headers)

    @property
    def rows(self) -> Integers:
        """Each row's position in the file, as `Source.error` takes it."""
        return self.data.index.to_numpy()

    def codebook(self, name: str) -> Codebook:
        return self.source.codebooks.get(self.headers[name], _NOTHING_DECLARED)

    def where(self, chosen: Mask) -> Self:
        if chosen.all():
            return self
        return replace(self, data=self.data[chosen], written=self.written[chosen])

    def select(self, columns: Sequence[tuple[str, str]]) -> "Table":
        """These columns alone, each given as its new name and its present one."""
        new, old = _numbered(name for name, _ in columns), [name for _, name in columns]
        data, written = (frame[old].set_axis(new, axis=1) for frame in (self.data, self.written))
        headers = {name: self.headers[was] for name, was in zip(new, old, strict=True)}
        return Table(self.source, data, written, headers)

    def mapped(self, name: str, change: Callable[[Cell], Cell]) -> Self:
        """The table with a new value for each of a column's. `written` keeps the cells."""
        values, places = factorize(self[name])
        return self._with_values(name, categorical(map(change, values), places))

    def mapped_with_codes(self, name: str, change: Callable[[Cell, Cell], Cell]) -> Self:
        """As `mapped`, where `change` is given the written cell and then its value."""
        pairs, places = self.written_and_values(name)
        return self._with_values(name, categorical(starmap(change, pairs), places))

    def with_column(self, name: str, cells: pd.Categorical) -> Self:
        """The table with these cells in a column, or in a new one, as if the file had them."""
        data, written = (_with_column(frame, name, cells) for frame in (self.data, self.written))
        headers = {**self.headers, name: self.headers.get(name, name)}
        return replace(self, data=data, written=written, headers=headers)

    def written_and_values(self, name: str) -> tuple[list[tuple[Cell, Cell]], Integers]:
        """A column's distinct pairs of a written cell and its value, and each row's pair."""
        written, values = self.written[name].array, self.data[name].array
        places = group_rows([written.codes, values.codes], len(self))
        first = first_rows(places)
        return list(zip(written[first], values[first], strict=True)), places

    def refuse(self, column: pd.Series, bad: Mask, problem: str | Callable[[Cell], str]) -> None:
        """Raise for the first bad row, if any, of some or all of the rows of a column."""
        if not bad.any():
            return
        found = column[bad]
        value = found.iloc[0]
        shown = "empty" if value == "" else repr(label(value)[:60])
        if value == DECLARED_MISSING:
            code = self.written.loc[found.index[:1], column.name].iloc[0]
            shown = f"{shown} (code {label(code)})"
        text = problem if isinstance(problem, str) else problem(value)
        more = f" ({len(found):,} rows have such a value.)" if len(found) > 1 else ""
        header = self.headers[column.name]
        raise self.source.error(f"{header} is {shown}{text}{more}", found.index[0])

    def _with_values(self, name: str, values: pd.Categorical) -> Self:
        return replace(self, data=_with_column(self.data, name, values))


def stack(*tables: Table) -> Table:
    """Tables one below another, in the columns that all have. The headers are the first's."""
    first = tables[0]
    headers = {n: h for n, h in first.headers.items() if all(n in t.headers for t in tables)}
    rows = np.concatenate([table.rows for table in tables])

    def stacked(frames: Sequence[pd.DataFrame]) -> pd.DataFrame:
        columns = {name: concatenated([frame[name] for frame in frames]) for name in headers}
        return pd.DataFrame(columns, index=rows)

    data, written = stacked([t.data for t in tables]), stacked([t.written for t in tables])
    return Table(first.source, data, written, headers)


def unnumbered(name: str) -> str:
    """One of our names, which have no points of their own, without the number of a repeat."""
    return name.partition(".")[0]


def _numbered(names: Iterable[str]) -> list[str]:
    found: dict[str, None] = {}
    for name in names:
        unique, repeats = name, 0
        while unique in found:
            repeats += 1
            unique = f"{name}.{repeats}"
        found[unique] = None
    return list(found)


def _with_column(frame: pd.DataFrame, name: str, cells: pd.Categorical) -> pd.DataFrame:
    frame = frame.copy(deep=False)  # `assign` cannot take a column that is called self
    frame[name] = cells
    return frame
