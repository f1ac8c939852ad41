"""Leaving out the rows of totals and subtotals, which would count people twice."""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

from marriage.errors import InputError
from marriage.study.traits import label
from marriage.user_files.bands import Band, read_bands
from marriage.user_files.checking.dimensions import Dimensions, level_codes, level_names, spelling
from marriage.user_files.checking.sums import Counts, rounding_unit
from marriage.user_files.checking.verdicts import Judge, Verdict
from marriage.user_files.numbers import as_number, is_number, read_counts
from marriage.user_files.reshaping.columns import Sheet
from marriage.user_files.reshaping.keys import columns_for, is_among
from marriage.user_files.reshaping.names import sex_of, trait_of
from marriage.user_files.table import Cell, Column, Integers, Mask, clean, quoted
from marriage.wording.spelling import listing

_YEAR = re.compile(r"(?<!\d)(1[89]|20)\d\d(?!\d)")


def without_totals(
    people: Sheet,
    couples: Sheet,
    traits: Sequence[str],
    by: Sequence[str],
    declared: Collection[str],
) -> tuple[Sheet, Sheet]:
    """The levels of a `declared` trait are taken as real unless the arithmetic is sure."""
    files = [_File(sheet) for sheet in (people, couples)]
    stated = [entry for file in files for entry in file.stated()]
    for file, entry in product(files, stated):
        file.leave_out_stated(*entry)
    summed = [file for file in files if file.sheet.count != "weight"]
    variables = [
        _Variable(column.name, [(file, [column])], "unused")
        for file in summed
        for column in file.dimensions.extra
    ]
    for name in ("sex", *by, *traits):
        role = "sex" if name == "sex" else "market" if name in by else "trait"
        places = [(file, columns) for file in summed if (columns := file.columns_of(name))]
        variables += [_Variable(name, places, role)] if places else []
    variables = [found for found in variables if trait_of(found.name) not in dict(stated)]
    for variable in variables:
        variable.leave_out_wide_bands()
        variable.leave_out_totals()
    for variable in variables:
        variable.leave_out_joint_totals()
    for variable in variables:
        variable.report(variable.name in declared)
    return files[0].result(), files[1].result()


class _File:
    def __init__(self, sheet: Sheet) -> None:
        count = sheet.columns[sheet.count]
        self.counts = read_counts(count, sheet.table)
        # Read once, while a total's digits may still show which the decimal mark is.
        values, codes = np.unique(self.counts, return_inverse=True)
        read = replace(count, values=values.tolist(), codes=codes, originals=None)
        columns = [read if column is count else column for column in sheet.table.columns]
        self.sheet = replace(sheet, table=replace(sheet.table, columns=columns))
        self.unit = rounding_unit(values)
        self.dimensions = Dimensions(self.sheet)
        self.kept = np.ones(len(self.counts), dtype=bool)

    def columns_of(self, name: str) -> list[Column]:
        return [column for own, column in self.sheet.columns.items() if trait_of(own) == name]

    def stated(self) -> Iterator[tuple[str, list[Cell]]]:
        """The key `totals`, by our names for the columns."""
        source = self.sheet.source
        for name, levels in source.options.get("totals", {}).items():
            column = columns_for(source, "totals", name, self.sheet.table.columns)[0]
            yield trait_of(column.name), [clean(level) for level in levels]

    def leave_out_stated(self, name: str, levels: list[Cell]) -> None:
        for column in (c for c in self.sheet.table.columns if trait_of(c.name) == name):
            for level in levels:
                rows = column.rows_with(is_among(column, level))
                self.leave_out(rows, column, f"{quoted(level)}, as the config says")

    def leave_out(self, rows: Mask, column: Column, what: str) -> None:
        if (rows := rows & self.kept).any():
            self.kept &= ~rows
            where = _ranges(column.rows[rows])
            self.sheet.source.notes.append(
                f"Left out as a total ({where}): {column.header} {what}."
            )

    def result(self) -> Sheet:
        if not self.kept.any():
            raise self.sheet.source.error("all its rows are totals. Check the key totals.")
        return self.sheet.where(self.kept)


@dataclass(frozen=True)
class _Entries:
    """Some of a file's rows, with their group and their level in one column."""

    file: _File
    column: Column
    rows: Integers
    groups: Integers
    levels: Integers


class _Variable:
    """A column of one file, or a trait or market in all the columns that hold it."""

    def __init__(self, name: str, places: list[tuple[_File, list[Column]]], role: str) -> None:
        self.name, self.places, self.role = name, places, role
        columns = [column for _, found in places for column in found]
        levels = {id(column): level_names(column) for column in columns}
        pairs = (pair for found in levels.values() for pair in found)
        shown = dict(sorted({tuple(map(spelling, pair)): pair for pair in pairs}.items()))
        number = {key: level for level, key in enumerate(shown)}
        self.written = [written for written, _ in shown.values()]
        self.labels = [label(value) for _, value in shown.values()]
        self.levels = {
            id(c): np.array([number[tuple(map(spelling, p))] for p in levels[id(c)]], int)[c.codes]
            for c in columns
        }
        self.all_numbers = all(map(is_number, {*self.written, *self.labels}))
        self.verdicts: list[Verdict] = []
        self.totals: list[Verdict] = []

    def leave_out_wide_bands(self) -> None:
        """A band is a subtotal of the bands within it, if it is their sum. Each sex has its own."""
        for file, columns in () if self.all_numbers else self.places:
            sex = file.sheet.columns.get("sex")
            sides = level_codes(sex) if sex and self.role == "trait" else np.zeros(len(file.kept))
            for column, side in ((c, side) for c in columns for side in np.unique(sides)):
                bands = self._bands(np.unique(self.levels[id(column)][sides == side]))
                wide = [level for level, band in bands.items() if band.first < band.last]
                if wide and (file.kept & (sides == side)).any():
                    self._leave_out_bands(self._entries(file, column, sides == side), bands, wide)

    def leave_out_totals(self) -> None:
        self.verdicts = self._judge([[self._entries(f, c) for c in cs] for f, cs in self.places])

    def leave_out_joint_totals(self) -> None:
        """A row such as `Total, Total` has no parts in either column alone."""
        apart = {id(c): self._companions(f, c) for f, columns in self.places for c in columns}
        if any(apart.values()):
            self.verdicts = self._judge(
                [[self._entries(f, c, apart=apart[id(c)]) for c in cs] for f, cs in self.places]
            )

    def report(self, declared: bool) -> None:
        """Stop for what may be a total, and for a total that has no parts to stand for it."""
        for verdict in self.totals if self.role != "unused" else ():
            if self._first_row(verdict.level):
                reason = "has no parts beside it here, though elsewhere it is the sum of"
                raise self._error(replace(verdict, reason=reason))
        for verdict in self.verdicts:
            first = self._first_row(verdict.level)
            if first and (
                verdict.kind == "subtotals" or (verdict.kind == "doubt" and not declared)
            ):
                raise self._error(verdict)
            if first and verdict.kind != "total":
                file, column, _ = first
                remedy = self._remedy(file, verdict)
                file.sheet.source.warnings.append(
                    f"{column.header} {self._claim(verdict)}, and was kept as a level. {remedy}"
                )

    def _judge(self, entries: list[list[_Entries]]) -> list[Verdict]:
        files = [self._counts(found) for found in entries]
        judge = Judge(files, self.labels, self._exempt(), of_types=self.role == "trait")
        verdicts = judge.verdicts()
        totals = [verdict for verdict in verdicts if verdict.kind == "total"]
        for counts, found in zip(files, entries, strict=True):
            for verdict in totals:
                self._leave_out(verdict, counts, found)
        self.totals += totals
        return verdicts

    def _leave_out_bands(self, entries: _Entries, bands: dict[int, Band], wide: list[int]) -> None:
        counts, leaves = self._counts([entries]), dict(bands)
        for level in sorted(wide, key=lambda outer: sum(map(bands[outer].holds, bands.values()))):
            band, parts = bands[level], np.zeros(len(self.labels), dtype=bool)
            parts[[p for p, b in leaves.items() if band.holds(b) and not b.holds(band)]] = True
            found = counts.compare(level, parts) if parts.any() else None
            if found and (found.exact or (found.fits and found.digits >= 1)):
                self._leave_out(Verdict("total", level, parts), counts, [entries])
                del leaves[level]

    def _leave_out(self, verdict: Verdict, counts: Counts, entries: list[_Entries]) -> None:
        """A total with no parts in its group is all that is known of that group, so it stays."""
        has_parts = counts.has_parts(verdict.parts)
        for found, start in zip(entries, _offsets(entries), strict=False):
            needless = has_parts[found.groups + start] | (found.file.counts[found.rows] == 0)
            rows = np.zeros(len(found.file.kept), dtype=bool)
            rows[found.rows[(found.levels == verdict.level) & needless]] = True
            found.file.leave_out(rows, found.column, self._claim(verdict))

    def _entries(
        self, file: _File, column: Column, chosen: Mask | bool = True, apart: Sequence[Column] = ()
    ) -> _Entries:
        """`apart` are columns that do not divide the groups."""
        rows, skipped = np.flatnonzero(file.kept & chosen), {id(c) for c in (column, *apart)}
        others = (key for key in file.dimensions.keys if id(key) not in skipped)
        groups = pd.factorize(file.dimensions.hashes(others)[rows])[0]
        return _Entries(file, column, rows, groups, self.levels[id(column)][rows])

    def _counts(self, entries: list[_Entries]) -> Counts:
        """Of one file, in which the wives' groups follow the husbands'."""
        file, starts = entries[0].file, _offsets(entries)
        groups = np.concatenate(
            [e.groups + start for e, start in zip(entries, starts, strict=False)]
        )
        levels = np.concatenate([found.levels for found in entries])
        counts = np.concatenate([file.counts[found.rows] for found in entries])
        return Counts(groups, levels, counts, len(self.labels), file.unit)

    def _companions(self, file: _File, column: Column) -> list[Column]:
        """The columns whose values beside this one's largest level occur beside no other.

        A sex or a year is no total, though it may well have levels of its own, or lack the trait.
        """
        levels = self.levels[id(column)][file.kept]
        largest = levels == np.argmax(np.bincount(levels, file.counts[file.kept], 1))
        found, sex = [], file.sheet.columns.get("sex")
        for other in (key for key in file.dimensions.keys if key is not column):
            codes = other.codes[file.kept]
            beside = np.unique(codes[largest])
            texts = (label(other.values[code]) for code in beside)
            real = any(sex_of(t) >= 0 if other is sex else _YEAR.fullmatch(t) for t in texts)
            if not (real or largest.all() or np.isin(codes[~largest], beside).any()):
                found.append(other)
        return found

    def _bands(self, levels: Sequence[int] | Integers) -> dict[int, Band]:
        """As the file has them, or as recoded where it has mere codes."""
        names = trait_of(self.name)
        written = read_bands((label(self.written[level]) for level in levels), names)
        recoded = read_bands((self.labels[level] for level in levels), names)
        found = {}
        for level in levels:
            old, new = written.get(label(self.written[level])), recoded.get(self.labels[level])
            coded = old and new and is_number(self.written[level]) and not new.holds(old)
            if band := (new if coded else old or new):
                found[int(level)] = band
        return found

    def _exempt(self) -> Mask:
        """A sex, a year and a band are what they say."""
        numbers = np.array(list(map(as_number, self.labels)))
        exempt = np.array([bool(_YEAR.search(text)) for text in self.labels])
        if exempt.sum() < len(exempt) - 1:  # then they are codes that happen to look like years
            exempt[:] = False
        for level, band in self._bands(() if self.all_numbers else range(len(numbers))).items():
            exempt[level] |= np.isnan(numbers[level]) and not band.guessed
        return exempt | [self.role == "sex" and sex_of(text) >= 0 for text in self.labels]

    def _first_row(self, level: int) -> tuple[_File, Column, int] | None:
        for file, columns in self.places:
            for column in columns:
                if len(rows := np.flatnonzero(file.kept & (self.levels[id(column)] == level))):
                    return file, column, int(column.rows[rows[0]])
        return None

    def _claim(self, verdict: Verdict) -> str:
        parts = listing(label(self.written[part]) for part in np.flatnonzero(verdict.parts))
        return f"{label(self.written[verdict.level])!r} {verdict.reason} {parts}"

    def _remedy(self, file: _File, verdict: Verdict) -> str:
        if verdict.kind == "subtotals":
            own = f"{{{self.name}: {quoted(self.written[verdict.level])}}}"
            if self.role == "unused":
                return f"To read the total alone, {file.sheet.source.setting('where', own)}."
            return f"With where, list the levels of {self.name} that count each person once."
        found = [verdict, *(total for total in self.totals if total.level != verdict.level)]
        levels = ", ".join(dict.fromkeys(quoted(self.written[each.level]) for each in found))
        setting = file.sheet.source.setting("totals", f"{{{self.name}: [{levels}]}}")
        return (
            f"If it counts people whom other rows count too, {setting}, with any other such "
            f"levels. If it does not, leave it off that list, which may be empty."
        )

    def _error(self, verdict: Verdict) -> InputError:
        first = self._first_row(verdict.level)
        assert first is not None
        file, column, row = first
        problem = f"it is not clear what is a total: {column.header} {self._claim(verdict)}."
        return file.sheet.source.error(f"{problem} {self._remedy(file, verdict)}", row)


def _offsets(entries: Sequence[_Entries]) -> Integers:
    return np.cumsum([0, *(found.groups.max(initial=-1) + 1 for found in entries)])


def _ranges(rows: np.ndarray) -> str:
    rows = np.unique(rows)
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    texts = (f"{r[0]}-{r[-1]}" if len(r) > 2 else ", ".join(map(str, r)) for r in runs)
    return f"{'rows' if len(rows) > 1 else 'row'} {listing(texts)}"
