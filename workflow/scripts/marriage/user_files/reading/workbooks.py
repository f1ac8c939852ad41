"""The sheets of an xlsx, xls, xlsb or ods workbook."""

import io
import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Any

Rows = Callable[[], Iterator[Sequence[Any]]]


def xlsx_sheets(content: bytes) -> dict[str, Rows]:
    import openpyxl  # slow to import, and seldom needed

    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of styles
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)

    def rows(sheet: Any) -> Iterator[Sequence[Any]]:
        sheet.reset_dimensions()  # some programs record too small a range, which would cut rows off
        return sheet.iter_rows(values_only=True)

    return {sheet.title: partial(rows, sheet) for sheet in book.worksheets}


def other_sheets(content: bytes) -> dict[str, Rows]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    @cache
    def cells(name: str) -> Sequence[Sequence[Any]]:
        return book.get_sheet_by_name(name).to_python(skip_empty_area=False)

    def rows(name: str) -> Iterator[Sequence[Any]]:
        return iter(cells(name))

    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    return {sheet.name: partial(rows, sheet.name) for sheet in sheets}
