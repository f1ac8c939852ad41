"""A study's files, in whichever shape, as the two tidy tables."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from marriage.errors import InputError
from marriage.user_files.cells import categorical, clean
from marriage.user_files.reading.formats import read_table
from marriage.user_files.reading.rows import NO_ROWS
from marriage.user_files.reshaping.advice import advice
from marriage.user_files.reshaping.columns import (
    TidyTable,
    assign_roles,
    header_score,
    with_sex_column,
)
from marriage.user_files.reshaping.crosstable import LevelsError, Shape, read_cross_table
from marriage.user_files.reshaping.margins import singles_table, split_margins
from marriage.user_files.reshaping.names import name_of, repeated_column, with_names
from marriage.user_files.reshaping.people import read_people
from marriage.user_files.reshaping.where import recoded_and_filtered
from marriage.user_files.source import SHEET, Declared, Source
from marriage.user_files.table import Table, stack
from marriage.wording.spelling import fold


def read_tidy_tables(
    settings: Mapping[str, Any], key: str, by: Sequence[str], traits: Mapping[str, Declared]
) -> tuple[TidyTable, TidyTable, list[str]]:
    """The singles, the marriages and the traits' names, of the study at `key` in the config."""

    def source(name: str) -> Source:
        path = str(Path(settings[name]["path"]).expanduser())
        return Source(path, f"{key}.{name}", settings[name], traits)

    if "people" in settings:
        return assign_roles(*read_people(source("people"), by), by)
    couples = source("marriages")
    if "margins" in settings["singles"]:
        return assign_roles(*_with_margins(couples, by), by)
    people = source("singles")
    try:
        marriages = _read(couples, by, of_couples=True)
        return assign_roles(_read(people, by, of_couples=False), marriages, by)
    except InputError as error:
        # A file that fails as a long table may have a shape that needs keys of its own.
        if shapes := advice(people, couples, despite_keys=isinstance(error, LevelsError)):
            raise InputError(f"{shapes}\nAs the config stands, {error}") from None
        raise


def _read(source: Source, by: Sequence[str], of_couples: bool) -> Table:
    """A row for each type or pair of types, or for each person or couple."""
    count, shape = "marriages" if of_couples else "available", Shape.of(source)

    def read(sheet: Source) -> Table:
        if shape:
            return read_cross_table(sheet, shape, by, of_couples).long(count)
        table = with_names(read_table(sheet, header_score(sheet, of_couples)), count)
        if not len(table):
            raise sheet.error(NO_ROWS)
        return table

    table = _stacked(source, [read(sheet) for sheet in _sheets(source)])
    return recoded_and_filtered(table if of_couples else with_sex_column(table))


def _with_margins(source: Source, by: Sequence[str]) -> tuple[Table, Table]:
    shape = Shape.of(source)
    assert shape is not None
    parts = (
        split_margins(read_cross_table(sheet, shape, by, of_couples=True, margins=True), shape)
        for sheet in _sheets(source)
    )
    marriages, men, women = (_stacked(source, tables) for tables in zip(*parts, strict=True))
    marriages = recoded_and_filtered(marriages)
    return singles_table(men, women), marriages


def _sheets(source: Source) -> list[Source]:
    """The file once for each of `sheets`, or else just once."""
    names = [
        name for sheets in source.options.get("sheets", {}).values() for name in sheets.values()
    ]
    for place, name in enumerate(names):
        if fold(name) in map(fold, names[:place]):
            raise InputError(
                f"config key {source.key}.sheets names the sheet {name!r} twice. Give each value a "
                "sheet of its own."
            )
    return [replace(source, options={**source.options, "sheet": n}) for n in names] or [source]


def _stacked(source: Source, tables: Sequence[Table]) -> Table:
    """The tables of `sheets` as one, with the column that tells them apart."""
    if "sheets" not in source.options:
        return tables[0]
    ((header, sheets),) = source.options["sheets"].items()
    name, labelled = name_of(header), []
    for number, (value, table) in enumerate(zip(sheets, tables, strict=True), 1):
        if name in table.names:
            raise repeated_column(table.source, header)
        if odd := set(table.names) ^ set(tables[0].names):
            problem = f"of this sheet and the first, only one has the column {min(odd)!r}."
            raise table.source.error(f"{problem} Give all the sheets the same headers.")
        table = table.with_column(name, categorical([clean(value)] * len(table)))
        data, written = (
            f.set_axis(table.rows + SHEET * number) for f in (table.data, table.written)
        )
        labelled.append(replace(table, source=source, data=data, written=written))
    return stack(*labelled)
