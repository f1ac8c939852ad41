"""Text, Excel, Stata or Parquet, told apart by content rather than by the file's name."""

import gzip
import io
import warnings
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from marriage.common.errors import InputError
from marriage.common.spelling import fold, listing, unknown
from marriage.user_files.reading.text import Score, read_text
from marriage.user_files.table import (
    HEADER_WITHIN,
    Column,
    Row,
    Source,
    Table,
    check_size,
    clean,
    from_rows,
)

MOST_MEGABYTES = 250

_SUPPORTED = "Save it as CSV, xlsx, Stata or Parquet."
_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook",
    b"$FL": "an SPSS file",
    b"%PDF": "a PDF",
    b"RDX": "an R file",
    b"X\n\0\0": "an R file",
}


def read_table(source: Source, score: Score) -> Table:
    """`score` rates a row as the header: the columns that it recognises, then its width."""
    try:
        return _read(source, score)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # each format's library has errors of its own for a damaged file
        reason = " ".join(str(error).split())[:300] or type(error).__name__
        raise source.error(f"it cannot be read ({reason}). {_SUPPORTED}") from None


def _read(source: Source, score: Score) -> Table:
    with Path(source.path).open("rb") as file:
        stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
        content = stream.read(MOST_MEGABYTES * 10**6 + 1)
    _check_bytes(source, len(content))
    for mark, what in _UNSUPPORTED.items():
        if content.startswith(mark):
            raise source.error(f"it is {what}. {_SUPPORTED}")
    if content.startswith(b"PK\x03\x04"):
        return _workbook(source, content, score)
    if content.startswith(b"PAR1"):
        return _parquet(source, content)
    # Before Stata 13 a file has no signature: only its version, byte order and a 1.
    if content.startswith(b"<stata_dta>") or content[1:3] in (b"\x01\x01", b"\x02\x01"):
        return _stata(source, content)
    return read_text(source, content, score)


def _check_bytes(source: Source, size: int) -> None:
    if size > MOST_MEGABYTES * 10**6:
        raise source.error(
            f"it holds more than {MOST_MEGABYTES} MB. Keep the columns that you need, or add up "
            "the rows of each type."
        )


def _workbook(source: Source, content: bytes, score: Score) -> Table:
    import openpyxl  # slow to import, and seldom needed

    members = zipfile.ZipFile(io.BytesIO(content)).infolist()
    if not any(member.filename.startswith("xl/") for member in members):
        raise source.error(f"it is a zip archive or an OpenDocument file. {_SUPPORTED}")
    _check_bytes(source, sum(member.file_size for member in members))
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # of styles
        book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if wanted := source.options.get("sheet"):
        if not (named := {t: sheet for t, sheet in sheets.items() if fold(t) == fold(wanted)}):
            raise source.error(unknown("sheet", wanted, sheets))
        sheets = named
    headers = {
        title: max(islice(_rows(sheet), HEADER_WITHIN), key=lambda r: score(r[1]), default=(0, ()))
        for title, sheet in sheets.items()
    }
    best = max(headers, key=lambda title: score(headers[title][1]))
    if score(headers[best][1]) == (0, 0):
        raise source.error("it holds no table. It needs a header row and rows of data.")
    if len(fitting := [title for title, row in headers.items() if score(row[1])[0] > 1]) > 1:
        raise source.error(
            f"the sheets {listing(fitting)} all hold such a table. "
            f"To choose, {source.setting('sheet', best)}."
        )
    header = headers[best]
    return from_rows(source, header, islice(_rows(sheets[best]), header[0], None))


def _rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # some programs record too small a range, which would cut rows off
    return enumerate(sheet.iter_rows(values_only=True), 1)


def _parquet(source: Source, content: bytes) -> Table:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(content))
    check_size(source, file.metadata.num_rows, file.metadata.num_columns)
    names = [name for name in file.schema_arrow.names if not name.startswith("__index_level")]
    return _from_series(source, (file.read([name])[0].to_pandas().rename(name) for name in names))


def _stata(source: Source, content: bytes) -> Table:
    frame = pd.read_stata(io.BytesIO(content))
    check_size(source, *frame.shape)
    return _from_series(source, (series for _, series in frame.items()))


def _from_series(source: Source, all_series: Iterator[pd.Series]) -> Table:
    columns = []
    for series in all_series:
        codes, distinct = pd.factorize(series, use_na_sentinel=False)
        values = [clean(_native(value)) for value in np.asarray(distinct)]
        columns.append(Column(source, str(series.name), values, codes, np.arange(len(codes)) + 1))
    filled = np.zeros(len(columns[0].codes), dtype=bool)
    for column in columns:
        filled |= np.array([value != "" for value in column.values], dtype=bool)[column.codes]
    return Table(source, columns if filled.all() else [column.where(filled) for column in columns])


def _native(value: Any) -> Any:
    # By way of its digits, a single-precision 0.1 is 0.1 and not 0.10000000149.
    if isinstance(value, np.float32 | Decimal):
        return float(str(value))
    return value.item() if isinstance(value, np.number) else value
