"""Running sums over blocks of records: what each step drops, and what each cell receives."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from marriage.arrays import Floats, Integers, Mask


class SampleFlow:
    """The records and weight that are dropped at each step, and left after it."""

    def __init__(self) -> None:
        self._sums: dict[str, Floats] = {}

    def sift(self, weights: Floats, steps: Mapping[str, Mask]) -> Mask:
        """Drop the records that each step marks, in order, and return the mask of the rest."""
        kept = np.ones(len(weights), dtype=bool)
        for step, marked in {"read": ~kept, **steps}.items():
            dropped = kept & marked
            kept &= ~marked
            sums = [dropped.sum(), weights[dropped].sum(), kept.sum(), weights[kept].sum()]
            self._sums[step] = self._sums.get(step, 0) + np.array(sums)
        return kept

    def rows(self) -> list[dict[str, Any]]:
        return [
            {
                "step": step,
                "records_dropped": int(sums[0]),
                "weight_dropped": sums[1],
                "records_left": int(sums[2]),
                "weight_left": sums[3],
            }
            for step, sums in self._sums.items()
        ]


class CellSums:
    """Each cell's weight, number of records and sum of squared weights."""

    def __init__(self, cells: int) -> None:
        self.weight = np.zeros(cells)
        self.records = np.zeros(cells, dtype=np.int64)
        self.weight_squares = np.zeros(cells)

    def add(self, cells: Integers, weights: Floats) -> None:
        size = len(self.weight)
        self.weight += np.bincount(cells, weights, size)
        self.records += np.bincount(cells, minlength=size)
        self.weight_squares += np.bincount(cells, weights**2, size)

    def columns(self, name: str) -> dict[str, Any]:
        return {name: self.weight, "records": self.records, "weight_squares": self.weight_squares}
