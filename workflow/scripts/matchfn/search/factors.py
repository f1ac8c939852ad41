"""The factors of a basis, such as the husband's age: runs of indicators that share no cell."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from matchfn._checks import Array
from matchfn.models.basis import BasisMatrix
from matchfn.models.family import Family
from matchfn.search.starting_values import StartingValues


@dataclass(frozen=True, eq=False)
class Factor:
    # Its columns of the basis.
    columns: list[int]
    # Each cell's level, or −1. The reference level, which has no column, is the last.
    levels: NDArray[np.intp]
    # For each side, a row for each level: the coefficients that make the level's indicator.
    coefficients: list[Array]


def find_factors(starts: StartingValues, family: Family) -> list[Factor]:
    """The basis's runs of disjoint 0-1 columns, each with the reference level that it omits."""
    cells = family.basis.matrix.shape[0]
    sides = [starts.regression(family.basis_of(name)) for name in family.linear]
    # Each side's coefficients that make a constant, and those that make each column of the basis.
    constants = [side(np.ones(cells)) for side in sides]
    by_column = [side.columns_of(family.basis).T for side in sides]
    has_constant = starts.moments(family.basis.matrix @ constants[0])[1] < 1e-6
    factors = []
    for levels, columns in _runs_of_indicators(family.basis):
        if has_constant:
            levels[levels < 0] = len(columns)
        # A level with over a quarter of the cells is too tied to the others to move alone.
        levels[np.bincount(levels + 1)[levels + 1] > cells / 4] = -1
        if levels.max() >= 0:
            coefficients = [
                np.vstack([rows[columns], constant - rows[columns].sum(axis=0)])
                for rows, constant in zip(by_column, constants, strict=True)
            ]
            factors.append(Factor(columns, levels, coefficients))
    return factors


def _runs_of_indicators(basis: BasisMatrix) -> list[tuple[NDArray[np.intp], list[int]]]:
    """For each run: each cell's level or −1, and the columns. An overlap begins a new run."""
    matrix = sparse.csc_array(basis.matrix)
    runs: list[tuple[NDArray[np.intp], list[int]]] = []
    for column in range(basis.width):
        entries = slice(matrix.indptr[column], matrix.indptr[column + 1])
        if not np.all(matrix.data[entries] == 1):
            continue
        cells = matrix.indices[entries]
        if not runs or (runs[-1][0][cells] >= 0).any():
            runs.append((np.full(matrix.shape[0], -1), []))
        levels, columns = runs[-1]
        levels[cells] = len(columns)
        columns.append(column)
    return runs


def level_effects(
    starts: StartingValues, family: Family, factors: Sequence[Factor], by_cell: Array
) -> list[Array]:
    """For each factor, its levels' coefficients in a regression of these values on the basis.

    The reference level comes last. A level in which nobody marries has NaN.
    """
    regression = starts.regression(family.basis)
    coefficients = np.where(regression.limits == 0, regression(by_cell), np.nan)
    return [np.append(coefficients[factor.columns], 0) for factor in factors]
