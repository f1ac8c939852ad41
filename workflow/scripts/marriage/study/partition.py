"""Partitions of one sex's types: by the levels of a trait, or by a few bands of them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from marriage.arrays import Floats
from marriage.study.groups import MOST_LEVELS
from marriage.study.traits import Trait
from marriage.wording.formats import level

MOST_PANELS = 4


@dataclass(frozen=True)
class Grouping:
    """A partition of a side's types: `codes` gives each type's place among the `labels`.

    `values` are those of a numeric trait, one per label.
    """

    name: str
    labels: Sequence[str]
    codes: NDArray[np.intp]
    values: Floats | None = None

    def __len__(self) -> int:
        return len(self.labels)

    @property
    def positions(self) -> Floats:
        return np.arange(len(self), dtype=float) if self.values is None else self.values

    def sum(self, values: Floats) -> Floats:
        """Add up the first axis of `values` within each group."""
        totals = np.zeros((len(self), *values.shape[1:]))
        np.add.at(totals, self.codes, values)
        return totals

    def sum_within(self, values: Floats, kept: NDArray[np.bool_]) -> Floats:
        """The sums over the `kept` types alone, and NaN for a group that has none of them."""
        totals = self.sum(np.where(kept, values, 0.0))
        return np.where(self.sum(kept.astype(float)) > 0, totals, np.nan)

    def largest(self, weights: Floats, count: int = MOST_PANELS) -> list[int]:
        """The heaviest groups, in their own order."""
        return sorted(np.argsort(-self.sum(weights), kind="stable")[:count].tolist())


def cross_sum(matrix: Floats, rows: Grouping, columns: Grouping) -> Floats:
    return columns.sum(rows.sum(matrix).T).T


def by_levels(types: pd.DataFrame, trait: Trait) -> Grouping:
    """A group for each level that these types have."""
    column = types[trait.name]
    if trait.kind == "numeric":
        values, codes = np.unique(column.to_numpy(dtype=float), return_inverse=True)
        return Grouping(trait.name, [level(value) for value in values], codes, values)
    present = set(column)
    labels = [str(label) for label in trait.levels if label in present]
    return Grouping(trait.name, labels, pd.Index(labels).get_indexer(column))


def coarse(levels: Grouping, weights: Floats, kind: str = "unordered") -> Grouping:
    """Few enough groups for a table: bands, runs of ordered levels, or the largest and the rest."""
    if levels.values is not None:
        return _bands(levels.name, levels.values[levels.codes])
    if kind == "ordered":
        run = math.ceil(len(levels) / MOST_LEVELS)
        runs = [levels.labels[first : first + run] for first in range(0, len(levels), run)]
        labels = [" to ".join(dict.fromkeys([each[0], each[-1]])) for each in runs]
        return Grouping(levels.name, labels, levels.codes // run)
    kept = levels.largest(weights, MOST_LEVELS - 1)
    places = np.full(len(levels), len(kept))
    places[kept] = range(len(kept))
    labels = [*(levels.labels[code] for code in kept), "All others"]
    return Grouping(levels.name, labels, places[levels.codes])


def _bands(name: str, values: Floats) -> Grouping:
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
