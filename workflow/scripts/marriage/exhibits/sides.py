"""How one sex's types are laid out on an axis, in panels and in the rows of a table."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from marriage.common.formats import level
from marriage.common.groups import MOST_LEVELS, grouping_trait
from marriage.common.traits import Trait

Array = NDArray[np.float64]
MOST_PANELS = 4


@dataclass(frozen=True)
class Grouping:
    """A partition of a side's types: `codes` gives each type's place among the `labels`.

    `values` are those of a numeric trait, one per label.
    """

    name: str
    labels: Sequence[str]
    codes: NDArray[np.intp]
    values: Array | None = None

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def positions(self) -> Array:
        return np.arange(len(self), dtype=float) if self.values is None else self.values

    def sum(self, values: Array) -> Array:
        """Add up the first axis of `values` within each group."""
        totals = np.zeros((len(self), *values.shape[1:]))
        np.add.at(totals, self.codes, values)
        return totals

    def sum_within(self, values: Array, kept: NDArray[np.bool_]) -> Array:
        """The sums over the `kept` types alone, and NaN for a group that has none of them."""
        totals = self.sum(np.where(kept, values, 0.0))
        return np.where(self.sum(kept.astype(float)) > 0, totals, np.nan)

    def largest(self, weights: Array, count: int = MOST_PANELS) -> list[int]:
        """The heaviest groups, in their own order."""
        return sorted(np.argsort(-self.sum(weights), kind="stable")[:count].tolist())


def cross_sum(matrix: Array, rows: Grouping, columns: Grouping) -> Array:
    return columns.sum(rows.sum(matrix).T).T


@dataclass(frozen=True)
class Side:
    """`types` are one sex's rows of available.csv. A trait that the sex lacks is blank there."""

    sex: str
    types: pd.DataFrame
    all_traits: tuple[Trait, ...]

    @property
    def people(self) -> str:
        return "men" if self.sex == "male" else "women"

    @property
    def spouse(self) -> str:
        return "husband" if self.sex == "male" else "wife"

    @property
    def available(self) -> Array:
        return self.types["available"].to_numpy(dtype=float)

    @cached_property
    def traits(self) -> dict[str, Grouping]:
        own = [trait for trait in self.all_traits if self.types[trait.name].notna().all()]
        return {trait.name: self._by(trait) for trait in own}

    @cached_property
    def axis(self) -> Grouping:
        """The trait along a figure's axis: age, another numeric one, or the richest of the rest."""

        def merit(trait: Grouping) -> tuple[bool, ...]:
            numeric = trait.values is not None
            return len(trait) > 1, numeric, trait.name == "age", trait is not self.grouped

        richest_first = sorted(self.traits.values(), key=len, reverse=True)
        return max(richest_first, key=merit, default=self.whole)

    @cached_property
    def panels(self) -> Grouping:
        """The trait that gets a panel for each level: Table 5's, unless it is on the axis."""
        return self.whole if self.grouped is self.axis else self.grouped

    @cached_property
    def grouped(self) -> Grouping:
        """The groups of Table 5."""
        trait = grouping_trait(self.all_traits)
        return self.traits.get(trait.name, self.whole) if trait else self.whole

    @cached_property
    def rows(self) -> Grouping:
        """A table's rows: Table 5's groups, or else the axis, in bands if it is long."""
        if self.grouped is not self.whole:
            return self.grouped
        if len(self.axis) <= MOST_LEVELS:
            return self.axis
        if self.axis.values is not None:
            return _bands(self.axis.name, self.axis.values[self.axis.codes])
        kept = self.axis.largest(self.available, MOST_LEVELS - 1)
        places = np.full(len(self.axis), len(kept))
        places[kept] = range(len(kept))
        labels = [*(self.axis.labels[code] for code in kept), "All others"]
        return Grouping(self.axis.name, labels, places[self.axis.codes])

    @cached_property
    def whole(self) -> Grouping:
        return Grouping("type", ["All"], np.zeros(len(self.types), dtype=np.intp))

    @property
    def hidden(self) -> list[str]:
        """The traits that a figure adds up over."""
        shown = (self.axis, self.panels)
        varied = [trait for trait in self.traits.values() if len(trait) > 1]
        return [trait.name for trait in varied if all(trait is not other for other in shown)]

    def describe(self, panel: int) -> str:
        """The people in one of the `panels`, for its title."""
        people = self.people.capitalize()
        return people if self.panels is self.whole else f"{people}: {self.panels.labels[panel]}"

    def _by(self, trait: Trait) -> Grouping:
        column = self.types[trait.name]
        if trait.kind == "numeric":
            values, codes = np.unique(column.to_numpy(dtype=float), return_inverse=True)
            return Grouping(trait.name, [level(value) for value in values], codes, values)
        present = set(column)
        labels = [str(label) for label in trait.levels if label in present]
        return Grouping(trait.name, labels, pd.Index(labels).get_indexer(column))


def _bands(name: str, values: Array) -> Grouping:
    """A few bands of a round width, each named by the values in it."""
    least = np.ptp(values) / (MOST_LEVELS - 1)
    unit = 10.0 ** math.floor(math.log10(least))
    width = next(step * unit for step in (1, 2, 5, 10) if step * unit >= least)
    bands, codes = np.unique(np.floor(np.round(values / width, 9)), return_inverse=True)
    ends = [
        (values[codes == code].min(), values[codes == code].max()) for code in range(len(bands))
    ]
    joint = " to " if values.min() < 0 else "–"
    labels = [joint.join(dict.fromkeys(map(level, pair))) for pair in ends]
    return Grouping(name, labels, codes)
