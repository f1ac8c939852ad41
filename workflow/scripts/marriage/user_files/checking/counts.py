"""The counts of each row, their sums by type, and whether the two tables' sums agree."""

import numpy as np

from marriage.arrays import Floats, Integers
from marriage.user_files.checking.markets import Markets
from marriage.user_files.checking.sides import Side
from marriage.user_files.numbers import read_counts
from marriage.user_files.reshaping.columns import SAMPLING, TidyTable
from marriage.user_files.reshaping.names import PLURALS
from marriage.user_files.source import Source

_ROUNDING = 1e-12


def row_counts(table: TidyTable, name: str) -> dict[str, Floats]:
    """What each row adds to its type or cell. The main count is called `name`."""
    main = read_counts(table, table.count)
    counts = {name: main}
    for extra in ("counterfactual", *SAMPLING):
        if extra in table.used:
            counts[extra] = read_counts(table, extra)
    if table.has_records:
        return counts | {"records": (main > 0).astype(float), "weight_squares": main**2}
    if "weight_squares" in counts:
        # Any n weights have sum²/n ≤ sum of squares ≤ sum². The 2 allows for rounded totals.
        records, squares = counts.get("records"), counts["weight_squares"]
        low = (main > 0) & (squares == 0) if records is None else main**2 > 2 * records * squares
        if len(wrong := np.flatnonzero(low | (squares > 2 * main**2))):
            row = wrong[0]
            number = "" if records is None else f"{records[row]:g} "
            raise table.source.error(
                f"{number}records whose weights add up to {main[row]:g} cannot have "
                f"weight_squares {squares[row]:g}. It is the sum of each record's squared weight.",
                table.rows[row],
            )
    return counts


def add_up(
    table: TidyTable, counts: dict[str, Floats], keys: Integers, size: int
) -> dict[str, Floats]:
    repeats = len(keys) - len(np.unique(keys))
    if repeats and "weight_squares" not in counts and not table.repeats_explained:
        table.source.notes.append(
            f"Rows with the same traits were added up ({repeats:,} repeats). If each row is one "
            f"weighted record, call the column weight instead of {table.count}, and the standard "
            "errors will use the weights."
        )
    # Adding in order of size makes the totals the same, to the last bit, for any order of rows.
    sums = {}
    for name, values in counts.items():
        order = np.argsort(values)
        sums[name] = np.bincount(keys[order], values[order], size).astype(float)
    return sums


def check_margin(
    side: Side,
    available: Floats,
    married: Floats,
    people: TidyTable,
    couples: TidyTable,
    markets: Markets,
    market: int,
) -> None:
    place = markets.place(market)
    if not married.any():
        raise couples.source.error(f"it has no marriages{place}. Leave that market out.")
    over = np.flatnonzero(married > available * (1 + _ROUNDING))
    if len(over):
        first = over[0]
        own = (side.type_of_row == first) & (markets.of_people[side.rows] == market)
        row = people.rows[side.rows][np.argmax(own)] if own.any() else None
        more = f" {len(over):,} types have this fault." if len(over) > 1 else ""
        raise people.source.error(
            f"{available[first]:.12g} {PLURALS[side.sex]} with {side.describe(side.types[first])} "
            f"are available{place}, but {couples.source.path} marries {married[first]:.12g} of "
            f"them. Count as available those who then married too, in the same units.{more}",
            row,
        )
    if (married >= available * (1 - _ROUNDING)).all():
        raise people.source.error(
            f"all its {PLURALS[side.sex]}{place} are married in {couples.source.path}, so "
            "the gain from marriage has no finite estimate. Count as available those who stayed "
            "single too."
        )


def with_married(stayed: Floats, matrices: Floats, source: Source) -> Floats:
    """The available by market and type, from those who `stayed` single."""
    married = np.concatenate([matrices.sum(axis=2), matrices.sum(axis=1)], axis=1).ravel()
    if np.allclose(stayed, married, rtol=0.01, atol=1):
        raise source.error(
            "its margins are the totals of the marriages, not those who stayed single. If the "
            "singles follow the totals, extend matrix.cells over the totals. If not, give the "
            "singles a file of their own."
        )
    return stayed + married
