"""How one sex's types are laid out on an axis, in panels and in the rows of a table."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from marriage.arrays import Floats
from marriage.study.groups import MOST_LEVELS, grouping_trait
from marriage.study.partition import Grouping, by_levels, coarse
from marriage.study.traits import PEOPLE, Trait


@dataclass(frozen=True)
class Side:
    """`types` are one sex's rows of available.csv. A trait that the sex lacks is blank there.

    Figures show the `scenario_traits` before any other.
    """

    sex: str
    types: pd.DataFrame
    all_traits: tuple[Trait, ...]
    scenario_traits: Sequence[str] = ()

    @property
    def people(self) -> str:
        return PEOPLE[self.sex]

    @property
    def spouse(self) -> str:
        return "husband" if self.sex == "male" else "wife"

    @property
    def available(self) -> Floats:
        return self.types["available"].to_numpy(dtype=float)

    @cached_property
    def traits(self) -> dict[str, Grouping]:
        own = [trait for trait in self.all_traits if self.types[trait.name].notna().all()]
        return {trait.name: by_levels(self.types, trait) for trait in own}

    @property
    def varied_traits(self) -> list[Grouping]:
        """For a figure with room for a few: the scenario's first, and then the richest."""
        varied = [trait for trait in self.traits.values() if len(trait) > 1]
        return sorted(varied, key=lambda t: (t.name not in self.scenario_traits, -len(t)))

    @property
    def axis(self) -> Grouping:
        """The trait along a figure's axis."""
        return self._layout[0]

    @property
    def panels(self) -> Grouping:
        """The trait that gets a panel for each level."""
        return self._layout[1]

    @cached_property
    def _layout(self) -> tuple[Grouping, Grouping]:
        """The usual axis and Table 5's groups, unless they would hide a trait of the scenario."""
        axis, about = self.usual_axis, self.scenario_traits
        panels = self.whole if self.grouped is axis else self.grouped
        for name, trait in self.traits.items():
            if name not in about or len(trait) == 1 or trait is axis or trait is panels:
                continue
            few_labels = trait.values is None and len(trait) <= MOST_LEVELS
            if few_labels and (panels is self.whole or panels.name not in about):
                panels = trait
            elif axis.name not in about:
                axis = trait
        return axis, panels

    @cached_property
    def usual_axis(self) -> Grouping:
        """Age, another numeric trait, or the richest of the rest."""

        def merit(trait: Grouping) -> tuple[bool, ...]:
            numeric = trait.values is not None
            return len(trait) > 1, numeric, trait.name == "age", trait is not self.grouped

        richest_first = sorted(self.traits.values(), key=len, reverse=True)
        return max(richest_first, key=merit, default=self.whole)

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
        axis = self.usual_axis
        return axis if len(axis) <= MOST_LEVELS else coarse(axis, self.available)

    @cached_property
    def whole(self) -> Grouping:
        return Grouping("type", ["All"], np.zeros(len(self.types), dtype=np.intp))

    def along_axis(self, panel: int, counts: Floats) -> Floats:
        """The sum in one of the `panels` at each place on the `axis`, or NaN if it has no type."""
        return self.axis.sum_within(counts, self.panels.codes == panel)

    def describe(self, panel: int) -> str:
        """The people in one of the `panels`, for its title."""
        people = self.people.capitalize()
        return people if self.panels is self.whole else f"{people}: {self.panels.labels[panel]}"


def hidden_traits(sides: Sequence[Side]) -> list[str]:
    """The traits that a figure adds up over."""
    names = []
    for side in sides:
        for name, trait in side.traits.items():
            shown = trait is side.axis or trait is side.panels
            if len(trait) > 1 and not shown and name not in names:
                names.append(name)
    return names
