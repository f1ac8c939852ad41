"""The sheets of an xlsx, xls, xlsb or ods workbook."""

import io
import warnings
from collections.abc import Iterator, Sequence
from functools import cache, partial
from itertools import islice

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from marriage.user_files.cells import distinct
from marriage.user_files.reading.rows import Range, Row, Sheet, filled, table_of_rows
from marriage.user_files.source import Source
from marriage.user_files.table import Table


def table_of_sheet(source: Source, sheet: Sheet, header: Row) -> Table:
    """Labels that are merged down the first columns, as pandas saves an index, are repeated."""
    header_row, header_cells = header
    table = table_of_rows(source, header, islice(enumerate(sheet.rows(), 1), header_row, None))
    if "" not in distinct(table[table.names[0]]):
        return table
    ranges = sheet.merged_ranges()
    places = [place for place, cell in enumerate(header_cells) if filled(cell)]
    # A count that is merged over several rows is theirs together, and must not be repeated.
    for name, place in zip(table.names, places[:-1], strict=False):
        spans = [
            (top + 1, bottom + 1)
            for (top, left), (bottom, right) in ranges
            if left == right == place and top >= header_row
        ]
        if not spans:
            break
        origin = np.arange(len(table))
        for first, last in spans:
            start, stop = np.searchsorted(table.rows, [first, last + 1])
            origin[start:stop] = start
        table = table.with_column(name, table[name].array[origin])
    return table


def xlsx_sheets(content: bytes) -> dict[str, Sheet]:
    import openpyxl  # slow to import, and seldom needed

    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of styles
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)

    def rows(name: str) -> Iterator[Sequence[object]]:
        sheet = book[name]
        sheet.reset_dimensions()  # some programs record too small a range, which would cut rows off
        return sheet.iter_rows(values_only=True)

    return {
        name: Sheet(name, partial(rows, name), partial(_merged_ranges, content, name))
        for name in (sheet.title for sheet in book.worksheets)
    }


def xls_sheets(source: Source, content: bytes) -> dict[str, Sheet]:
    try:
        return other_sheets(content)
    except CalamineError:
        problem = "it is a damaged, very old or password-protected Excel workbook."
        raise source.error(f"{problem} Save it again, with no password.") from None


def other_sheets(content: bytes) -> dict[str, Sheet]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    @cache
    def cells(name: str) -> Sequence[Sequence[object]]:
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    def rows(name: str) -> Iterator[Sequence[object]]:
        return iter(cells(name))

    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    return {
        name: Sheet(name, partial(rows, name), partial(_merged_ranges, content, name))
        for name in names
    }


def _merged_ranges(content: bytes, name: str) -> Sequence[Range]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    return book.get_sheet_by_name(name).merged_cell_ranges or []
