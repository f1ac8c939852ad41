"""Delimited text: its encoding, its delimiter, and where its header is."""

import codecs
import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from itertools import islice
from typing import Any

from marriage.user_files.table import HEADER_WITHIN, Row, Source, Table, from_rows

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_DELIMITERS = ",;\t| "

Score = Callable[[Sequence[Any]], tuple[int, int]]


def read_text(source: Source, content: bytes, score: Score) -> Table:
    """The header is the first row that `score` rates highest, under any delimiter."""
    content = content.rstrip(b"\x1a")  # the end-of-file mark of DOS
    encoding = _encoding(source, content)

    def rows(delimiter: str, strict: bool = False) -> Iterator[Row]:
        lines = io.TextIOWrapper(io.BytesIO(content), encoding, newline="")
        spaced = delimiter == " "
        reader = csv.reader(
            map(str.strip, lines) if spaced else lines,
            delimiter=delimiter,
            skipinitialspace=True,
        )
        start = 1
        for cells in reader:
            # A quote left open swallows the rows that follow it.
            if strict and reader.line_num > start and any(_holds_rows(c, delimiter) for c in cells):
                raise source.error("a quote is opened and not closed in this row.", start)
            yield start, cells
            start = reader.line_num + 1

    candidates: list[tuple[str, Row]] = []
    for delimiter in _DELIMITERS:
        with suppress(csv.Error):
            candidates += ((delimiter, row) for row in islice(rows(delimiter), HEADER_WITHIN))
    rated = [(score(row[1]), delimiter, row) for delimiter, row in candidates]
    # Any title has spaces, so they delimit only a header that is recognised.
    rated = [entry for entry in rated if entry[0] > (0, 0) and (entry[1] != " " or entry[0][0] > 1)]
    if not rated:
        raise source.error("it holds no table. It needs a header row and rows of data.")
    _, delimiter, header = max(rated, key=lambda entry: entry[0])
    body = (row for row in rows(delimiter, strict=True) if row[0] > header[0])
    try:
        return from_rows(source, header, body, delimiter)
    except csv.Error as error:
        raise source.error(f"it is not valid CSV ({error}). Look for an open quote.") from None


def _holds_rows(cell: str, delimiter: str) -> bool:
    return delimiter in "".join(cell.splitlines()[1:])


def _encoding(source: Source, content: bytes) -> str:
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    stated = marked or source.options.get("encoding")
    if not stated and content[:200].count(0) > len(content[:200]) / 4:
        stated = (
            "utf-16-le" if content[1:200:2].count(0) > content[:200:2].count(0) else "utf-16-be"
        )
    remedy = f"Save it as UTF-8, or {source.setting('encoding', 'NAME')}, as in cp1250."
    try:
        content.decode(stated or "utf-8")
    except LookupError:
        raise source.error(f"there is no encoding {stated!r}. {remedy}") from None
    except UnicodeDecodeError as error:
        row = content.count(b"\n", 0, error.start) + 1
        guess = content.decode("cp1252", errors="replace")
        damaged = not content.decode(errors="ignore").isascii()  # UTF-8 but for stray bytes
        # Western text has an accent here and there. Runs of them are another script misread.
        if stated or damaged or re.search(r"\ufffd|[^\x00-\x7f]{4}", guess):
            raise source.error(f"this is not {stated or 'UTF-8'} text. {remedy}", row) from None
        start = max(error.start - 10, 0)
        sample = " ".join(guess[start : error.start + 10].split())
        source.notes.append(
            f"It is not UTF-8, and was read as Windows-1252, in which row {row} has {sample!r}. "
            "If that looks wrong, give its encoding in the config."
        )
        return "cp1252"
    return stated or "utf-8"
