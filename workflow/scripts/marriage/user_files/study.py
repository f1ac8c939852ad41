"""From a user's files to a study's tables: read and reshape them, check them, and add them up."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from marriage.arrays import Floats
from marriage.errors import InputError
from marriage.specification.bases import Bases
from marriage.study.markets import Study
from marriage.study.tables import StudyTables, pair_types
from marriage.study.traits import Trait
from marriage.user_files.checking.common_bands import in_common_bands
from marriage.user_files.checking.counts import add_up, check_margin, row_counts, with_married
from marriage.user_files.checking.dimensions import warn_of_sums
from marriage.user_files.checking.levels import infer_trait
from marriage.user_files.checking.markets import Markets, check_pairs, find_markets
from marriage.user_files.checking.periods import Periods
from marriage.user_files.checking.sides import (
    Side,
    find_side,
    note_unmarried_labels,
    sexes_with,
    spouse_types,
    type_table,
)
from marriage.user_files.checking.totals import without_totals
from marriage.user_files.reshaping.codebooks import declared_order, without_needless_codes
from marriage.user_files.reshaping.columns import TidyTable
from marriage.user_files.reshaping.crosstable import refuse_repeated_labels
from marriage.user_files.reshaping.names import read_sexes
from marriage.user_files.reshaping.outliers import check_outliers
from marriage.user_files.reshaping.shapes import read_tidy_tables
from marriage.wording.spelling import column_name, unknown


@dataclass(frozen=True)
class Inputs:
    """`given` is the counterfactual column by type, if it differs from those available.

    `of_persons` has the paths of the files whose rows are individual persons or couples.
    """

    tables: StudyTables
    given: Floats | None
    notes: list[str]
    of_persons: set[str]


def read_inputs(settings: Mapping[str, Any], key: str) -> Inputs:
    """Read the study whose entry in the config, at `key`, is `settings`."""
    by = list(dict.fromkeys(map(column_name, (settings.get("markets") or {}).get("by", []))))
    declared = {column_name(name): kind for name, kind in (settings.get("traits") or {}).items()}
    periods = Periods.of(settings, declared, key)
    if periods:
        declared.pop(periods.column, None)
    people, couples, names = read_tidy_tables(settings, key, by, declared)
    if strays := declared.keys() - set(names):
        raise InputError(f"config key {key}.traits: {unknown('trait', min(strays), names)}")
    for name in (*by, *names):
        people, couples = without_needless_codes(people, couples, name)
    if "people" not in settings:
        people, couples = without_totals(people, couples, names, by)
        for table in (people, couples):
            refuse_repeated_labels(table)
        people, couples = warn_of_sums(people, by), warn_of_sums(couples, by)
        for name in names:
            for table in (people, couples):
                check_outliers(table, name)
            people, couples = in_common_bands(people, couples, name)
    markets = find_markets(by, people, couples, periods)
    traits, sides = _types(people, couples, names)
    check_pairs(markets, [len(side.types) for side in sides], key)
    stayed_single = settings.get("singles", {}).get("margins") == "single"
    supplies, cells = _sums(people, couples, sides, markets, stayed_single)

    types = pd.concat(map(type_table, sides), ignore_index=True)[["sex", *names]]
    singles, marriages = (
        markets.keys.merge(t, "cross") for t in (types, pair_types(types, traits))
    )
    tables = Study(traits, singles.assign(**supplies), marriages.assign(**cells))
    if periods:
        tables = periods.dated(tables, people.source, couples.source)
    given = None
    if "counterfactual" in supplies:
        column = tables.singles.pop("counterfactual").to_numpy()
        given = None if np.array_equal(column, tables.singles["available"]) else column
    # A fault in the basis is found here, once, and not by every fit.
    for specification in ["symmetric"] if settings.get("formula") else ["symmetric", "asymmetric"]:
        Bases(tables, specification, settings)
    notes = dict.fromkeys([*people.source.remarks(), *couples.source.remarks()])
    of_persons = {table.source.path for table in (people, couples) if table.has_records}
    return Inputs(tables, given, list(notes), of_persons)


def _types(
    people: TidyTable,
    couples: TidyTable,
    names: Sequence[str],
) -> tuple[tuple[Trait, ...], list[Side]]:
    sex = read_sexes(people)
    held = {name: sexes_with(name, people, couples, sex) for name in names}
    traits = []
    for name in names:
        rows = np.isin(sex, held[name])
        order = declared_order(people, couples, name)
        traits.append(infer_trait(people, people[name][rows], sex[rows], order))
    sides = [find_side(s, [t for t in traits if s in held[t.name]], people, sex) for s in (0, 1)]
    return tuple(traits), sides


def _sums(
    people: TidyTable,
    couples: TidyTable,
    sides: Sequence[Side],
    markets: Markets,
    stayed_single: bool,
) -> tuple[dict[str, Floats], dict[str, Floats]]:
    """The columns of counts in the tables of the available and of the marriages."""
    men, women = sides
    shape = (len(markets), len(men.types), len(women.types))
    # Each market has the men's types and then the women's.
    types = len(men.types) + len(women.types)
    keys = markets.of_people * types
    keys[men.rows] += men.type_of_row
    keys[women.rows] += len(men.types) + women.type_of_row
    supplies = add_up(people, row_counts(people, "available"), keys, len(markets) * types)

    counts = row_counts(couples, "marriages")
    # A row with no marriages says nothing, so it may name a type that does not exist.
    married = counts["marriages"] > 0
    if not married.any():
        raise couples.source.error("it has no marriages, so there is nothing to estimate.")
    spouses = [spouse_types(side, couples, married, people.source) for side in sides]
    keys = np.ravel_multi_index((markets.of_couples[married], *spouses), shape)
    counts = {name: values[married] for name, values in counts.items()}
    cells = add_up(couples, counts, keys, int(np.prod(shape)))

    matrices = cells["marriages"].reshape(shape)
    if stayed_single:
        supplies["available"] = with_married(supplies["available"], matrices, people.source)
    available = np.split(supplies["available"].reshape(-1, types), [len(men.types)], axis=1)
    for side in sides:
        margins = matrices.sum(axis=2 - side.sex)
        for m in np.setdiff1d(range(len(markets)), markets.projected).tolist():
            check_margin(side, available[side.sex][m], margins[m], people, couples, markets, m)
        note_unmarried_labels(side, margins.sum(axis=0), people.source)
    return supplies, cells
