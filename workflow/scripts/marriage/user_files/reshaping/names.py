"""Our names for a file's columns: what headers stand for, and the key `columns`."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from marriage.study.traits import label
from marriage.user_files.table import Cell, Column, Integers, Source, Table
from marriage.wording.spelling import column_name, fold, listing, unknown

SPOUSES = ("husband", "wife")
PLURALS = ("men", "women")
OF_SPOUSE = re.compile(r"(husband|wife)(?:['’]?s)?_(.+)|(.+)_(husband|wife)")
# Headers of a column that says when the data were collected.
PERIODS = re.compile(
    r"((survey|census|calendar|ref)_?)?(year|date|period)|time(_period)?|wave|sample|jahr|année|"
    r"annee|año|anno|ano|jaar|år|rok|vuosi|год|年"
)

_SEX_WORDS = (
    ("m", "male", "males", "man", "men", "husband"),
    ("f", "female", "females", "w", "woman", "women", "wife"),
)


def sex_of(value: Cell) -> int:
    """0 for a word for men, 1 for women, and −1 for any other."""
    return next((sex for sex, words in enumerate(_SEX_WORDS) if fold(label(value)) in words), -1)


def name_of(header: Any) -> str:
    """`Husband's age` and `age_husband` are `husband_age`."""
    name = column_name(label(header) if isinstance(header, float) else header)
    match = OF_SPOUSE.fullmatch(name)
    return f"{match[1] or match[4]}_{match[2] or match[3]}" if match else name


def trait_of(name: str) -> str:
    return match[2] if (match := OF_SPOUSE.fullmatch(name)) else name


def mentioned(source: Source) -> set[str]:
    """The columns that the config says a file has, which help to find its header."""
    options = source.options
    return set(map(name_of, [*options.get("columns", {}).values(), *options.get("where", {})]))


def find_header(source: Source, key: str, wanted: Any, headers: Sequence[str]) -> str:
    """The header that the file's `key` in the config means by `wanted`."""
    for same in (str, fold, name_of):
        found = [header for header in headers if same(header) == same(label(wanted))]
        if len(found) > 1:
            raise source.error(f"two columns are called {found[0]!r}. Rename or remove one.")
        if found:
            return found[0]
    problem = unknown("column", label(wanted), headers)
    raise source.error(f"config key {source.key}.{key} names a column, but {problem}")


def with_names(table: Table) -> Table:
    """Name every column. One that `columns` maps takes the name from any that had it."""
    source, headers = table.source, [column.header for column in table.columns]
    mapped: dict[str, list[str]] = {}
    for ours, theirs in source.options.get("columns", {}).items():
        if name_of(theirs) not in (names := set(map(name_of, headers))) and name_of(ours) in names:
            raise source.error(
                f"it has no column {theirs!r}. Under {source.key}.columns our name comes first, "
                f"and the file's header second, as in {{{theirs}: {ours}}}."
            )
        header = find_header(source, "columns", theirs, headers)
        mapped.setdefault(header, []).append(name_of(ours))
    taken = {name for names in mapped.values() for name in names}

    def named(column: Column) -> Iterable[Column]:
        own = name_of(column.header)
        names = mapped.get(column.header) or [f"unused {own}" if own in taken else own]
        return (replace(column, name=name) for name in names)

    columns = [each for column in table.columns for each in named(column)]
    if "sex" not in [column.name for column in columns]:
        columns = [replace(c, name="sex") if c.name == "gender" else c for c in columns]
    return replace(table, columns=columns)


def read_sexes(column: Column, others_allowed: bool = False) -> Integers:
    """0 for a man's row, 1 for a woman's, and −1 for any other if those are allowed."""
    found = np.array([sex_of(value) for value in column.values], dtype=np.int64)
    absent = sorted({0, 1} - set(found))
    pairs = zip(column.values, found, strict=True)
    codes = sorted({label(value) for value, sex in pairs if sex < 0} - {""})

    def remedy(value: Cell) -> str:
        text = ". Write male or female (M or F, men or women) in every row"
        if value == "":
            return f"{text}."
        if not absent:
            return f"{text}. To leave such rows out, {column.without(value)}."
        # Which code is which is never guessed: a swap would go unnoticed.
        recode = column.source.setting("recode", "{sex: {MEN: male, WOMEN: female}}")
        return f"{text}, or {recode}, with the codes from the codebook. It has {listing(codes)}."

    if absent or not others_allowed:
        column.refuse(found < 0, remedy)
    for sex in absent:
        raise column.source.error(f"it has no {PLURALS[sex]}. A market needs both sexes.")
    return found[column.codes]
