"""The paper's types: an age and an education group, the same for both sexes."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from marriage.arrays import Integers, Mask
from marriage.errors import InputError
from marriage.study.traits import Trait

MOST_YEARS = 17  # the marriage files' top code for years of schooling
NO_TYPE = -1


class TypeGrid:
    """The types that the settings `ages`, `education` and `youngest` define."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.first_age, self.last_age = map(int, settings["ages"])
        fewest = {name: y for name, y in settings["education"].items() if y is not None}
        levels = sorted(fewest, key=fewest.__getitem__)
        youngest = settings["youngest"]
        if self.first_age > self.last_age:
            raise InputError(f"config key us1987.ages: {settings['ages']} is not [first, last].")
        if (
            fewest[levels[0]]
            or len({*fewest.values()}) < len(levels)
            or fewest["HS"] > fewest["Col"]
        ):
            raise InputError(
                f"config key us1987.education: {fewest} must give each group's fewest years of "
                "schooling: all different, one of them 0, and HS below Col."
            )
        if strangers := [name for name in youngest if name not in settings["education"]]:
            raise InputError(f"config key us1987.youngest: {strangers[0]} is not one of {levels}.")

        pairs = [
            (age, level)
            for age in range(self.first_age, self.last_age + 1)
            for level in levels
            if age >= (youngest.get(level) or 0)
        ]
        if not pairs:
            raise InputError("config key us1987.youngest leaves no type within us1987.ages.")
        self.types = pd.DataFrame(pairs, columns=["age", "education"])
        self.traits = (
            Trait("age", "numeric", tuple(sorted({age for age, _ in pairs}))),
            Trait("education", "ordered", tuple(e for e in levels if e in {e for _, e in pairs})),
        )
        level_of = [[e for e in levels if fewest[e] <= y][-1] for y in range(MOST_YEARS + 1)]
        numbers = {pair: number for number, pair in enumerate(pairs)}
        self._numbers = np.array(
            [[numbers.get((age, e), NO_TYPE) for e in level_of] for age in range(self.last_age + 2)]
        )

    def __len__(self) -> int:
        return len(self.types)

    def outside_ages(self, age: Integers) -> Mask:
        return (age < self.first_age) | (age > self.last_age)

    def number(self, age: Integers, years: Integers) -> Integers:
        """Each person's row in `types`, or NO_TYPE. Negative years stand for not stated."""
        found = self._numbers[age.clip(0, self.last_age + 1), years.clip(0, MOST_YEARS)]
        return np.where(years < 0, NO_TYPE, found)
