"""The bands that both tables can be summed into, where one has finer ones or single years."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from marriage.study.traits import label
from marriage.user_files.bands import Band, read_bands
from marriage.user_files.checking.dimensions import spelling
from marriage.user_files.checking.levels import refuse_overlap
from marriage.user_files.numbers import is_number
from marriage.user_files.reshaping.columns import Sheet
from marriage.user_files.reshaping.names import PLURALS, SPOUSES, read_sexes
from marriage.user_files.table import Cell, Column, Mask, column_of
from marriage.wording.spelling import listing

Bands = Mapping[str, Band]


def in_common_bands(people: Sheet, couples: Sheet, trait: str) -> tuple[Sheet, Sheet]:
    """Tables whose labels agree, or are no bands, are returned as they are."""
    spouses = [couples.columns.get(f"{spouse}_{trait}") for spouse in SPOUSES]
    count = couples.columns[couples.count]
    married = count.rows_with(value != 0 for value in count.values)
    for side, spouse in enumerate(spouses):
        rows = read_sexes(people.columns["sex"]) == side
        own = people.columns[trait].where(rows)
        if spouse is None or not _differ(own, spouse.where(married)):
            continue
        singles, wed = _bands(own, trait), _bands(spouse, trait)
        if any(spelling(value) not in singles for value in own.values):
            continue
        refuse_overlap(own, singles)
        refuse_overlap(spouse, wed)
        # A table may omit a band in which this sex never marries. The other sex's shows it.
        other = spouses[1 - side]
        spare = _bands(other, trait) if other else {}
        wed |= {text: b for text, b in spare.items() if not any(map(b.meets, wed.values()))}
        shown = {spelling(v): v for column in (other, spouse, own) if column for v in column.values}
        into = {text: shown[new] for text, new in _wider(own, singles, wed, ties=False)}
        back = {text: shown[new] for text, new in _wider(spouse, wed, singles, ties=True)}
        outside = _outside(singles, wed) if into else []
        _tell(own, PLURALS[side], singles, wed, into, [shown[text] for text in outside])
        if summed := [text for text, new in back.items() if wed[text] != singles[spelling(new)]]:
            listed = listing(label(shown[text]) for text in sorted(summed, key=wed.__getitem__))
            couples.source.notes.append(
                f"{spouse.header} {listed}: summed into the singles' bands."
            )
        column = people.columns[trait]
        dropped = rows & column.rows_with(spelling(value) in outside for value in column.values)
        people = _relabelled(people, column, rows, into).where(~dropped)
        couples = _relabelled(couples, spouse, np.ones(len(married), dtype=bool), back)
    return people, couples


def _differ(own: Column, spouse: Column) -> bool:
    numbers = all(map(is_number, [*own.values, *spouse.values]))
    return not numbers and bool(set(map(spelling, spouse.values)) - set(map(spelling, own.values)))


def _bands(column: Column, trait: str) -> dict[str, Band]:
    return read_bands(map(spelling, column.values), trait)


def _wider(column: Column, bands: Bands, others: Bands, ties: bool) -> Iterator[tuple[str, str]]:
    """Each of `bands` that one of `others` holds, with that one. `ties` counts equal bands too."""
    for text, band in bands.items():
        for name, other in others.items():
            if other.holds(band) and (ties or not band.holds(other)):
                yield text, name
            elif band.meets(other) and not (band.holds(other) or other.holds(band)):
                column.refuse(
                    (spelling(value) == text for value in column.values),
                    f", which overlaps the other table's {name!r} in part, so neither can be "
                    "summed into the other. With recode, merge bands until the files agree.",
                )


def _outside(singles: Bands, wed: Bands) -> list[str]:
    found = [text for text, band in singles.items() if not any(map(band.meets, wed.values()))]
    return sorted(found, key=singles.__getitem__)


def _tell(
    own: Column, who: str, singles: Bands, wed: Bands, into: Mapping[str, Cell], outside: list[Cell]
) -> None:
    source, what = own.source, f"The {who}'s {own.header}"
    targets = sorted({spelling(new) for new in into.values()}, key=wed.__getitem__)
    names = {spelling(new): label(new) for new in into.values()}
    if targets:
        listed = listing(names[target] for target in targets)
        source.notes.append(f"{what} was summed into the marriages' bands {listed}.")
    for target in targets:
        parts = [singles[text] for text, new in into.items() if spelling(new) == target]
        width = wed[target].end - wed[target].start
        if sum(part.end - part.start for part in parts) < width - 0.5 and width < np.inf:
            source.warnings.append(
                f"{what} has rows for only part of the band {names[target]}, so too few may be "
                "counted as available in it."
            )
    if outside:
        source.warnings.append(
            f"Left out: {who} with {own.header} {listing(map(label, outside))}, which lies in none "
            "of the marriages' bands. If none of them married, give their band a row with 0."
        )


def _relabelled(sheet: Sheet, column: Column, rows: Mask, new: Mapping[str, Cell]) -> Sheet:
    values = np.array([*column.values, *(new.get(spelling(v), v) for v in column.values)], object)
    cells = values[column.codes + len(column.values) * rows]
    changed = column_of(column.source, column.name, cells, column.rows.astype(int))
    changed = replace(changed, header=column.header)
    columns = [changed if other is column else other for other in sheet.table.columns]
    merged = sheet.merged or len(set(new.values())) < len(new)
    return replace(sheet, table=replace(sheet.table, columns=columns), merged=merged)
