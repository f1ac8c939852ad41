"""The sheets of an xlsx, xls, xlsb or ods workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cache, partial
from itertools import islice, product
from typing import Any
from xml.etree import ElementTree

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum

from marriage.user_files.cells import distinct
from marriage.user_files.reading.rows import Range, Row, Sheet, filled, table_of_rows
from marriage.user_files.source import Source
from marriage.user_files.table import Table

# A program that writes formulas may leave it to Excel to work them out.
_FORMULA_WITHOUT_VALUE = re.compile(rb"<(/(\w+:)?f|(\w+:)?f [^>]*/)>(?!\s*<(\w+:)?v>[^<])")
_ODS = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"

# The row and the column, from 0, and the text of each cell of a sheet that holds an error.
Errors = Iterator[tuple[int, int, str]]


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

    @cache
    def book(values: bool) -> openpyxl.Workbook:
        with warnings.catch_warnings(action="ignore", category=UserWarning):  # of styles
            return openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=values)

    def cells(name: str, values: bool) -> Iterator[Sequence[Any]]:
        sheet = book(values)[name]
        sheet.reset_dimensions()  # some programs record too small a range, which would cut rows off
        return sheet.iter_rows()

    archive = zipfile.ZipFile(io.BytesIO(content))
    parts = (archive.read(name) for name in archive.namelist() if "/worksheets/" in name)
    any_unworked = any(map(_FORMULA_WITHOUT_VALUE.search, parts))

    def rows(name: str) -> Iterator[Sequence[object]]:
        formulas = cells(name, values=False) if any_unworked else None
        for row in cells(name, values=True):
            # A formula whose result is an empty text has the type str.
            yield [
                other.value if cell.value is None and cell.data_type != "str" else cell.value
                for cell, other in zip(row, next(formulas) if formulas else row, strict=True)
            ]

    return {
        name: Sheet(name, partial(rows, name), partial(_merged_ranges, content, name))
        for name in (sheet.title for sheet in book(True).worksheets)
    }


def xls_sheets(source: Source, content: bytes) -> dict[str, Sheet]:
    import xlrd

    def errors(name: str) -> Errors:
        book = xlrd.open_workbook(
            file_contents=content,
            logfile=io.StringIO(),
            on_demand=True,
            ignore_workbook_corruption=True,
        )
        for row, cells in enumerate(book.sheet_by_name(name).get_rows()):
            for column, cell in enumerate(cells):
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    yield row, column, xlrd.error_text_from_code[cell.value]

    try:
        return _calamine_sheets(content, errors)
    except CalamineError:
        problem = "it is a damaged, very old or password-protected Excel workbook."
        raise source.error(f"{problem} Save it again, with no password.") from None


def ods_sheets(content: bytes) -> dict[str, Sheet]:
    def errors(name: str) -> Errors:
        xml = zipfile.ZipFile(io.BytesIO(content)).read("content.xml")
        if b"formula=" not in xml:
            return
        tables = ElementTree.fromstring(xml).iter(f"{_ODS}table")
        table, top = next(found for found in tables if found.get(f"{_ODS}name") == name), 0
        for cells in table.iter(f"{_ODS}table-row"):
            height, left = int(cells.get(f"{_ODS}number-rows-repeated", 1)), 0
            for cell in cells:
                width = int(cell.get(f"{_ODS}number-columns-repeated", 1))
                formula, shown = cell.get(f"{_ODS}formula"), "".join(cell.itertext()).strip()
                has_value = any(key.endswith("}value-type") for key in cell.attrib)
                if formula and (shown.startswith(("#", "Err:")) or not (has_value or len(cell))):
                    for row, column in product(range(height), range(width)):
                        yield top + row, left + column, shown or formula
                left += width
            top += height

    return _calamine_sheets(content, errors)


def xlsb_sheets(content: bytes) -> dict[str, Sheet]:
    sheets = _calamine_sheets(content, lambda _: iter(()))
    return {name: replace(sheet, hides_errors=True) for name, sheet in sheets.items()}


def _calamine_sheets(content: bytes, errors: Callable[[str], Errors]) -> dict[str, Sheet]:
    """calamine reads a cell such as #REF! as empty, which in a cross-table would be 0."""
    book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    @cache
    def cells(name: str) -> Sequence[Sequence[object]]:
        found: list[list[Any]] = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        for row, column, text in errors(name):
            found += [[] for _ in range(row + 1 - len(found))]
            found[row] += [""] * (column + 1 - len(found[row]))
            found[row][column] = text
        return found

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
