"""A file's table, whatever its format and shape, with what messages need to speak of it."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from marriage.study.traits import label
from marriage.user_files.arrays import Integers, Mask, first_rows, group_rows
from marriage.user_files.cells import Cell, categorical
from marriage.user_files.source import Source, quoted


@dataclass(frozen=True)
class Table:
    """`data` has a categorical column of cells for each name, and its index is the file's rows.

    `written` is like it, but has the file's own codes where `data` has Stata's labels or recoded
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
        data = pd.DataFrame(cells, index=rows)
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
        """The number that a spreadsheet would give each row."""
        return self.data.index.to_numpy()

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

    def with_values(self, name: str, values: pd.Categorical) -> Self:
        """The table with these values for a column's cells, which `written` still has."""
        return replace(self, data=_with_column(self.data, name, values))

    def with_column(self, name: str, cells: pd.Categorical) -> Self:
        """The table with these cells in a column, as if the file had them."""
        data, written = (_with_column(frame, name, cells) for frame in (self.data, self.written))
        return replace(self, data=data, written=written)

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
        text = problem if isinstance(problem, str) else problem(value)
        more = f" ({len(found):,} rows have such a value.)" if len(found) > 1 else ""
        header = self.headers[column.name]
        raise self.source.error(f"{header} is {shown}{text}{more}", found.index[0])

    def how_to_leave_out(self, name: str, value: Cell) -> str:
        """The remedy for the rows that have this value in a column."""
        trait = re.sub("^(husband|wife)_", "", name)
        return self.source.setting("where", f"{{{trait}: {{not: [{quoted(value)}]}}}}")


def stack(upper: Table, lower: Table) -> Table:
    """One table below another, in the columns that both have. The headers are the upper's."""
    headers = {name: header for name, header in upper.headers.items() if name in lower.headers}
    rows = np.concatenate([upper.rows, lower.rows])

    def stacked(above: pd.DataFrame, below: pd.DataFrame) -> pd.DataFrame:
        columns = {}
        for name in headers:
            top, bottom = above[name].array, below[name].array
            places = np.concatenate([top.codes, bottom.codes.astype(int) + len(top.categories)])
            columns[name] = categorical([*top.categories, *bottom.categories], places)
        return pd.DataFrame(columns, index=rows)

    data, written = stacked(upper.data, lower.data), stacked(upper.written, lower.written)
    return Table(upper.source, data, written, headers)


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
