"""The bands that both tables can be summed into, where one has finer ones or single years."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from marriage.arrays import Mask
from marriage.study.traits import label
from marriage.user_files.bands import Band
from marriage.user_files.cells import Cell, categorical, distinct, folded, map_cells, rows_with
from marriage.user_files.checking.levels import column_bands, refuse_overlap
from marriage.user_files.numbers import is_number
from marriage.user_files.reshaping.columns import TidyTable
from marriage.user_files.reshaping.names import PLURALS, SPOUSES, read_sexes
from marriage.user_files.table import Table
from marriage.wording.spelling import short_list

# By their folded labels.
Bands = Mapping[str, Band]


def in_common_bands(
    people: TidyTable, couples: TidyTable, trait: str
) -> tuple[TidyTable, TidyTable]:
    """Tables whose labels agree, or are no bands, are returned as they are."""
    # Both sexes are compared with the spouses' columns as the file has them.
    names = [f"{spouse}_{trait}" for spouse in SPOUSES]
    spouses = [couples[name] if name in couples.used else None for name in names]
    married = rows_with(couples[couples.count], lambda count: count != 0)
    for side, spouse in enumerate(spouses):
        rows = read_sexes(people) == side
        own = people[trait][rows]
        if spouse is None or not _differ(own, spouse[married]):
            continue
        singles, wed = column_bands(own, trait), column_bands(spouse, trait)
        if any(folded(value) not in singles for value in distinct(own)):
            continue
        refuse_overlap(people, own, singles)
        refuse_overlap(couples, spouse, wed)
        values = [*distinct(spouse), *distinct(own)]
        # A table may omit a band in which this sex never marries. The other sex's shows it.
        if (other := spouses[1 - side]) is not None:
            spare = column_bands(other, trait)
            wed |= {text: b for text, b in spare.items() if not any(map(b.meets, wed.values()))}
            values = [*distinct(other), *values]
        shown = {folded(value): value for value in values}

        into_wed = _holders(people, own, singles, wed, or_equal=False)
        into_singles = _holders(couples, spouse, wed, singles, or_equal=True)
        outside = _outside(singles, wed) if into_wed else []
        _note_singles(people, trait, PLURALS[side], singles, wed, into_wed, outside, shown)
        if summed := [text for text, new in into_singles.items() if wed[text] != singles[new]]:
            listed = short_list(label(shown[text]) for text in sorted(summed, key=wed.__getitem__))
            header = couples.headers[spouse.name]
            couples.source.notes.append(f"{header} {listed}: summed into the singles' bands.")
        dropped = rows & np.isin(map_cells(people[trait], folded, object), outside)
        people = _relabelled(people, trait, rows, into_wed, shown).where(~dropped)
        every_row = np.ones(len(couples), dtype=bool)
        couples = _relabelled(couples, spouse.name, every_row, into_singles, shown)
    return people, couples


def _differ(own: pd.Series, spouse: pd.Series) -> bool:
    """Whether a spouse has a label that no single has. Numbers alone are never bands."""
    singles, wed = distinct(own), distinct(spouse)
    if all(map(is_number, [*singles, *wed])):
        return False
    return not set(map(folded, wed)) <= set(map(folded, singles))


def _holders(
    table: Table, column: pd.Series, bands: Bands, others: Bands, or_equal: bool
) -> dict[str, str]:
    """For each of `bands` that lies in a wider one of `others`, `or_equal` one, that band."""
    found = {}
    for text, band in bands.items():
        for name, other in others.items():
            if other.holds(band) and (or_equal or not band.holds(other)):
                found[text] = name
            elif band.meets(other) and not (band.holds(other) or other.holds(band)):
                table.refuse(
                    column,
                    map_cells(column, folded, object) == text,
                    f", which overlaps the other table's {name!r} in part, so neither can be "
                    "summed into the other. With recode, merge bands until the files agree.",
                )
    return found


def _outside(singles: Bands, wed: Bands) -> list[str]:
    found = [text for text, band in singles.items() if not any(map(band.meets, wed.values()))]
    return sorted(found, key=singles.__getitem__)


def _note_singles(
    people: Table,
    trait: str,
    who: str,
    singles: Bands,
    wed: Bands,
    holders: Mapping[str, str],
    outside: list[str],
    shown: Mapping[str, Cell],
) -> None:
    """Say which of one sex's singles were summed into wider bands, and which were left out."""
    source, header = people.source, people.headers[trait]
    targets = sorted(set(holders.values()), key=wed.__getitem__)
    if targets:
        listed = short_list(label(shown[target]) for target in targets)
        source.notes.append(f"The {who}'s {header} was summed into the marriages' bands {listed}.")
    for target in targets:
        parts = [singles[text] for text, holder in holders.items() if holder == target]
        width = wed[target].end - wed[target].start
        if sum(part.end - part.start for part in parts) < width - 0.5 and width < np.inf:
            source.warnings.append(
                f"The {who}'s {header} has rows for only part of the band {label(shown[target])}, "
                "so too few may be counted as available in it."
            )
    if outside:
        listed = short_list(label(shown[text]) for text in outside)
        source.warnings.append(
            f"Left out: {who} with {header} {listed}, which lies in none of the marriages' bands. "
            "If none of them married, give their band a row with 0."
        )


def _relabelled(
    table: TidyTable, name: str, rows: Mask, holders: Mapping[str, str], shown: Mapping[str, Cell]
) -> TidyTable:
    """The table in which these rows have, for each band, the one that holds it."""
    labels = {text: shown[holder] for text, holder in holders.items()}
    relabelled = map_cells(table[name], lambda value: labels.get(folded(value), value), object)
    cells = categorical(np.where(rows, relabelled, table[name].to_numpy()))
    explained = table.repeats_explained or len(set(holders.values())) < len(holders)
    return replace(table.with_column(name, cells), repeats_explained=explained)
