"""A file's format, told by its content rather than its name, and the sheet that is meant."""

import bz2
import gzip
import io
import lzma
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial
from itertools import islice
from pathlib import Path
from typing import IO

from marriage.errors import InputError
from marriage.user_files.reading.frames import (
    Frame,
    parquet_frame,
    pc_axis_frame,
    rows_of_frame,
    spss_frame,
    stata_frames,
    whole_table,
)
from marriage.user_files.reading.r import r_frames
from marriage.user_files.reading.rows import HEADER_WITHIN, NO_TABLE, Row, Score, Sheet
from marriage.user_files.reading.text import Text
from marriage.user_files.reading.workbooks import (
    ods_sheets,
    table_of_sheet,
    xls_sheets,
    xlsb_sheets,
    xlsx_sheets,
)
from marriage.user_files.source import Source, plain, quoted
from marriage.user_files.table import Table
from marriage.wording.spelling import fold, short_list, unknown

MOST_MEGABYTES = 250

_SUPPORTED = "Save it as CSV, xlsx, xls, ods, Stata, SPSS, Parquet, PC-Axis, RData or rds."
_PACKED = {rb"\x1f\x8b": gzip, rb"BZh\d1AY": bz2, rb"\xfd7zXZ": lzma}
_SIGNATURES = {
    "zip": rb"PK\x03\x04",
    "xls": rb"\xd0\xcf\x11\xe0",
    "parquet": rb"PAR1",
    # Before Stata 13 a file has no signature: only its version, byte order and a 1.
    "stata": rb"<stata_dta>|.[\x01\x02]\x01",
    "r": rb"RD[XAB][23]\r?\n|X\n\0\0|B\n[\x02\x03]\0|A\r?\n[23]\r?\n",
    "spss": rb"\$FL[23]",
    "pc-axis": rb'(\xef\xbb\xbf)?\s*[A-Z-]{5,} ?= ?("[^"]*"|\d+) ?;\s*[A-Z-]{4,} ?[=(\[]',
    "a PDF": rb"%PDF",
}

# A workbook's sheets, or a file's data frames, by name.
Pages = Mapping[str, Sheet | Frame]


def read_table(source: Source, score: Score) -> Table:
    """The table under the row that `score` rates highest as a header."""
    with reading(source):
        pages = _load(source)
        if isinstance(pages, Text):
            return pages.table(score)
        headers = {name: _header(page, score) for name, page in pages.items()}
        best = _best_page(source, {name: score(cells) for name, (_, cells) in headers.items()})
        page = pages[best]
        if isinstance(page, Sheet):
            return table_of_sheet(source, page, headers[best])
        return whole_table(source, page)


def read_sheets(source: Source) -> list[Sheet]:
    """Every sheet, or the one that the config names. Read their rows within `reading`."""
    pages = _load(source)
    if isinstance(pages, Text):
        return [pages.sheet()]
    return [
        page if isinstance(page, Sheet) else Sheet(name, partial(rows_of_frame, source, page))
        for name, page in pages.items()
    ]


def check_one_sheet(source: Source, fitting: Sequence[str]) -> None:
    if len(fitting) > 1:
        column = "year" if all(name.isdigit() for name in fitting) else "part"
        each = ", ".join(f"{quoted(name)}: {quoted(name)}" for name in fitting)
        raise source.error(
            f"the sheets {short_list(fitting)} all hold such a table. "
            f"To choose, {source.setting('sheet', plain(fitting[0]))}. To read them all, as for "
            f"several markets, {source.setting('sheets', f'{{{column}: {{{each}}}}}')}."
        )


@contextmanager
def reading(source: Source) -> Iterator[None]:
    """Each format's library has errors of its own for a damaged file. Turn them into ours."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        reason = " ".join(str(error).split())[:300] or type(error).__name__
        raise source.error(f"it cannot be read ({reason}). {_SUPPORTED}") from None


@contextmanager
def unpacked(source: Source) -> Iterator[IO[bytes]]:
    """The file's bytes, out of gzip, bzip2, xz or a zip archive of one file."""
    with ExitStack() as stack:
        file = stack.enter_context(Path(source.path).open("rb"))
        start = file.peek(8)
        stream: IO[bytes] = file
        for signature, module in _PACKED.items():
            if re.match(signature, start):
                stream = module.open(file)
        if format_of(start) == "zip":
            archive = zipfile.ZipFile(file)
            # Archives are published with their documentation, and a Mac adds a folder.
            beside = re.compile(r"__MACOSX/.*|.*(/|\.pdf|readme[^/]*)", re.IGNORECASE)
            members = [name for name in archive.namelist() if not beside.fullmatch(name)]
            file.seek(0)
            stream = archive.open(members[0]) if len(members) == 1 else file
        yield stack.enter_context(stream)


def format_of(start: bytes) -> str:
    found = (name for name, mark in _SIGNATURES.items() if re.match(mark, start, re.DOTALL))
    return next(found, "text")


def _load(source: Source) -> Text | Pages:
    with unpacked(source) as stream:
        content = stream.read(MOST_MEGABYTES * 10**6 + 1)
    _check_bytes(source, len(content))
    match format_of(content):
        case "text":
            return Text.of(source, content)
        case "parquet":
            return {"": parquet_frame(source, content)}
        case "stata":
            return {"": next(stata_frames(io.BytesIO(content)))}
        case "spss":
            return {"": spss_frame(io.BytesIO(content), encoding=source.options.get("encoding"))}
        case "pc-axis":
            return {"": pc_axis_frame(source, content)}
        case "r":
            return _chosen(source, r_frames(content))
        case "zip":
            return _chosen(source, _zipped_sheets(source, content))
        case "xls":
            return _chosen(source, xls_sheets(source, content))
        case other:
            raise source.error(f"it is {other}. {_SUPPORTED}")


def _chosen(source: Source, pages: Pages) -> Pages:
    if not (wanted := source.options.get("sheet")):
        return pages
    if not (named := {name: page for name, page in pages.items() if fold(name) == fold(wanted)}):
        raise source.error(unknown("sheet", wanted, pages))
    return named


def _zipped_sheets(source: Source, content: bytes) -> Pages:
    archive = zipfile.ZipFile(io.BytesIO(content))
    names = archive.namelist()
    _check_bytes(source, sum(member.file_size for member in archive.infolist()))
    if "content.xml" in names:
        return ods_sheets(content)
    if "xl/workbook.bin" in names:
        return xlsb_sheets(content)
    if any(name.startswith("xl/") for name in names):
        return xlsx_sheets(content)
    raise source.error(f"it is a zip archive of {short_list(names)}. Unpack the one that you need.")


def _best_page(source: Source, scores: Mapping[str, tuple[int, int]]) -> str:
    """The page with the best header. No other may have two known columns, or be as good."""
    best = max(scores.values(), default=(0, 0))
    if best == (0, 0):
        raise source.error(NO_TABLE)
    fitting = [
        name
        for name, (known, width) in scores.items()
        if known > 1 or (known == 1 and (known, width) == best)
    ]
    check_one_sheet(source, fitting)
    return next(name for name, score in scores.items() if score == best)


def _header(page: Sheet | Frame, score: Score) -> Row:
    if not isinstance(page, Sheet):
        return 0, list(page.data.columns)
    top = islice(enumerate(page.rows(), 1), HEADER_WITHIN)
    return max(top, key=lambda row: score(row[1]), default=(0, ()))


def _check_bytes(source: Source, size: int) -> None:
    if size > MOST_MEGABYTES * 10**6:
        raise source.error(
            f"it holds more than {MOST_MEGABYTES} MB. Keep the columns that you need, or add up "
            "the rows of each type. A file of persons in CSV, Stata, SPSS or Parquet may be of any "
            "size under the key people."
        )
