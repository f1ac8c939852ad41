"""Numbers such as 99, 999 or −9 that lie far from a trait's others, and may stand for unknown."""

import re
from collections.abc import Collection

import numpy as np

from marriage.arrays import Mask
from marriage.study.traits import label
from marriage.user_files.bands import is_age, read_bands
from marriage.user_files.cells import DECLARED_MISSING, Cell, distinct, rows_with
from marriage.user_files.numbers import as_number, is_number
from marriage.user_files.reshaping.columns import TidyTable
from marriage.user_files.reshaping.recode import recodings
from marriage.user_files.row_groups import first_rows
from marriage.user_files.source import Source, quoted
from marriage.user_files.table import Table

_CODE = re.compile(r"-\d+|9+[789]|(\d)\1\1+")
_OLDEST = 120


class Outliers:
    """One trait's values in one file. Call `add` on each column or batch, and then `check`."""

    def __init__(self, source: Source, trait: str) -> None:
        self.source, self.trait = source, trait
        self._values: set[str] = set()
        # By its label, each value that `recode` does not list: that value, what it becomes,
        # and the header and position of its first row.
        self._unlisted: dict[str, tuple[Cell, Cell, str, int]] = {}

    def add(self, table: Table, name: str, counted: Mask | None = None) -> None:
        """Only the `counted` rows can be at fault, but the others show the range too."""
        codebook, steps = table.codebook(name), recodings(table, name)

        def read(code: Cell) -> Cell:
            """A range under `recode` goes by the code, even if its label says unknown."""
            in_range = any(step.of_range(code) is not None for step in steps)
            value = codebook.value(code)
            return code if in_range and value != DECLARED_MISSING else value

        self._values.update(label(read(code)) for code in distinct(table.written[name]))
        table = table if counted is None else table.where(counted)
        pairs, places = table.written_and_values(name)
        for (code, value), position in zip(pairs, table.rows[first_rows(places)], strict=True):
            if not any(step.lists(code, codebook.value(code)) for step in steps):
                found = (read(code), value, table.headers[name], position)
                self._unlisted.setdefault(label(read(code)), found)

    def check(self) -> None:
        declared = self.source.traits.get(self.trait, "numeric")
        if declared == "unordered" and not is_age(self.trait):
            return
        outlying = _outlying(self._values, self.trait)
        if not isinstance(declared, str):
            outlying -= set(map(label, declared))
        if not (found := [entry for text, entry in self._unlisted.items() if text in outlying]):
            return
        first, _, header, position = found[0]
        as_they_are = ", ".join(f"{quoted(code)}: {quoted(value)}" for code, value, *_ in found)
        leave_out = self.source.how_to_leave_out(self.trait, *(code for code, *_ in found))
        keep = self.source.setting("recode", f"{{{self.trait}: {{{as_they_are}}}}}")
        raise self.source.error(
            f"{header} is {label(first)}, which lies far from its other values, and may be a code "
            f"for unknown. To leave such rows out, {leave_out}. If it is a true value, {keep}.",
            position,
        )


def check_outliers(table: TidyTable, trait: str) -> None:
    """A pair with no marriages says nothing, whatever its ages."""
    outliers, counted = Outliers(table.source, trait), rows_with(table[table.count], bool)
    for name in table.columns_of(trait):
        outliers.add(table, name, None if name == trait else counted)
    outliers.check()


def _outlying(texts: Collection[str], trait: str) -> set[str]:
    """The values that look like codes, and that no run of ordinary steps leads to."""
    numbers = {text: as_number(text) for text in texts}
    ends = set()
    for text, band in read_bands((text for text in texts if not is_number(text)), trait).items():
        if band.first == band.last:
            numbers[text] = band.first
        else:
            ends |= {band.first, band.last}
    # Among bands, -19 is the one below 20-24.
    numbers = {
        t: n for t, n in numbers.items() if np.isfinite(n) and not (n < 0 and ends & {-n, 1 - n})
    }
    codes = {
        text: number
        for text, number in numbers.items()
        if _CODE.fullmatch(label(number)) or (is_age(trait) and not 0 < number <= _OLDEST)
    }
    usual = np.unique([*ends, *(numbers[text] for text in numbers.keys() - codes.keys())])
    usual = usual[np.isfinite(usual)]
    if not codes or len(usual) < (1 if is_age(trait) else 2):
        return set()
    # Ages, under whatever name, have no wide gaps. Other numbers, such as incomes, may.
    ages = is_age(trait) or 18 <= usual[-1] <= _OLDEST
    spacing = np.median(np.diff(usual)) if len(usual) > 1 else np.inf
    step = min(2 * spacing, 10) if ages else usual[-1] - usual[0]
    low, high, found = usual[0], usual[-1], set()
    for text, number in sorted(codes.items(), key=lambda item: abs(item[1] - usual[0])):
        if low - step <= number <= high + step and not (number < 0 and is_age(trait) and high > 30):
            low, high = min(low, number), max(high, number)
        else:
            found.add(text)
    return found
