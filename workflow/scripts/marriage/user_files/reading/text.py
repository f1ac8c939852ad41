"""Delimited text: its encoding, its delimiter, and where its header is."""

import codecs
import csv
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import dropwhile, islice

from marriage.user_files.numbers import is_number
from marriage.user_files.reading.rows import HEADER_WITHIN, NO_TABLE, Score, Sheet, table_of_rows
from marriage.user_files.source import Source
from marriage.user_files.table import Table

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_DELIMITERS = ",;\t| "

# The number of the line on which a row starts, and its cells.
TextRow = tuple[int, Sequence[str]]


@dataclass(frozen=True)
class Text:
    source: Source
    content: bytes
    encoding: str

    @staticmethod
    def of(source: Source, content: bytes) -> "Text":
        content = content.rstrip(b"\x1a")  # the end-of-file mark of DOS
        return Text(source, content, _encoding(source, content))

    def table(self, score: Score) -> Table:
        delimiter, header = self.header(score)
        self.source.delimiter = delimiter
        body = (row for row in self._rows(delimiter, strict=True) if row[0] > header[0])
        try:
            return table_of_rows(self.source, header, body)
        except csv.Error as error:
            problem = f"it is not valid CSV ({error}). Look for an open quote."
            raise self.source.error(problem) from None

    def header(self, score: Score) -> tuple[str, TextRow]:
        """The delimiter and the header: the first row that `score` rates highest under any."""
        best, found = (0, 0), None
        for delimiter in _DELIMITERS:
            for row in self._top(delimiter):
                known, width = score(row[1])
                # Any title has spaces, so they delimit only a header that is recognised.
                if (known, width) > best and (delimiter != " " or known > 1):
                    best, found = (known, width), (delimiter, row)
        if found is None:
            raise self.source.error(NO_TABLE)
        return found

    def sheet(self) -> Sheet:
        """The rows as Excel has them, under the delimiter that leaves most text in numbers."""

        def digits(delimiter: str) -> int:
            cells = (cell.strip() for _, row in self._top(delimiter) for cell in row[1:])
            return sum(len(cell) for cell in cells if is_number(cell))

        delimiter = max("\t;|,", key=digits)
        if not digits(delimiter):
            delimiter = " "
        self.source.delimiter = delimiter

        def rows() -> Iterator[Sequence[str]]:
            found = (cells for _, cells in self._rows(delimiter))
            return dropwhile(lambda cells: "".join(cells).startswith("sep="), found)

        return Sheet("", rows)

    def _top(self, delimiter: str) -> list[TextRow]:
        rows: list[TextRow] = []
        with suppress(csv.Error):
            rows += islice(self._rows(delimiter), HEADER_WITHIN)
        return rows

    def _rows(self, delimiter: str, strict: bool = False) -> Iterator[TextRow]:
        lines = io.TextIOWrapper(io.BytesIO(self.content), self.encoding, newline="")
        reader = csv.reader(
            map(str.strip, lines) if delimiter == " " else lines,
            delimiter=delimiter,
            skipinitialspace=True,
        )
        start = 1
        for cells in reader:
            # A quote left open swallows the rows that follow it.
            if strict and reader.line_num > start and any(_holds_rows(c, delimiter) for c in cells):
                raise self.source.error("a quote is opened and not closed in this row.", start)
            yield start, cells
            start = reader.line_num + 1


def _holds_rows(cell: str, delimiter: str) -> bool:
    return delimiter in "".join(cell.splitlines()[1:])


def _encoding(source: Source, content: bytes) -> str:
    marked = next((name for mark, name in _MARKS.items() if content.startswith(mark)), None)
    stated = marked or source.options.get("encoding")
    opening = content[:200]
    # In UTF-16 with no mark, every other byte of Latin text is zero.
    if not stated and opening.count(0) > len(opening) / 4:
        stated = "utf-16-le" if opening[1::2].count(0) > opening[::2].count(0) else "utf-16-be"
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
