"""Which column of the two files holds what."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from marriage.errors import InputError
from marriage.study.traits import SEXES
from marriage.user_files.reshaping.names import OF_SPOUSE, SPOUSES, mentioned, name_of, sex_of
from marriage.user_files.table import Column, Mask, Score, Source, Table, column_of, stacked
from marriage.wording.spelling import closest, listing, unknown

MOST_TRAITS = 10
SAMPLING = ("records", "weight_squares")

_SINGLES = ("sex", "available", "counterfactual", *SAMPLING)
_MARRIAGES = ("marriages", *SAMPLING)
# A result by type has these columns beside the traits.
_RESERVED = (*_SINGLES, "fitted", "fitted_mirror", "counterfactual_mirror")
# The results with `by` columns have these too.
_BESIDE_MARKETS = re.compile(
    "(model|group|trait|husband|wife|couples|men|women|alpha|gamma|joint_utility|t|kappa|branch"
    "|change|percent|se|lower|upper|identified|converged|mirror|undefined|draw|draws|failed"
    "|men_elasticity|observed|forecast|supplies|surplus|left_out)(_mirror)?"
)
_NEAR = 0.8  # how alike a name must be to count as a misspelling
_MEANINGS = {
    "sex": "male or female",
    "available": "everyone who could marry, those who then did included",
    "marriages": "the number of couples",
}


@dataclass(frozen=True)
class Sheet:
    """A table with the columns that are used, by name. `count` names the column to add up.

    `merged` says that rows repeat a type for a reason that the user has been told.
    """

    table: Table
    used: tuple[str, ...]
    count: str
    merged: bool = False

    @property
    def source(self) -> Source:
        return self.table.source

    @property
    def columns(self) -> dict[str, Column]:
        return {column.name: column for column in self.table.columns if column.name in self.used}

    @property
    def unused(self) -> list[Column]:
        return [column for column in self.table.columns if column.name not in self.used]

    def where(self, chosen: Mask) -> "Sheet":
        return replace(self, table=self.table.where(chosen))


def assign_roles(
    singles: Table, marriages: Table, by: Sequence[str]
) -> tuple[Sheet, Sheet, list[str]]:
    """The two tables, and the traits: the singles' columns that a spouse has too."""
    couples, people = _by_name(marriages), _by_name(singles)
    _require(singles.source, people, "sex")
    traits = _traits(people, couples, singles.source, marriages.source)
    for name in by:
        _check_by(name, traits, (singles.source, people), (marriages.source, couples))
    of_spouses = [f"{spouse}_{trait}" for spouse in SPOUSES for trait in traits]
    return (
        _sheet(singles, people, "available", [*_SINGLES, *traits, *by]),
        _sheet(marriages, couples, "marriages", [*_MARRIAGES, *of_spouses, *by]),
        traits,
    )


def header_score(source: Source, of_couples: bool) -> Score:
    """How many names a row has of the file's, or failing any, how many cells."""
    roles = {*(_MARRIAGES if of_couples else _SINGLES), "weight", "gender", *mentioned(source)}

    def score(row: Sequence[Any]) -> tuple[int, int]:
        names = {name_of(cell) for cell in row if cell is not None} - {""}
        known = [n for n in names if n in roles or (of_couples and OF_SPOUSE.fullmatch(n))]
        if len(known) < 2 and not of_couples and {0, 1} <= set(map(sex_of, names)):
            return 1, 1
        # A title such as "Marriages" is one cell, and must not outrank a misspelt header.
        return (len(known), 0) if known and len(names) > 1 else (0, len(names))

    return score


def with_sex_column(table: Table) -> Table:
    """A table with a column of men and one of women, as one with `sex` and `available`."""
    counts = sorted((c for c in table.columns if sex_of(c.name) >= 0), key=lambda c: sex_of(c.name))
    if [sex_of(c.name) for c in counts] != [0, 1] or "sex" in [c.name for c in table.columns]:
        return table
    men, women = counts
    table.source.notes.append(
        f"The columns {men.header} and {women.header} were taken as everyone who could marry, "
        "those who then did included."
    )
    rows = np.tile(table.rows, 2).astype(int)
    sexes = column_of(table.source, "sex", np.repeat(SEXES, len(men.rows)).tolist(), rows)
    available = replace(stacked("available", men, women), header=f"{men.header} or {women.header}")
    others = (c for c in table.columns if sex_of(c.name) < 0)
    twice = [replace(column, codes=np.tile(column.codes, 2), rows=rows) for column in others]
    return replace(table, columns=[sexes, *twice, available])


def ignored(source: Source, column: Column) -> bool:
    names = set(map(name_of, source.options.get("ignore", [])))
    return bool(names & {column.name, name_of(column.header)})


def _check_by(name: str, traits: Sequence[str], *files: tuple[Source, dict[str, Column]]) -> None:
    key = f"config key {files[0][0].key.rpartition('.')[0]}.markets.by"
    if name in traits or OF_SPOUSE.fullmatch(name):
        raise InputError(
            f"{key}: {name!r} is a trait of the spouses, so it cannot also tell the markets apart. "
            "Name a column that both files have, such as the year or the place of the marriage."
        )
    if name in (*_RESERVED, *_MARRIAGES, "weight") or _BESIDE_MARKETS.fullmatch(name):
        raise InputError(f"{key}: the results use the name {name!r}. Rename that column.")
    for source, columns in files:
        if name not in columns:
            raise source.error(f"{key} names {name!r}, but {unknown('column', name, columns)}")


def _by_name(table: Table) -> dict[str, Column]:
    source = table.source
    names = [name for column in table.columns for name in (column.name, name_of(column.header))]
    for name in sorted(set(map(name_of, source.options.get("ignore", []))) - set(names)):
        problem = unknown("column", name, dict.fromkeys(names))
        raise source.error(f"the config says to ignore a column, but {problem}")
    columns: dict[str, Column] = {}
    for column in table.columns:
        if column.name in columns:
            raise source.error(f"two columns are called {column.header!r}. Rename or remove one.")
        if not ignored(source, column):
            columns[column.name] = column
    return columns


def _require(source: Source, columns: dict[str, Column], name: str) -> None:
    if name not in columns:
        match = closest(name, columns)
        hint = f" Is {columns[match].header!r} meant to be it?" if match else ""
        remedy = source.setting("columns", f"{{{name}: HEADER}}")
        raise source.error(
            f"it needs a column {name!r}: {_MEANINGS[name]}.{hint} "
            f"Its columns are {listing(column.header for column in columns.values())}. "
            f"If one of them holds just that, {remedy}."
        )


def _traits(
    people: dict[str, Column], couples: dict[str, Column], singles: Source, marriages: Source
) -> list[str]:
    of_spouse = {name: match[2] for name in couples if (match := OF_SPOUSE.fullmatch(name))}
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
            rename = singles.setting("columns", f"{{{trait}: HEADER}}")
            raise marriages.error(
                f"it has a column {header!r}, but {singles.path} has no column {trait!r}. {hint}"
                f"If it has another header there, {rename}. "
                f"To leave it out, {marriages.setting('ignore', f'[{header}]')}."
            )
    traits = [name for name in people if name in of_spouse.values()]
    if not traits:
        trait = next((name for name in people if name not in _RESERVED), "TRAIT")
        names = f"{{husband_{trait}: HEADER, wife_{trait}: HEADER, marriages: HEADER}}"
        raise marriages.error(
            f"it needs the columns husband_TRAIT and wife_TRAIT for a trait of {singles.path}, "
            f"as in husband_age and wife_age. Its columns are "
            f"{listing(column.header for column in couples.values())}. To name them, "
            f"{marriages.setting('columns', names)}."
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
    if "records" in columns and "weight_squares" not in columns:
        raise source.error(
            "the columns 'records' and 'weight_squares' go together. Add the other one, or "
            f"{source.setting('ignore', '[records]')}."
        )
    unused = [name for name in columns if name not in (*known, count)]
    for name in unused:
        header = columns[name].header
        if match := closest(name, [role for role in known if role not in columns], _NEAR):
            raise source.error(
                f"the column {header!r} is not known. Did you mean {match!r}? "
                f"To leave it out, {source.setting('ignore', f'[{header}]')}."
            )
    picked = set(map(name_of, source.options.get("where", {})))
    if idle := [columns[n].header for n in unused if not picked & {n, name_of(columns[n].header)}]:
        source.notes.append(
            f"Not used: {listing(idle)}. A trait needs its "
            "column in the singles file, and the spouses' columns in the marriages file."
        )
    return Sheet(table, tuple(name for name in columns if name not in unused), count)
