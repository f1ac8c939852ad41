"""A study's files, in whichever shape, as the two tidy tables."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from marriage.errors import InputError
from marriage.user_files.reading.formats import read_table
from marriage.user_files.reshaping.advice import advice
from marriage.user_files.reshaping.columns import Sheet, assign_roles, header_score, with_sex_column
from marriage.user_files.reshaping.keys import with_keys
from marriage.user_files.reshaping.matrix import read_matrix
from marriage.user_files.reshaping.names import with_names
from marriage.user_files.reshaping.people import read_people
from marriage.user_files.table import Source, Table


def read_sheets(
    settings: Mapping[str, Any], key: str, by: Sequence[str]
) -> tuple[Sheet, Sheet, list[str]]:
    """The singles, the marriages and the traits' names, of the study at `key` in the config."""

    def source(name: str) -> Source:
        return Source(
            str(Path(settings[name]["path"]).expanduser()), f"{key}.{name}", settings[name]
        )

    if "people" in settings:
        return assign_roles(*read_people(source("people"), by), by)
    couples, margins = source("marriages"), "margins" in settings["singles"]
    people = None if margins else source("singles")
    singles = None
    if "matrix" in couples.options:
        marriages, singles = read_matrix(couples, by, margins)
    try:
        if "matrix" not in couples.options:
            marriages = _tidy(couples, of_couples=True)
        if people:
            singles = _tidy(people, of_couples=False)
        assert singles is not None
        return assign_roles(singles, marriages, by)
    except InputError as error:
        suspects = [(people, False)]
        if "matrix" not in couples.options:
            suspects.insert(0, (couples, True))
        hints = (advice(file, role) for file, role in suspects if file)
        raise InputError(f"{error}{next(filter(None, hints), '')}") from None


def _tidy(source: Source, of_couples: bool) -> Table:
    table = with_names(read_table(source, header_score(source, of_couples)))
    if not len(table.rows):
        raise source.error("it has a header but no rows of data.")
    return with_keys(table if of_couples else with_sex_column(table))
