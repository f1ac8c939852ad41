"""Leaving out the rows of totals and subtotals, which would count people twice."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pandas as pd

from marriage.arrays import Integers, Mask
from marriage.errors import InputError
from marriage.study.traits import label
from marriage.user_files.bands import Band, read_bands
from marriage.user_files.cells import YEAR, Cell, categorical, clean, distinct, folded, has_year
from marriage.user_files.checking.dimensions import Dimensions, level_codes, level_names
from marriage.user_files.checking.sums import Counts, rounding_unit
from marriage.user_files.checking.verdicts import Judge, Verdict
from marriage.user_files.numbers import as_number, is_number, read_counts
from marriage.user_files.reshaping.codebooks import declared_order
from marriage.user_files.reshaping.columns import TidyTable
from marriage.user_files.reshaping.names import columns_for, sex_of, trait_of
from marriage.user_files.reshaping.where import rows_equal_to
from marriage.user_files.source import COLUMN, quoted
from marriage.wording.spelling import short_list

Role = Literal["sex", "market", "trait", "unused"]


def without_totals(
    people: TidyTable,
    couples: TidyTable,
    traits: Sequence[str],
    by: Sequence[str],
) -> tuple[TidyTable, TidyTable]:
    """The levels of a trait under `traits` are taken as real unless the arithmetic is sure.

    Even then, a level that the config or a file lists is not left out unasked.
    """
    declared = people.source.traits
    files = [_File(people), _File(couples)]
    stated = [entry for file in files for entry in file.stated()]
    for file in files:
        for trait, levels in stated:
            file.leave_out_stated(trait, levels)
    # Records have no totals among them.
    summed = [file for file in files if not file.table.has_records]
    variables = [
        _Variable(name, {file: [name]}, "unused")
        for file in summed
        for name in file.dimensions.extra
    ]
    roles: dict[str, Role] = {"sex": "sex"}
    roles |= dict.fromkeys(by, "market")
    roles |= dict.fromkeys(traits, "trait")
    for name, role in roles.items():
        if columns := {file: names for file in summed if (names := file.table.columns_of(name))}:
            variables.append(_Variable(name, columns, role))
    variables = [found for found in variables if trait_of(found.name) not in dict(stated)]
    for variable in variables:
        listed = declared.get(variable.name) or declared_order(people, couples, variable.name)
        variable.listed = set() if isinstance(listed, str) else set(map(folded, listed))
        variable.leave_out_wide_bands()
        variable.leave_out_totals()
    for variable in variables:
        variable.leave_out_joint_totals()
    for variable in variables:
        variable.report(variable.name in declared)
    return files[0].result(), files[1].result()


class _File:
    """One of the two tables, with the rows that are `kept` so far."""

    def __init__(self, table: TidyTable) -> None:
        self.counts = read_counts(table, table.count)
        # Read once, while a total's digits may still show which the decimal mark is.
        values, places = np.unique(self.counts, return_inverse=True)
        self.table = table.with_column(table.count, categorical(values.tolist(), places))
        self.source = table.source
        self.unit = rounding_unit(values)
        self.dimensions = Dimensions(self.table)
        self.kept = np.ones(len(table), dtype=bool)

    def stated(self) -> Iterator[tuple[str, list[Cell]]]:
        """The key `totals`, by our names for the columns."""
        for wanted, levels in self.source.options.get("totals", {}).items():
            name = columns_for(self.table, "totals", wanted)[0]
            yield trait_of(name), [clean(level) for level in levels]

    def leave_out_stated(self, trait: str, levels: list[Cell]) -> None:
        for name in self.table.names:
            if trait_of(name) == trait:
                for level in levels:
                    rows = rows_equal_to(self.table, name, level)
                    self.leave_out(rows, name, f"{quoted(level)}, as the config says")

    def leave_out(self, rows: Mask, name: str, what: str) -> None:
        rows = rows & self.kept
        if rows.any():
            self.kept &= ~rows
            place, header = _ranges(self.table.rows[rows]), self.table.headers[name]
            self.source.notes.append(f"Left out as a total ({place}): {header} {what}.")

    def result(self) -> TidyTable:
        if not self.kept.any():
            raise self.source.error("all its rows are totals. Check the key totals.")
        return self.table.where(self.kept)


@dataclass(frozen=True)
class _Entries:
    """Some of a file's rows, with their group and their level in one column."""

    file: _File
    column: str
    rows: Integers
    groups: Integers
    levels: Integers


class _Variable:
    """A column of one file, or a trait or market in all the `columns` that hold it.

    Its levels are numbered alike in all of them. `levels` has each row's, by file and column.
    """

    def __init__(self, name: str, columns: dict[_File, list[str]], role: Role) -> None:
        self.name, self.columns, self.role = name, columns, role
        found = {
            (file, column): level_names(file.table, column)
            for file, names in columns.items()
            for column in names
        }
        shown = {
            (folded(written), folded(value)): (written, value)
            for pairs, _ in found.values()
            for written, value in pairs
        }
        number = {key: level for level, key in enumerate(sorted(shown))}
        self.written = [shown[key][0] for key in number]
        self.labels = [label(shown[key][1]) for key in number]
        self.levels: dict[tuple[_File, str], Integers] = {}
        for key, (pairs, places) in found.items():
            levels = [number[folded(written), folded(value)] for written, value in pairs]
            self.levels[key] = np.array(levels, dtype=int)[places]
        self.all_numbers = all(map(is_number, {*self.written, *self.labels}))
        self.listed: set[str] = set()
        self.verdicts: list[Verdict] = []
        self.totals: list[Verdict] = []

    def leave_out_wide_bands(self) -> None:
        """A band is a subtotal of the bands within it, if it is their sum. Each sex has its own."""
        if self.all_numbers:
            return
        for (file, column), levels in self.levels.items():
            sides = np.zeros(len(levels), dtype=int)
            if self.role == "trait" and "sex" in file.table.used:
                sides = level_codes(file.table, "sex")
            for side in np.unique(sides):
                bands = self._bands(np.unique(levels[sides == side]))
                wide = [level for level, band in bands.items() if band.first < band.last]
                if wide and (file.kept & (sides == side)).any():
                    self._leave_out_bands(self._entries(file, column, sides == side), bands, wide)

    def leave_out_totals(self) -> None:
        self._judge(apart={key: [] for key in self.levels})

    def leave_out_joint_totals(self) -> None:
        """A row such as `Total, Total` has no parts in either column alone."""
        apart = {(file, column): self._companions(file, column) for file, column in self.levels}
        if any(apart.values()):
            self._judge(apart)

    def report(self, declared: bool) -> None:
        """Stop for what may be a total, and for a total that has no parts to stand for it."""
        for verdict in self.totals:
            if self.role != "unused" and self._first_row(verdict.level):
                reason = "has no parts beside it here, though elsewhere it is the sum of"
                raise self._error(replace(verdict, reason=reason))
        for verdict in self.verdicts:
            first = self._first_row(verdict.level)
            if first is None or verdict.kind == "total":
                continue
            if verdict.kind == "subtotals" or (verdict.kind == "doubt" and not declared):
                raise self._error(verdict)
            file, header, _ = first
            remedy = self._remedy(file, verdict)
            file.source.warnings.append(
                f"{header} {self._claim(verdict)}, and was kept as a level. {remedy}"
            )

    def _judge(self, apart: dict[tuple[_File, str], list[str]]) -> None:
        """Find the totals and leave them out, with the columns `apart` not dividing the groups."""
        entries = [
            [self._entries(file, column, apart=apart[file, column]) for column in names]
            for file, names in self.columns.items()
        ]
        files = [self._counts(found) for found in entries]
        judge = Judge(files, self.labels, self._exempt(), of_types=self.role == "trait")
        self.verdicts = judge.verdicts()
        totals = [verdict for verdict in self.verdicts if verdict.kind == "total"]
        for verdict in totals:
            listed = folded(self.labels[verdict.level]) in self.listed
            if listed and not judge.reads_like_total(verdict.level):
                raise self._error(replace(verdict, reason="is a declared level, but the sum of"))
        for counts, found in zip(files, entries, strict=True):
            for verdict in totals:
                self._leave_out(verdict, counts, found)
        self.totals += totals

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
        self, file: _File, column: str, chosen: Mask | bool = True, apart: Sequence[str] = ()
    ) -> _Entries:
        rows = np.flatnonzero(file.kept & chosen)
        others = [name for name in file.dimensions.keys if name not in (column, *apart)]
        groups = pd.factorize(file.dimensions.groups(others)[rows])[0]
        return _Entries(file, column, rows, groups, self.levels[file, column][rows])

    def _counts(self, entries: list[_Entries]) -> Counts:
        """Of one file, in which the wives' groups follow the husbands'."""
        file, starts = entries[0].file, _offsets(entries)
        groups = np.concatenate(
            [e.groups + start for e, start in zip(entries, starts, strict=False)]
        )
        levels = np.concatenate([found.levels for found in entries])
        counts = np.concatenate([file.counts[found.rows] for found in entries])
        return Counts(groups, levels, counts, len(self.labels), file.unit)

    def _companions(self, file: _File, column: str) -> list[str]:
        """The columns whose values beside this one's largest level occur beside no other.

        A sex or a year is no total, though it may well have levels of its own, or lack the trait.
        """
        levels = self.levels[file, column][file.kept]
        largest = levels == np.argmax(np.bincount(levels, file.counts[file.kept], 1))
        if largest.all():
            return []
        found = []
        for other in file.dimensions.keys:
            if other == column:
                continue
            texts = map(label, distinct(file.table[other].iloc[np.flatnonzero(file.kept)[largest]]))
            if other == "sex" and other in file.table.used:
                real = any(sex_of(text) >= 0 for text in texts)
            else:
                real = any(map(YEAR.fullmatch, texts))
            codes = file.table.written[other].array.codes[file.kept]
            if not real and not np.isin(codes[~largest], codes[largest]).any():
                found.append(other)
        return found

    def _bands(self, levels: Sequence[int] | Integers) -> dict[int, Band]:
        """As the file has them, or as recoded where it has mere codes."""
        trait = trait_of(self.name)
        written = read_bands((label(self.written[level]) for level in levels), trait)
        recoded = read_bands((self.labels[level] for level in levels), trait)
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
        exempt = np.array([has_year(text) for text in self.labels])
        if exempt.sum() < len(exempt) - 1:  # then they are codes that happen to look like years
            exempt[:] = False
        if not self.all_numbers:
            for level, band in self._bands(range(len(numbers))).items():
                exempt[level] |= np.isnan(numbers[level]) and not band.guessed
        if self.role == "sex":
            exempt |= [sex_of(text) >= 0 for text in self.labels]
        return exempt

    def _first_row(self, level: int) -> tuple[_File, str, int] | None:
        """The file, the header and the row of the first kept cell with this level."""
        for (file, column), levels in self.levels.items():
            if len(rows := file.table.rows[file.kept & (levels == level)]):
                return file, file.table.headers[column], int(rows[0])
        return None

    def _claim(self, verdict: Verdict) -> str:
        parts = short_list(label(self.written[part]) for part in np.flatnonzero(verdict.parts))
        return f"{label(self.written[verdict.level])!r} {verdict.reason} {parts}"

    def _remedy(self, file: _File, verdict: Verdict) -> str:
        if verdict.kind == "subtotals":
            own = f"{{{self.name}: {quoted(self.written[verdict.level])}}}"
            if self.role == "unused":
                return f"To read the total alone, {file.source.setting('where', own)}."
            return f"With where, list the levels of {self.name} that count each person once."
        found = [verdict, *(total for total in self.totals if total.level != verdict.level)]
        levels = list(dict.fromkeys(quoted(self.written[each.level]) for each in found))

        def totals(listed: list[str]) -> str:
            return file.source.setting("totals", f"{{{self.name}: [{', '.join(listed)}]}}")

        return (
            f"If it counts people whom other rows count too, {totals(levels)}, with any other such "
            f"levels. If it does not, {totals(levels[1:])}."
        )

    def _error(self, verdict: Verdict) -> InputError:
        first = self._first_row(verdict.level)
        assert first is not None
        file, header, row = first
        problem = f"it is not clear what is a total: {header} {self._claim(verdict)}."
        return file.source.error(f"{problem} {self._remedy(file, verdict)}", row)


def _offsets(entries: Sequence[_Entries]) -> Integers:
    return np.cumsum([0, *(found.groups.max(initial=-1) + 1 for found in entries)])


def _ranges(rows: Integers) -> str:
    rows = np.unique(rows % COLUMN)
    runs = np.split(rows, np.flatnonzero(np.diff(rows) > 1) + 1)
    texts = (f"{r[0]}-{r[-1]}" if len(r) > 2 else ", ".join(map(str, r)) for r in runs)
    return f"{'rows' if len(rows) > 1 else 'row'} {short_list(texts)}"
