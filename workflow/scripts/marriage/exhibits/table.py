"""A table: its numbers for a CSV file, and its printed form for LaTeX and HTML."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Literal

import pandas as pd


@dataclass(frozen=True)
class Column:
    """Neighbouring columns of one `group` share a heading above their own."""

    heading: str
    group: str = ""
    align: Literal["left", "right"] = "right"


@dataclass(frozen=True)
class Panel:
    """A block of rows, each with a text per column or, if `by_group`, per upper heading."""

    rows: Sequence[Sequence[str]]
    heading: str = ""
    by_group: bool = False


@dataclass(frozen=True)
class Table:
    """`data` is tidy and at full precision. Every text is plain Unicode: the writers escape it."""

    title: str
    data: pd.DataFrame
    columns: Sequence[Column]
    panels: Sequence[Panel]
    notes: Sequence[str] = ()

    def __post_init__(self) -> None:
        for panel in self.panels:
            cells = len(self.groups if panel.by_group else self.columns)
            if any(len(row) != cells for row in panel.rows):
                raise ValueError(f"a row of {self.title!r} does not have {cells} cells")

    @property
    def groups(self) -> list[tuple[str, int]]:
        """The upper headings and how many columns each spans; empty if no column has one."""
        names = [column.group for column in self.columns]
        return [(name, len(list(run))) for name, run in groupby(names)] if any(names) else []
