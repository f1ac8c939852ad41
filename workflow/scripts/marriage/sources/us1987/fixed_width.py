"""Fixed-width records, read in blocks of bytes so that memory does not grow with the file."""

import codecs
import gzip
import io
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from marriage.arrays import Integers, Mask
from marriage.errors import InputError

BLANK = -1
NOT_A_NUMBER = -2
BLOCK_RECORDS = 50_000
DAMAGED = (EOFError, gzip.BadGzipFile, zipfile.BadZipFile, zlib.error, UnicodeError)
REMEDY = "Delete it and download it again."
_TRAILING = b"\n\x1a"  # DOS ends a text file with Ctrl-Z


@dataclass(frozen=True)
class Field:
    """A run of columns. `start` counts from 1, as codebooks do."""

    name: str
    start: int
    width: int

    @property
    def span(self) -> slice:
        return slice(self.start - 1, self.start - 1 + self.width)

    def show(self, text: str) -> str:
        return repr(text)

    def __str__(self) -> str:
        if self.width == 1:
            return f"{self.name} (column {self.start})"
        return f"{self.name} (columns {self.start}-{self.span.stop})"


@dataclass(frozen=True)
class Records:
    """Lines of a file, a row of bytes each, and the number of the first."""

    path: Path
    first_line: int
    rows: NDArray[np.uint8]

    def __len__(self) -> int:
        return len(self.rows)

    def numbers(self, field: Field) -> Integers:
        """The field's values, or BLANK or NOT_A_NUMBER. Spaces may pad a number on the left."""
        values = np.zeros(len(self), dtype=np.int64)
        started = np.zeros(len(self), dtype=bool)
        invalid = np.zeros(len(self), dtype=bool)
        for characters in np.ascontiguousarray(self.rows[:, field.span].T):
            digits = characters - np.uint8(ord("0"))
            is_digit = digits < 10
            invalid |= ~is_digit & (started | (characters != ord(" ")))
            started |= is_digit
            values *= 10
            values += digits * is_digit
        values[~started] = BLANK
        values[invalid] = NOT_A_NUMBER
        return values

    def codes(self, field: Field, known: Collection[int], remedy: str) -> Integers:
        values = self.numbers(field)
        self.refuse(~np.isin(values, list(known)), field, f"which is not a known code. {remedy}")
        return values

    def amounts(self, field: Field, remedy: str) -> Integers:
        values = self.numbers(field)
        self.refuse(values < 0, field, f"which is not a number of zero or more. {remedy}")
        return values

    def signed(self, field: Field, remedy: str) -> Integers:
        text = self.rows[:, field.span]
        minus = text == ord("-")
        unsigned = replace(self, rows=np.where(minus, np.uint8(ord(" ")), text))
        values = unsigned.numbers(Field(field.name, 1, field.width))
        self.refuse(values < 0, field, f"which is not a number. {remedy}")
        return np.where(minus.any(axis=1), -values, values)

    def refuse(self, wrong: Mask, field: Field, reason: str) -> None:
        """Stop at the first `wrong` record, naming its line and its value of `field`."""
        if wrong.any():
            row = int(wrong.argmax())
            text = field.show(self.rows[row, field.span].tobytes().decode("latin-1"))
            line = self.first_line + row
            raise InputError(f"{self.path}, line {line}: {field} is {text}, {reason}")


def read_records(path: Path, length: int, remedy: str, pad: bool = False) -> Iterator[Records]:
    """Yield the records of a plain, gzipped or zipped file. `remedy` is for a wrong length.

    With `pad`, the blanks that end a record may be too few or too many.
    """
    line = 1
    try:
        for text in _whole_lines(path, length):
            if pad:
                text = b"".join(part.rstrip().ljust(length) + b"\n" for part in text.splitlines())
            rows = np.frombuffer(text, dtype=np.uint8)
            count = int(np.count_nonzero(rows == 10))
            if len(rows) != count * (length + 1) or (rows[length :: length + 1] != 10).any():
                sizes = enumerate(map(len, text.split(b"\n")), line)
                number, size = next((number, size) for number, size in sizes if size != length)
                raise InputError(
                    f"{path}, line {number}: the record has {size} characters, not {length}. If "
                    f"the file is cut off or was edited, download it again. {remedy}"
                )
            yield Records(path, line, rows.reshape(count, length + 1)[:, :length])
            line += count
    except DAMAGED as error:
        raise InputError(f"{path} is cut off or damaged ({error}). {REMEDY}") from None
    if line == 1:
        raise InputError(f"{path} holds no records. {REMEDY}")


def _whole_lines(path: Path, length: int) -> Iterator[bytes]:
    """Blocks of lines that each end in a line feed, whatever ended them in the file."""
    with ExitStack() as stack:
        stream = open_text(path, stack)
        pending, unbroken = b"", None
        while text := stream.read(BLOCK_RECORDS * length):
            block = text.encode("latin-1", errors="replace")
            if unbroken is None:
                if block[:200].lstrip().lower().startswith((b"<!doctype", b"<html")):
                    raise InputError(f"{path} is a web page, not a data file. {REMEDY}")
                unbroken = b"\n" not in block and len(block) >= 2 * length  # a tape image
            if unbroken:
                block = b"".join(
                    block[i : i + length] + b"\n" for i in range(0, len(block), length)
                )
            pending += block
            if cut := pending.rstrip(_TRAILING).rfind(b"\n") + 1:
                yield pending[:cut]
                pending = pending[cut:]
        if last := pending.rstrip(_TRAILING):
            yield last + b"\n"


def open_text(path: Path, stack: ExitStack) -> io.TextIOWrapper:
    """Go by the first bytes, since browsers unpack downloads and may keep their names."""
    stream: Any = stack.enter_context(path.open("rb"))
    if stream.peek(2)[:2] == b"\x1f\x8b":
        stream = stack.enter_context(gzip.GzipFile(fileobj=stream))
    elif stream.peek(2)[:2] == b"PK":
        stream = stack.enter_context(
            _only_member(path, stack.enter_context(zipfile.ZipFile(stream)))
        )
    start = stream.peek(3)
    encoding = "latin-1"
    if start.startswith(codecs.BOM_UTF8):
        encoding = "utf-8-sig"
    elif start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        encoding = "utf-16"
    return stack.enter_context(io.TextIOWrapper(stream, encoding))


def _only_member(path: Path, archive: zipfile.ZipFile) -> Any:
    # macOS adds hidden files to the archives that it makes.
    names = [n for n in archive.namelist() if not n.endswith("/") and Path(n).name[:1] != "."]
    remedy = f"Unpack the data file by hand and save it as {path.with_suffix('.dat')}."
    if len(names) != 1:
        raise InputError(f"{path} should hold one file, but holds {names or 'none'}. {remedy}")
    try:
        return archive.open(names[0])
    except (NotImplementedError, RuntimeError) as error:
        raise InputError(f"Python cannot unpack {path} ({error}). {remedy}") from None
