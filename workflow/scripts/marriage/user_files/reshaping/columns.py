"""Which column of the two files holds what."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from marriage.common.errors import InputError
from marriage.common.spelling import closest, column_name, listing, unknown
from marriage.user_files.reading.formats import read_table
from marriage.user_files.table import Column, Source, Table

MOST_TRAITS = 10
SPOUSES = ("husband", "wife")
SAMPLING = ("records", "weight_squares")

_OF_SPOUSE = re.compile(r"(husband|wife)(?:['’]?s)?_(.+)|(.+)_(husband|wife)")
_SINGLES = ("sex", "available", "counterfactual", *SAMPLING)
_MARRIAGES = ("marriages", *SAMPLING)
# A result by type has these columns beside the traits.
_RESERVED = (*_SINGLES, "fitted", "fitted_mirror", "counterfactual_mirror")
_NEAR = 0.8  # how alike a name must be to count as a misspelling
_MEANINGS = {
    "sex": "male or female",
    "available": "everyone who could marry, those who then did included",
    "marriages": "the number of couples",
}


@dataclass(frozen=True)
class Sheet:
    """A table with its columns by name. `count` names the column to add up."""

    table: Table
    columns: dict[str, Column]
    count: str

    @property
    def source(self) -> Source:
        return self.table.source


def read_sheets(
    singles: Source, marriages: Source, by: Sequence[str]
) -> tuple[Sheet, Sheet, list[str]]:
    """The two files, and the traits: the singles' columns that a spouse has too."""
    couple_table = read_table(marriages, lambda row: _score(row, _MARRIAGES, spouses=True))
    couples = _by_name(couple_table)
    people_table = read_table(singles, lambda row: _score(row, _SINGLES, spouses=False))
    people = _by_name(people_table)
    if "sex" not in people and "gender" in people:
        people = {"sex" if name == "gender" else name: people[name] for name in people}
    _require(singles, people, "sex")
    traits = _traits(people, couples, singles, marriages)
    for name in by:
        _check_by(name, traits, (singles, people), (marriages, couples))
    of_spouses = [f"{spouse}_{trait}" for spouse in SPOUSES for trait in traits]
    return (
        _sheet(people_table, people, "available", [*_SINGLES, *traits, *by]),
        _sheet(couple_table, couples, "marriages", [*_MARRIAGES, *of_spouses, *by]),
        traits,
    )


def _check_by(name: str, traits: Sequence[str], *files: tuple[Source, dict[str, Column]]) -> None:
    key = f"config key {files[0][0].key.rpartition('.')[0]}.markets.by"
    if name in traits or _OF_SPOUSE.fullmatch(name):
        raise InputError(
            f"{key}: {name!r} is a trait of the spouses, so it cannot also tell the markets apart. "
            "Name a column that both files have, such as the year or the place of the marriage."
        )
    if name in (*_RESERVED, *_MARRIAGES, "weight", "model", "group"):
        raise InputError(f"{key}: the results use the name {name!r}. Rename that column.")
    for source, columns in files:
        if name not in columns:
            raise source.error(f"{key} names {name!r}, but {unknown('column', name, columns)}")


def _name(header: Any) -> str:
    name = column_name(header)
    match = _OF_SPOUSE.fullmatch(name)
    return f"{match[1] or match[4]}_{match[2] or match[3]}" if match else name


def _score(row: Sequence[Any], roles: Sequence[str], spouses: bool) -> tuple[int, int]:
    """How many names a row has of the file's, or failing any, how many cells."""
    names = {_name(cell) for cell in row if cell is not None} - {""}
    known = [name for name in names if name in (*roles, "weight", "gender")]
    known += [name for name in names if spouses and _OF_SPOUSE.fullmatch(name)]
    # A title such as "Marriages" is one cell, and must not outrank a misspelt header.
    return (len(known), 0) if known and len(names) > 1 else (0, len(names))


def _by_name(table: Table) -> dict[str, Column]:
    source = table.source
    if not len(table.columns[0].rows):
        raise source.error("it has a header but no rows of data.")
    ignored = {_name(header) for header in source.options.get("ignore", [])}
    names = [_name(column.header) for column in table.columns]
    for name in sorted(ignored - set(names)):
        raise source.error(
            f"the config says to ignore a column, but {unknown('column', name, names)}"
        )
    columns: dict[str, Column] = {}
    for name, column in zip(names, table.columns, strict=True):
        if name in columns:
            raise source.error(f"two columns are called {column.header!r}. Rename or remove one.")
        if name not in ignored:
            columns[name] = column
    return columns


def _require(source: Source, columns: dict[str, Column], name: str) -> None:
    if name not in columns:
        match = closest(name, columns)
        hint = f" Is {columns[match].header!r} meant to be it?" if match else ""
        raise source.error(
            f"it needs a column {name!r}: {_MEANINGS[name]}.{hint} "
            f"Its columns are {listing(column.header for column in columns.values())}."
        )


def _traits(
    people: dict[str, Column], couples: dict[str, Column], singles: Source, marriages: Source
) -> list[str]:
    of_spouse = {name: match[2] for name in couples if (match := _OF_SPOUSE.fullmatch(name))}
    for name, trait in of_spouse.items():
        header = couples[name].header
        if trait in _RESERVED:
            raise marriages.error(
                f"{trait!r} cannot be a trait, as the results use that name. Rename the column "
                f"{header!r}, or {marriages.setting('ignore', f'[{header}]')}."
            )
        if trait not in people:
            near = closest(trait, [name for name in people if name not in _SINGLES])
            hint = f"Did you mean {near!r}? " if near else ""
            raise marriages.error(
                f"it has a column {header!r}, but {singles.path} has no column {trait!r}. {hint}"
                f"To leave it out, {marriages.setting('ignore', f'[{header}]')}."
            )
    traits = [name for name in people if name in of_spouse.values()]
    if not traits:
        raise marriages.error(
            f"it needs the columns husband_TRAIT and wife_TRAIT for a trait of {singles.path}, "
            f"as in husband_age and wife_age. Its columns are {listing(couples)}."
        )
    if len(traits) > MOST_TRAITS:
        raise marriages.error(f"it has {len(traits)} traits, and the limit is {MOST_TRAITS}.")
    return traits


def _sheet(table: Table, columns: dict[str, Column], count: str, known: Sequence[str]) -> Sheet:
    source = table.source
    if "weight" in columns and "weight" not in known:
        if clash := [name for name in (count, *SAMPLING) if name in columns]:
            raise source.error(
                f"it has both 'weight', for one record a row, and {clash[0]!r}, for totals. "
                f"Keep one, or {source.setting('ignore', '[weight]')}."
            )
        count = "weight"
    else:
        _require(source, columns, count)
    if len(given := [name for name in SAMPLING if name in columns]) == 1:
        raise source.error(
            "the columns 'records' and 'weight_squares' go together. Add the other one, or "
            f"{source.setting('ignore', f'[{given[0]}]')}."
        )
    unused = [name for name in columns if name not in (*known, count)]
    for name in unused:
        header = columns[name].header
        if match := closest(name, [role for role in known if role not in columns], _NEAR):
            raise source.error(
                f"the column {header!r} is not known. Did you mean {match!r}? "
                f"To leave it out, {source.setting('ignore', f'[{header}]')}."
            )
    if unused:
        source.notes.append(
            f"Not used: {listing(columns[name].header for name in unused)}. A trait needs its "
            "column in the singles file, and the spouses' columns in the marriages file."
        )
    return Sheet(table, {name: columns[name] for name in columns if name not in unused}, count)
