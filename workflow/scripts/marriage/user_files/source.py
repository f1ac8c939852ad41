"""A user's file: its entry in the config, and what reading it has shown."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from marriage.errors import InputError
from marriage.study.traits import label
from marriage.user_files.cells import DECLARED_MISSING, Cell, clean

# A position is one number for a row, a cross-table's column and one of `sheets`. Each counts from
# 1, so a long table's position is just its row.
COLUMN, SHEET = 2**32, 2**52

# A trait's kind, or its levels from low to high.
Declared = str | Sequence[Cell]


@dataclass(frozen=True)
class Codebook:
    """What a file declares of one column.

    `missing` has the ranges of codes, ends included, that stand for no value. `order` has the codes
    from low to high, if they have an order. `holds_counts` marks the values of a PC-Axis file.
    """

    labels: Mapping[Cell, str] = field(default_factory=dict)
    missing: Sequence[tuple[Any, Any]] = ()
    order: Sequence[Cell] = ()
    holds_counts: bool = False

    def value(self, code: Cell) -> Cell:
        for low, high in self.missing:
            if isinstance(low, str) == isinstance(code, str) and low <= code <= high:
                return DECLARED_MISSING
        return clean(self.labels[code]) if code in self.labels else code


@dataclass
class Source:
    """A file, whose entry in the config is `options`, at `key`. `traits` is its study's key.

    Reading fills in the rest: what the user should know of the file, a text file's `delimiter`, a
    cross-table's `cells`, by header its `codebooks`, and by trait the levels' declared `orders` and
    `shared_labels`.
    """

    path: str
    key: str
    options: Mapping[str, Any]
    traits: Mapping[str, Declared]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    delimiter: str | None = None
    cells: str = ""
    codebooks: dict[str, Codebook] = field(default_factory=dict)
    orders: dict[str, list[Cell]] = field(default_factory=dict)
    # From a label with its code, as in "Other (12)", to the code and the label.
    shared_labels: dict[str, dict[Cell, tuple[Cell, Cell]]] = field(default_factory=dict)

    @property
    def study_key(self) -> str:
        return self.key.rpartition(".")[0]

    def error(self, problem: str, position: int | None = None) -> InputError:
        sheet, rest = divmod(int(position or 0), SHEET)
        column, row = divmod(rest, COLUMN)
        place = self.path
        for sheets in self.options.get("sheets", {}).values():
            if name := list(sheets.values())[sheet - 1] if sheet else self.options.get("sheet"):
                place += f", sheet {name}"
        if position is not None:
            place += f", row {row}"
        if column:
            place += f", cell {letters(column - 1)}{row}"
        return InputError(f"{place}: {problem}")

    def setting(self, option: str, value: str) -> str:
        """How to give this file an option, as a remedy that keeps what the config has already."""
        if not self.options.keys() - {"path"}:
            return f"set {self.key} to {{path: {plain(self.path)}, {option}: {value}}}"
        key, present = self.key, self.options
        while isinstance(present, Mapping) and option in present:
            key, present = f"{key}.{option}", present[option]
            if not value.startswith(("[", "{")):
                return f"set {key} to {value}"
            if not (inner := re.fullmatch(r"\{([^:]+): ([\[{].*)\}", value)):
                return f"add {value} to {key}"
            option, value = inner.groups()
        return f"add {option}: {value} under {key}"

    def how_to_leave_out(self, name: str, *values: Cell) -> str:
        """The remedy for the rows that have these values in a column, for either spouse."""
        trait, listed = re.sub("^(husband|wife)_", "", name), ", ".join(map(quoted, values))
        return self.setting("where", f"{{{trait}: {{not: [{listed}]}}}}")

    def how_to_ignore(self, header: str) -> str:
        return self.setting("ignore", f"[{header}]")

    def remarks(self) -> list[str]:
        """The warnings and notes, as provenance.json holds them."""
        name = Path(self.path).name
        warnings = [f"Warning: In {name}: {text}" for text in self.warnings]
        return [*warnings, *(f"{name}: {text}" for text in self.notes)]


def quoted(value: Cell) -> str:
    """A value as a config file needs it."""
    return "'{}'".format(value.replace("'", "''")) if isinstance(value, str) else label(value)


def plain(name: str) -> str:
    """A header, a sheet or a path, in quotes only if a config file needs them."""
    return name if re.fullmatch(r"[\w/.][\w/. -]*", name) else quoted(name)


def letters(column: int) -> str:
    """The name that a spreadsheet gives a column, which is counted from 0."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)
