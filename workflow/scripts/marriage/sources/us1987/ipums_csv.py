"""An IPUMS extract ordered as CSV, turned into the records that its fixed-width form would give.

Its codebook still describes that form, but its decimals are already applied.
"""

import csv
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack
from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from marriage.errors import InputError
from marriage.sources.us1987 import fixed_width
from marriage.sources.us1987.fixed_width import DAMAGED, REMEDY, Field, Records, open_text

_WIDTH = 16  # a sign, and the digits that a float holds exactly


class _Column(Field):
    def show(self, text: str) -> str:
        return repr(text.lstrip())

    def __str__(self) -> str:
        return self.name


def is_csv(path: Path) -> bool:
    return ".csv" in path.suffixes


def csv_fields(names: Sequence[str]) -> dict[str, Field]:
    """Where `read_csv_records` puts these variables."""
    return {name: _Column(name, 1 + place * _WIDTH, _WIDTH) for place, name in enumerate(names)}


def read_csv_records(path: Path, decimals: Mapping[str, int], remedy: str) -> Iterator[Records]:
    """Yield the variables of `decimals`, each with so many implied. `remedy` is for a header."""
    line = 2
    try:
        with ExitStack() as stack:
            rows = filter(None, csv.reader(open_text(path, stack), strict=True))
            header = [name.strip().upper() for name in next(rows, [])]
            if absent := [name for name in decimals if name not in header]:
                raise InputError(
                    f"{path}, line 1: the header {','.join(header)[:80]!r} lacks "
                    f"{', '.join(absent)}. {REMEDY} {remedy}"
                )
            while block := list(islice(rows, fixed_width.BLOCK_RECORDS)):
                _check_lengths(path, line, block, len(header))
                columns = [
                    _encode([row[place] for row in block], decimals[name])
                    for name, place in zip(decimals, map(header.index, decimals), strict=True)
                ]
                yield Records(path, line, np.hstack(columns))
                line += len(block)
    except (*DAMAGED, csv.Error) as error:
        raise InputError(f"{path} is cut off or damaged ({error}). {REMEDY}") from None
    if line == 2:
        raise InputError(f"{path} holds no records. {REMEDY}")


def _check_lengths(path: Path, first_line: int, block: list[list[str]], length: int) -> None:
    for line, row in enumerate(block, first_line):
        if len(row) != length:
            raise InputError(
                f"{path}, line {line}: the record has {len(row)} values, not {length}. If the "
                "file is cut off or was edited, download it again."
            )


def _encode(texts: list[str], decimals: int) -> NDArray[np.uint8]:
    """Digits with the decimals implied. Other text stays, for the reader's checks to show."""
    codes, distinct = pd.factorize(np.array(texts, dtype=object))
    values = pd.to_numeric(distinct, errors="coerce") * 10.0**decimals
    whole = np.rint(values)
    valid = (np.abs(whole) < 10 ** (_WIDTH - 1)) & ((whole == values) | (decimals > 0))
    fields = (
        f"{number:.0f}" if is_number else text if len(text) <= _WIDTH else f"{text[: _WIDTH - 1]}~"
        for number, is_number, text in zip(whole + 0.0, valid, distinct, strict=True)
    )
    encoded = "".join(field.rjust(_WIDTH) for field in fields).encode("latin-1", errors="replace")
    return np.frombuffer(encoded, np.uint8).reshape(-1, _WIDTH)[codes]
