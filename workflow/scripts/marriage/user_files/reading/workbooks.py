"""The sheets of an xlsx, xls, xlsb or ods workbook."""

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np

from marriage.user_files.table import Row, Table, filled


@dataclass(frozen=True)
class Worksheet:
    workbook: bytes
    name: str
    rows: Callable[[], Iterator[Sequence[Any]]]

    def unmerged(self, table: Table, header: Row) -> Table:
        """Repeat the labels that are merged down the first columns, as pandas saves an index."""
        if "" not in table.columns[0].values:
            return table
        spans = _calamine(self.workbook).get_sheet_by_name(self.name).merged_cell_ranges or []
        places = [place for place, cell in enumerate(header[1]) if filled(cell)]
        columns = list(table.columns)
        # A count that is merged over several rows is theirs together, and must not be repeated.
        for number, place in enumerate(places[:-1]):
            down = [(a[0] + 1, b[0] + 1) for a, b in spans if a[1] == b[1] == place]
            if not (down := [span for span in down if span[0] > header[0]]):
                break
            origin = np.arange(len(table.rows))
            for first, last in down:
                start, stop = np.searchsorted(table.rows, [first, last + 1])
                origin[start:stop] = start
            column = replace(columns[number], codes=columns[number].codes[origin])
            columns[number] = column.where(np.ones(len(origin), dtype=bool))
        return replace(table, columns=columns)


def xlsx_sheets(content: bytes) -> dict[str, Worksheet]:
    import openpyxl  # slow to import, and seldom needed

    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of styles
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)

    def rows(sheet: Any) -> Iterator[Sequence[Any]]:
        sheet.reset_dimensions()  # some programs record too small a range, which would cut rows off
        return sheet.iter_rows(values_only=True)

    return {s.title: Worksheet(content, s.title, partial(rows, s)) for s in book.worksheets}


def other_sheets(content: bytes) -> dict[str, Worksheet]:
    from python_calamine import SheetTypeEnum

    book = _calamine(content)

    @cache
    def cells(name: str) -> Sequence[Sequence[Any]]:
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    def rows(name: str) -> Iterator[Sequence[Any]]:
        return iter(cells(name))

    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    return {name: Worksheet(content, name, partial(rows, name)) for name in names}


def _calamine(content: bytes) -> Any:
    from python_calamine import CalamineWorkbook

    return CalamineWorkbook.from_filelike(io.BytesIO(content))
