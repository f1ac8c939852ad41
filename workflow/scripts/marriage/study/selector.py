"""The rows that a config's conditions choose, in a file's `where` and in a scenario's rules."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from typing import Protocol, TypeVar

import numpy as np

from marriage.arrays import Mask
from marriage.study.traits import label

Value = str | float
# By column: a value, a list of values, or a mapping with `from`, `to` and `not`.
Conditions = Mapping[str, Value | list[Value] | Mapping]

_Item = TypeVar("_Item")


class Column(Protocol):
    """What a condition asks of a column. A file has codes and bands, and a study has levels."""

    def equal_to(self, value: Value) -> Mask:
        """The rows that hold the value."""

    def between(self, low: Value | None, high: Value | None) -> Mask:
        """The rows within these bounds, which are included. None is no bound."""


@dataclass
class Condition:
    """The condition on one column. `found` has those of `values` that some row has held so far."""

    name: str
    values: list[Value] | None = None
    low: Value | None = None
    high: Value | None = None
    excluded: list[Value] = field(default_factory=list)
    found: set[Value] = field(default_factory=set)

    @property
    def absent(self) -> list[Value]:
        """The listed values that no row has held, which may be misspelt."""
        return [value for value in self.values or [] if value not in self.found]

    def masks(self, column: Column) -> Iterable[Mask]:
        """A mask for each part of the condition. A row must meet them all."""
        if self.values is not None:
            yield np.any([self._find(column, value) for value in self.values], axis=0)
        if self.low is not None or self.high is not None:
            yield column.between(self.low, self.high)
        for value in self.excluded:
            yield ~column.equal_to(value)

    def in_words(self) -> str:
        words = [self.name]
        if self.values is not None:
            words.append(" or ".join(map(label, self.values)))
        if self.low is not None:
            words.append(f"from {label(self.low)}")
        if self.high is not None:
            words.append(f"to {label(self.high)}")
        words += [f"not {label(value)}" for value in self.excluded]
        return " ".join(words)

    def _find(self, column: Column, value: Value) -> Mask:
        rows = column.equal_to(value)
        if rows.any():
            self.found.add(value)
        return rows


class Selector:
    """Chooses the rows that meet every condition, in one table or in each batch of a long one."""

    def __init__(self, conditions: Conditions) -> None:
        self.conditions: list[Condition] = []
        for name, entry in conditions.items():
            if isinstance(entry, Mapping):
                low, high, excluded = entry.get("from"), entry.get("to"), entry.get("not", [])
                condition = Condition(name, low=low, high=high, excluded=as_list(excluded))
            else:
                condition = Condition(name, values=as_list(entry))
            self.conditions.append(condition)

    def rows(self, length: int, columns_named: Callable[[str], Iterable[Column]]) -> Mask:
        """A mask over `length` rows. A name may stand for several columns, such as two spouses'."""
        chosen = np.ones(length, dtype=bool)
        for condition in self.conditions:
            for column in columns_named(condition.name):
                for mask in condition.masks(column):
                    chosen &= mask
        return chosen


def as_list(entry: _Item | list[_Item]) -> list[_Item]:
    """A config may give one value in place of a list of them."""
    return entry if isinstance(entry, list) else [entry]
