"""The factors of a basis, such as the husband's age: runs of indicators that share no cell."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from matchfn._checks import Array
from matchfn.models.family import Family
from matchfn.search.starting_values import StartingValues


@dataclass(frozen=True, eq=False)
class Factor:
    """Its `columns` of the basis; each cell's level, or −1; and for each side, each level's row of
    coefficients."""

    columns: list[int]
    levels: Any
    coefficients: list[Array]


def factors(starts: StartingValues, family: Family) -> list[Factor]:
    """The basis's runs of disjoint 0-1 columns, each with the reference level that it omits."""
    columns = sparse.csc_array(family.basis.matrix)
    cells, width = columns.shape
    runs: list[tuple[Any, list[int]]] = []
    for column in range(width):
        span = slice(*columns.indptr[column : column + 2])
        if np.all(columns.data[span] == 1):
            if not runs or (runs[-1][0][columns.indices[span]] >= 0).any():
                runs.append((np.full(cells, -1), []))
            runs[-1][0][columns.indices[span]] = len(runs[-1][1])
            runs[-1][1].append(column)
    sides = [starts.regression(family.basis_of(name)) for name in family.linear]
    constants = [side(np.ones(cells)) for side in sides]
    maps = [side.columns_of(family.basis).T for side in sides]
    has_constant = starts.moments(family.basis.matrix @ constants[0])[1] < 1e-6
    found = []
    for levels, members in runs:
        if has_constant:
            levels[levels < 0] = len(members)
        # Large ones are too tied to the others to move alone.
        levels[np.bincount(levels + 1)[levels + 1] > cells / 4] = -1
        rows = zip(maps, constants, strict=True)
        coefficients = [np.vstack([m[members], one - m[members].sum(axis=0)]) for m, one in rows]
        found += [Factor(members, levels, coefficients)] if levels.max() >= 0 else []
    return found


def level_effects(
    starts: StartingValues, family: Family, among: Sequence[Factor], by_cell: Array
) -> list[Array]:
    """For each factor, its levels' coefficients in a regression of these values on the basis.

    The reference level comes last. A level in which nobody marries has NaN.
    """
    regression = starts.regression(family.basis)
    coefficients = np.where(regression.limits == 0, regression(by_cell), np.nan)
    return [np.append(coefficients[factor.columns], 0) for factor in among]
