"""A study's files, in whichever shape, as the two tidy tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from marriage.errors import InputError
from marriage.user_files.reading.formats import read_table
from marriage.user_files.reading.rows import NO_ROWS
from marriage.user_files.reshaping.advice import advice
from marriage.user_files.reshaping.columns import (
    TidyTable,
    assign_roles,
    header_score,
    with_sex_column,
)
from marriage.user_files.reshaping.matrix import read_matrix
from marriage.user_files.reshaping.names import with_names
from marriage.user_files.reshaping.people import read_people
from marriage.user_files.reshaping.where import recoded_and_filtered
from marriage.user_files.source import Source
from marriage.user_files.table import Table


def read_tidy_tables(
    settings: Mapping[str, Any], key: str, by: Sequence[str]
) -> tuple[TidyTable, TidyTable, list[str]]:
    """The singles, the marriages and the traits' names, of the study at `key` in the config."""

    def source(name: str) -> Source:
        return Source(
            str(Path(settings[name]["path"]).expanduser()), f"{key}.{name}", settings[name]
        )

    if "people" in settings:
        return assign_roles(*read_people(source("people"), by), by)
    couples = source("marriages")
    people = None if "margins" in settings["singles"] else source("singles")
    is_matrix = "matrix" in couples.options
    singles = None
    if is_matrix:
        marriages, singles = read_matrix(couples, by, with_margins=people is None)
    try:
        if not is_matrix:
            marriages = _read_long(couples, of_couples=True)
        if people:
            singles = _read_long(people, of_couples=False)
        assert singles is not None
        return assign_roles(singles, marriages, by)
    except InputError as error:
        # A file that fails as a long table may have a shape that needs keys of its own.
        hint = "" if is_matrix else advice(couples, of_couples=True)
        if people and not hint:
            hint = advice(people, of_couples=False)
        raise InputError(f"{error}{hint}") from None


def _read_long(source: Source, of_couples: bool) -> Table:
    """A table with a header, and a row for each type or pair of types."""
    table = with_names(read_table(source, header_score(source, of_couples)))
    if not len(table):
        raise source.error(NO_ROWS)
    return recoded_and_filtered(table if of_couples else with_sex_column(table))
