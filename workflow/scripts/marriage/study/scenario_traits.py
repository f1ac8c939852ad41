"""The traits that a scenario is about."""

from collections.abc import Sequence

import pandas as pd
from numpy.typing import ArrayLike

from marriage.study.tables import StudyTables
from marriage.study.traits import couple_columns


def scenario_traits(tables: StudyTables, singles: pd.DataFrame, t: ArrayLike) -> list[str]:
    """Those along which it varies. If it treats all alike, every trait that has several levels.

    `singles` are the rows of data/singles.csv, and `t` follows the table of marriages.
    """
    before, after = singles["available"], singles["counterfactual"]
    changed = after != before
    types = tables.types.assign(_factor=(after / before).where(changed, 1.0).to_numpy())
    types = types[(changed | (before > 0)).to_numpy()]
    couples = tables.cells.assign(_factor=t)
    found = [
        trait.name
        for trait in tables.traits
        if _varies(types, [trait.name]) or _varies(couples, couple_columns([trait]))
    ]
    return found or [trait.name for trait in tables.traits if len(trait.levels) > 1]


def _varies(table: pd.DataFrame, along: Sequence[str]) -> bool:
    """Whether the last column differs between rows that agree in all but those `along`."""
    factors = table.iloc[:, -1].round(9)
    others = [table[key] for key in table.columns[:-1] if key not in along]
    if factors.nunique() == 1 or not others:
        return factors.nunique() > 1
    return bool((factors.groupby(others, dropna=False).nunique() > 1).any())
