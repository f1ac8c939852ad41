"""Which column of the two files holds what."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from marriage.errors import InputError
from marriage.study.traits import SEXES
from marriage.user_files.cells import categorical
from marriage.user_files.reading.rows import Score
from marriage.user_files.reshaping.names import (
    OF_SPOUSE,
    SPOUSES,
    mentioned,
    name_of,
    names_in,
    repeated_column,
    score_by,
    sex_of,
    trait_of,
)
from marriage.user_files.source import Source
from marriage.user_files.table import Table, stack, unnumbered
from marriage.wording.spelling import closest, short_list, unknown

MOST_TRAITS = 10
SAMPLING = ("records", "weight_squares")
# The column of ones under `count: rows`. No header gives a name with a space.
_EACH_ROW = "each row"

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
class TidyTable(Table):
    """The singles or the marriages, with the columns that are `used`. `count` is the one to add up.

    `repeats_explained` says that rows repeat a type for a reason that the user has been told.
    """

    used: tuple[str, ...]
    count: str
    repeats_explained: bool = False

    @property
    def has_records(self) -> bool:
        """Whether a row is one person or one couple, and no sum."""
        return self.count in ("weight", _EACH_ROW)

    def columns_of(self, trait: str) -> list[str]:
        """The used ones that hold a trait: the singles' one, or the spouses' two."""
        return [name for name in self.used if trait_of(name) == trait]

    @property
    def unused(self) -> list[str]:
        return [name for name in self.names if name not in self.used]


def assign_roles(
    singles: Table, marriages: Table, by: Sequence[str]
) -> tuple[TidyTable, TidyTable, list[str]]:
    """The two tables, and the traits: the singles' columns that a spouse has too."""
    couples, people = _headers_to_use(marriages), _headers_to_use(singles)
    _require(singles.source, people, "sex")
    traits = _traits(people, couples, singles.source, marriages.source)
    for name in by:
        _check_by(name, traits, (singles.source, people), (marriages.source, couples))
    of_spouses = [f"{spouse}_{trait}" for spouse in SPOUSES for trait in traits]
    return (
        _tidy_table(singles, people, "available", [*_SINGLES, *traits, *by]),
        _tidy_table(marriages, couples, "marriages", [*_MARRIAGES, *of_spouses, *by]),
        traits,
    )


def header_score(source: Source, of_couples: bool) -> Score:
    """For the singles, a column of men beside one of women counts as one known name."""
    roles = {*(_MARRIAGES if of_couples else _SINGLES), "weight", "gender", *mentioned(source)}
    by_names = score_by(lambda name: name in roles or (of_couples and OF_SPOUSE.fullmatch(name)))

    def score(row: Sequence[object]) -> tuple[int, int]:
        by_sex = {0, 1} <= set(map(sex_of, names_in(row)))
        return max(by_names(row), (1, 1)) if by_sex else by_names(row)

    return by_names if of_couples else score


def with_sex_column(table: Table) -> Table:
    """A table with a column of men and one of women, as one with `sex` and `available`."""
    sexes = {name: sex_of(unnumbered(name)) for name in table.names}
    counts = sorted((name for name in sexes if sexes[name] >= 0), key=sexes.__getitem__)
    if [sexes[name] for name in counts] != [0, 1] or "sex" in table.names:
        return table
    men, women = (table.headers[name] for name in counts)
    table.source.notes.append(
        f"The columns {men} and {women} were taken as everyone who could marry, "
        "those who then did included."
    )
    table = replace(table, headers={**table.headers, counts[0]: f"{men} or {women}"})
    others = [(name, name) for name in table.names if name not in counts]
    his, hers = (table.select([*others, ("available", name)]) for name in counts)
    return stack_sexes(his, hers)


def stack_sexes(men: Table, women: Table) -> Table:
    """The men's rows and then the women's, with `sex` as the first column."""
    both = stack(men, women)
    sexes = categorical(SEXES, np.repeat([0, 1], [len(men), len(women)]))
    return both.with_column("sex", sexes).select([(name, name) for name in ("sex", *both.names)])


def ignored(table: Table, name: str) -> bool:
    listed = set(map(name_of, table.source.options.get("ignore", [])))
    return unnumbered(name) in listed or name_of(table.headers[name]) in listed


def _check_by(name: str, traits: Sequence[str], *files: tuple[Source, Mapping[str, str]]) -> None:
    key = f"config key {files[0][0].study_key}.markets.by"
    if name in traits or OF_SPOUSE.fullmatch(name):
        raise InputError(
            f"{key}: {name!r} is a trait of the spouses, so it cannot also tell the markets apart. "
            "Name a column that both files have, such as the year or the place of the marriage."
        )
    if name in (*_RESERVED, *_MARRIAGES, "weight") or _BESIDE_MARKETS.fullmatch(name):
        raise InputError(f"{key}: the results use the name {name!r}. Rename that column.")
    for source, headers in files:
        if name not in headers:
            raise source.error(f"{key} names {name!r}, but {unknown('column', name, headers)}")


def _headers_to_use(table: Table) -> dict[str, str]:
    """The header of each column that is not ignored, by its name."""
    source = table.source
    known = [
        each
        for name, header in table.headers.items()
        for each in (unnumbered(name), name_of(header))
    ]
    if absent := set(map(name_of, source.options.get("ignore", []))) - set(known):
        problem = unknown("column", min(absent), dict.fromkeys(known))
        raise source.error(f"the config says to ignore a column, but {problem}")
    headers: dict[str, str] = {}
    for name, header in table.headers.items():
        if unnumbered(name) in headers:
            raise repeated_column(source, header)
        if not ignored(table, name):
            headers[name] = header
    return headers


def _require(source: Source, headers: Mapping[str, str], name: str) -> None:
    if name not in headers:
        match = closest(name, headers)
        hint = f" Is {headers[match]!r} meant to be it?" if match else ""
        remedy = source.setting("columns", f"{{{name}: HEADER}}")
        raise source.error(
            f"it needs a column {name!r}: {_MEANINGS[name]}.{hint} "
            f"Its columns are {short_list(headers.values())}. "
            f"If one of them holds just that, {remedy}.{_if_register(source, name)}"
        )


def _if_register(source: Source, count: str) -> str:
    if count == "sex" or source.options.keys() & {"count", "table", "matrix"}:
        return ""
    one = "marriage" if count == "marriages" else "person"
    return f" If each row is one {one}, as in a register, {source.setting('count', 'rows')}."


def _traits(
    people: Mapping[str, str], couples: Mapping[str, str], singles: Source, marriages: Source
) -> list[str]:
    of_spouse = {name: match[2] for name in couples if (match := OF_SPOUSE.fullmatch(name))}
    for name, trait in of_spouse.items():
        header = couples[name]
        if trait in _RESERVED:
            raise marriages.error(
                f"{trait!r} cannot be a trait, as the results use that name. Rename the column "
                f"{header!r}, or {marriages.how_to_ignore(header)}."
            )
        if trait not in people:
            near = closest(trait, [name for name in people if name not in _SINGLES])
            hint = f"Did you mean {near!r}? " if near else ""
            rename = singles.setting("columns", f"{{{trait}: HEADER}}")
            raise marriages.error(
                f"it has a column {header!r}, but {singles.path} has no column {trait!r}. {hint}"
                f"If it has another header there, {rename}. "
                f"To leave it out, {marriages.how_to_ignore(header)}."
            )
    traits = [name for name in people if name in of_spouse.values()]
    if not traits:
        trait = next((name for name in people if name not in _RESERVED), "TRAIT")
        names = f"{{husband_{trait}: HEADER, wife_{trait}: HEADER}}"
        raise marriages.error(
            f"it needs the columns husband_TRAIT and wife_TRAIT for a trait of {singles.path}, "
            f"as in husband_age and wife_age. Its columns are "
            f"{short_list(couples.values())}. To name them, "
            f"{marriages.setting('columns', names)}.{_if_register(marriages, 'marriages')}"
        )
    if len(traits) > MOST_TRAITS:
        raise marriages.error(f"it has {len(traits)} traits, and the limit is {MOST_TRAITS}.")
    return traits


def _tidy_table(
    table: Table, headers: Mapping[str, str], count: str, known: Sequence[str]
) -> TidyTable:
    source = table.source
    if source.options.get("count") == "rows":
        counts = [count, *SAMPLING] if "weight" in known else [count, "weight", *SAMPLING]
        if clash := [name for name in counts if name in headers]:
            raise source.error(
                f"the config says count: rows, but it has a column {headers[clash[0]]!r}. Remove "
                f"that key, or {source.how_to_ignore(clash[0])}."
            )
        count, headers = _EACH_ROW, {**headers, _EACH_ROW: _EACH_ROW}
        table = table.with_column(count, categorical([1.0], np.zeros(len(table), dtype=int)))
    elif "weight" in headers and "weight" not in known:
        if clash := [name for name in (count, *SAMPLING) if name in headers]:
            raise source.error(
                f"it has both 'weight', for one record a row, and {clash[0]!r}, for totals. "
                f"Keep one, or {source.how_to_ignore('weight')}."
            )
        count = "weight"
    else:
        _require(source, headers, count)
    if "records" in headers and "weight_squares" not in headers:
        raise source.error(
            "the columns 'records' and 'weight_squares' go together. Add the other one, or "
            f"{source.how_to_ignore('records')}."
        )
    unused = [name for name in headers if name not in (*known, count)]
    for name in unused:
        header = headers[name]
        if match := closest(name, [role for role in known if role not in headers], _NEAR):
            raise source.error(
                f"the column {header!r} is not known. Did you mean {match!r}? "
                f"To leave it out, {source.how_to_ignore(header)}."
            )
    picked = set(map(name_of, source.options.get("where", {})))
    if idle := [headers[n] for n in unused if not picked & {n, name_of(headers[n])}]:
        source.notes.append(
            f"Not used: {short_list(idle)}. A trait needs its "
            "column in the singles file, and the spouses' columns in the marriages file."
        )
    used = tuple(name for name in headers if name not in unused)
    return TidyTable(source, table.data, table.written, table.headers, used, count)
