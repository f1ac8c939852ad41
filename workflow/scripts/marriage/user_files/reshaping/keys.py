"""The keys `where` and `recode`, which work on a table of any format and shape."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from marriage.study.traits import label
from marriage.user_files.bands import Band, read_bands
from marriage.user_files.numbers import as_number
from marriage.user_files.reshaping.names import name_of, trait_of
from marriage.user_files.table import Cell, Column, Mask, Source, Table, clean
from marriage.wording.spelling import fold, listing, unknown

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_RANGE = re.compile(r"(\d+) ?(?:[-–] ?(\d+)|\+)")
# YAML reads each of these words as true or as false.
_TRUTHS: dict[str | float, tuple[str | float, ...]] = {
    "true": ("yes", "on", 1.0),
    "false": ("no", "off", 0.0),
}
_MOST_KEPT = 1000  # of a column's values, to show in a message


def with_keys(table: Table) -> Table:
    """The table recoded, with only the rows that `where` picks."""
    table = recoded(table)
    where = Conditions(table.source, "where")
    chosen = where.rows(table)
    where.check()
    return table.where(chosen)


def columns_for(source: Source, key: str, name: str, columns: Sequence[Column]) -> list[Column]:
    """What `name` means under the file's `key`: a column, or both spouses' columns of a trait."""
    ours = name_of(name)
    by_header = [column for column in columns if column.header == name]
    by_name = [column for column in columns if column.name == ours]
    by_trait = [column for column in columns if trait_of(column.name) == ours]
    loosely = [column for column in columns if name_of(column.header) == ours]
    order = (by_trait, by_header) if key in ("recode", "totals") else (by_header, by_name, by_trait)
    if found := next(filter(None, (*order, by_name, loosely)), None):
        return found
    problem = unknown("column", name, dict.fromkeys(column.header for column in columns))
    raise source.error(f"config key {source.key}.{key} names a column, but {problem}")


def recoded(table: Table) -> Table:
    source = table.source
    new: dict[int, Column] = {}
    for name, mapping in source.options.get("recode", {}).items():
        for column in columns_for(source, "recode", name, table.columns):
            new[id(column)] = _recoded(new.get(id(column), column), mapping)
    return replace(table, columns=[new.get(id(column), column) for column in table.columns])


def is_among(column: Column, wanted: Any) -> list[bool]:
    """Which values are `wanted`, as the file has them or else as they were recoded."""
    forms = _forms(wanted)
    found = [_form(value) in forms for value in column.written]
    # If 2 was recoded to something else, then 2 is the file's code and not also the new one.
    if any(_form(v) not in forms for v, hit in zip(column.values, found, strict=True) if hit):
        return found
    return [hit or _form(v) in forms for v, hit in zip(column.values, found, strict=True)]


@dataclass
class Conditions:
    """Those under a file's `key`. Call `rows` on each batch of the file, and then `check`.

    Columns whose names begin with `exempt` need not meet them.
    """

    source: Source
    key: str
    exempt: str | None = None
    _met: dict[tuple[str, str], bool] = field(default_factory=dict)
    _seen: dict[str, dict[str, None]] = field(default_factory=dict)
    _any_row: bool = False

    @property
    def _entries(self) -> Mapping[str, Any]:
        return self.source.options.get(self.key, {})

    def rows(self, table: Table) -> Mask:
        chosen = np.ones(len(table.rows), dtype=bool)
        for name, condition in self._entries.items():
            for column in columns_for(self.source, self.key, name, table.columns):
                if self.exempt and column.name.startswith(self.exempt):
                    continue
                chosen &= column.rows_with(self._meeting(name, column, condition))
                if len(seen := self._seen.setdefault(name, {})) < _MOST_KEPT:
                    seen |= dict.fromkeys(map(label, column.values[:_MOST_KEPT]))
        self._any_row |= bool(chosen.any())
        return chosen

    def check(self, complete: bool = True) -> None:
        """Refuse a condition that no row meets. If `complete`, warn of each value that none has."""
        key = f"config key {self.source.key}.{self.key}"
        for name in self._entries:
            met = {value: hit for (column, value), hit in self._met.items() if column == name}
            if absent := [value for value, hit in met.items() if not hit]:
                problem = unknown(name, absent[0], self._seen[name])
                if len(absent) == len(met):
                    raise self.source.error(f"{key}: {problem}")
                if complete:
                    self.source.warnings.append(f"Under {self.key}, {problem}")
        if not self._any_row:
            values = "; ".join(f"{name} has {listing(seen)}" for name, seen in self._seen.items())
            raise self.source.error(f"no row meets all the conditions of {key} ({values}).")

    def _meeting(self, name: str, column: Column, condition: Any) -> Mask:
        if not isinstance(condition, Mapping):
            chosen = np.zeros(len(column.values), dtype=bool)
            for value in _as_list(condition):
                found, entry = np.array(is_among(column, value), bool), (name, label(clean(value)))
                self._met[entry] = self._met.get(entry, False) or bool(found.any())
                chosen |= found
            return chosen
        chosen = np.ones(len(column.values), dtype=bool)
        if condition.keys() & {"from", "to"}:
            chosen &= _within(column, *(self._bound(name, condition, end) for end in (0, 1)))
        for value in _as_list(condition.get("not", [])):
            chosen &= ~np.array(is_among(column, value), dtype=bool)
        return chosen

    def _bound(self, name: str, condition: Mapping[str, Any], end: int) -> float:
        bound = condition.get(("from", "to")[end], (-np.inf, np.inf)[end])
        if not isinstance(bound, str):
            return bound
        if band := read_bands([bound], "age").get(bound):
            return _span(band)[end]
        raise self.source.error(
            f"config key {self.source.key}.{self.key}.{name}: from and to need numbers or bands, "
            f"not {bound!r}. List the values that you mean."
        )


def _span(band: Band) -> tuple[float, float]:
    return band.start, max(band.start, min(band.last, band.end - 1))


def _within(column: Column, low: float, high: float) -> Mask:
    """Numbers, and bands that lie wholly in the range. The file's own come before recoded ones."""
    spans = np.full((len(column.values), 2), np.nan)
    # Codes 1, 2, … that stand for bands are no ages, while single years recoded to bands are.
    for values in (column.values, column.written):
        bands = read_bands(map(label, values), trait_of(column.name))
        for place, value in enumerate(values):
            band, number = bands.get(label(value)), as_number(value)
            span = _span(band) if band else (number, number)
            span = span if np.isnan(number) else (number, number)
            known = spans[place]
            if np.isnan(known[0]) or known[0] <= span[0] <= span[1] <= known[1]:
                spans[place] = span
    return (spans[:, 0] >= low) & (spans[:, 1] <= high)


def _recoded(column: Column, mapping: Mapping[str, Any]) -> Column:
    exact = {fold(str(old)): new for old, new in mapping.items()}
    loose = {form: new for old, new in mapping.items() for form in _forms(old)}
    ranges = [(match, new) for old, new in exact.items() if (match := _RANGE.fullmatch(old))]

    def recode(written: Cell, value: Cell) -> Cell:
        for old in (written, value):
            new = exact.get(fold(label(old)), loose.get(_form(old)))
            if new is not None:
                return clean(new)
        number = as_number(written) if ranges else np.nan
        inside = (new for m, new in ranges if int(m[1]) <= number < float(m[2] or "inf") + 1)
        return clean(next(inside, value))

    values = list(map(recode, column.written, column.values))
    return replace(column, values=values, originals=column.written)


def _form(value: Cell) -> str | float:
    """What 1, 1.0 and 01 have in common, or two spellings of a label."""
    if not isinstance(value, str):
        return value
    return float(text) if _NUMBER.fullmatch(text := fold(value)) else text


def _forms(wanted: Any) -> tuple[str | float, ...]:
    form = _form(clean(wanted))
    return (form, *_TRUTHS.get(form, ()))


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
