"""What a file declares of its levels beyond their labels: their order, and that they differ."""

from collections import Counter
from collections.abc import Sequence

from marriage.study.traits import label
from marriage.user_files.cells import (
    DECLARED_MISSING,
    Cell,
    categorical,
    distinct,
    factorize,
    folded,
)
from marriage.user_files.reshaping.columns import TidyTable
from marriage.user_files.reshaping.names import trait_of
from marriage.user_files.reshaping.recode import recodings
from marriage.user_files.source import quoted
from marriage.user_files.table import Table
from marriage.wording.spelling import short_list


def with_declared_levels(table: Table) -> Table:
    """A recoded table in which codes that share a label stay apart, as "Other (12)".

    The source keeps those labels, and the order of any column that has one.
    """
    for name in table.names:
        codebook = table.codebook(name)
        if name == "sex" or not (codebook.labels or codebook.order):
            continue
        levels = _levels(table, name)
        if codebook.order:
            table.source.orders.setdefault(trait_of(name), [levels[c] for c in codebook.order])
        pairs, places = table.written_and_values(name)
        values = (levels.get(written, value) for written, value in pairs)
        table = table.with_values(name, categorical(values, places))
    return table


def declared_order(people: Table, couples: Table, trait: str) -> list[Cell]:
    """The trait's levels from low to high, or none if neither file ranks them."""
    return people.source.orders.get(trait) or couples.source.orders.get(trait, [])


def without_needless_codes(
    people: TidyTable, couples: TidyTable, names: Sequence[str]
) -> tuple[TidyTable, TidyTable]:
    """A shared label keeps its code only where one file has several of the codes."""
    tables = [people, couples]
    for trait in names:
        shared = people.source.shared_labels.get(trait, {}) | couples.source.shared_labels.get(
            trait, {}
        )
        columns = [(i, n) for i, t in enumerate(tables) for n in t.used if trait_of(n) == trait]
        needed: dict[Cell, tuple[Cell, Cell]] = {}
        for side, table in enumerate(tables if shared else ()):
            present = {
                v for i, n in columns if i == side for v in distinct(table[n]) if v in shared
            }
            uses = Counter(folded(shared[value][1]) for value in present)
            if several := {v: pair for v, pair in shared.items() if uses[folded(pair[1])] > 1}:
                needed |= several
                merge = ", ".join(
                    f"{quoted(code)}: {quoted(text)}" for code, text in several.values()
                )
                table.source.warnings.append(
                    f"Several codes of {trait} share a label, and were kept apart: "
                    f"{short_list(several)}. To merge them, "
                    f"{table.source.setting('recode', f'{{{trait}: {{{merge}}}}}')}."
                )
        bare = {value: text for value, (_, text) in shared.items() if value not in needed}
        for side, name in columns if bare else ():
            values, places = factorize(tables[side][name])
            column = categorical((bare.get(value, value) for value in values), places)
            tables[side] = tables[side].with_values(name, column)
    return tables[0], tables[1]


def _levels(table: Table, name: str) -> dict[Cell, Cell]:
    """The level of each code that has a label or a rank."""
    codebook, steps = table.codebook(name), recodings(table, name)
    levels = {code: codebook.value(code) for code in (*codebook.labels, *codebook.order)}
    uses = Counter(map(folded, levels.values()))
    for code, text in levels.items():
        if any(step.lists(code, text) or step.of_range(code) is not None for step in steps):
            for step in steps:
                levels[code] = step.new_value(code, levels[code])
        elif uses[folded(text)] > 1 and text != DECLARED_MISSING:
            levels[code] = f"{label(text)} ({label(code)})"
            table.source.shared_labels.setdefault(trait_of(name), {})[levels[code]] = (code, text)
    return levels
