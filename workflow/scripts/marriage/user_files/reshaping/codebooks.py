"""What a file declares of its levels beyond their labels: their order, and that they differ."""

from collections import Counter

from marriage.study.traits import label
from marriage.user_files.cells import (
    DECLARED_MISSING,
    Cell,
    distinct,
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
        table = table.mapped_with_codes(name, levels.get)
    return table


def declared_order(people: Table, couples: Table, trait: str) -> list[Cell]:
    """The trait's levels from low to high, or none if neither file ranks them."""
    return people.source.orders.get(trait) or couples.source.orders.get(trait, [])


def without_needless_codes(
    people: TidyTable, couples: TidyTable, trait: str
) -> tuple[TidyTable, TidyTable]:
    """A shared label keeps its code only where one file's rows have several of the codes."""
    needed = {*_warn_of_shared_labels(people, trait), *_warn_of_shared_labels(couples, trait)}

    def plainer(table: TidyTable) -> TidyTable:
        shared = table.source.shared_labels.get(trait, {})
        bare = {level: text for level, (_, text) in shared.items() if level not in needed}
        for name in table.columns_of(trait) if bare else ():
            table = table.mapped(name, lambda level: bare.get(level, level))
        return table

    return plainer(people), plainer(couples)


def _warn_of_shared_labels(table: TidyTable, trait: str) -> list[Cell]:
    """Return the levels of each label that has several codes among the rows."""
    if not (shared := table.source.shared_labels.get(trait)):
        return []
    present = {value for name in table.columns_of(trait) for value in distinct(table[name])}
    uses = Counter(folded(text) for level, (_, text) in shared.items() if level in present)
    several = {level: pair for level, pair in shared.items() if uses[folded(pair[1])] > 1}
    if several:
        merged = ", ".join(f"{quoted(code)}: {quoted(text)}" for code, text in several.values())
        table.source.warnings.append(
            f"Several codes of {trait} share a label, and were kept apart: {short_list(several)}. "
            f"To merge them, {table.source.setting('recode', f'{{{trait}: {{{merged}}}}}')}."
        )
    return list(several)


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
