"""Bases for the parameters that belong to one side's types."""

import numpy as np

from matchfn._checks import Array
from matchfn.errors import InputError
from matchfn.models.basis import BasisMatrix
from matchfn.models.family import Family


def basis_by_type(family: Family, side: int, by_type: Array | None, name: str) -> BasisMatrix:
    """Each cell gets its husband's row of `by_type`, or on side 1 its wife's. None gives a one."""
    cells = family.basis.matrix.shape[0]
    if by_type is None:
        return BasisMatrix(np.ones((cells, 1)))
    types = len(by_type)
    if not types or cells % types or (family.shape and family.shape[side] != types):
        raise InputError(
            f"{name} is for {types} types, but the basis is for {family.shape or cells} cells: "
            f"give it one entry for each type of {('men', 'women')[side]}"
        )
    partners = cells // types
    if side == 0:
        return BasisMatrix(by_type.repeat(partners, axis=0))
    return BasisMatrix(np.tile(by_type, (partners, 1)))
