"""A basis that knows what each of its columns stands for."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from matchfn import _checks as checks
from matchfn.errors import InputError


@dataclass(frozen=True)
class BasisColumn:
    """What one column of a `Basis` stands for.

    Parameters
    ----------
    name : str
        As its coefficient is printed, such as ``C(wife_age)[T.30]``.
    term : str
        What it is one column of, such as ``C(wife_age)``.
    kind : str, optional
        How it is made. A formula's columns are "constant", "expression" or "interaction".
    trait : str, optional
        The trait that it depends on, if there is just one.
    side : {"husband", "wife"}, optional
        The spouse that it depends on, if there is just one.
    level : float or str, optional
        What tells it from its term's other columns: a value, a power, or a spline's number.
    """

    name: str
    term: str
    kind: str | None = None
    trait: str | None = None
    side: str | None = None
    level: float | str | None = None


class Basis:
    """Described columns, in which a surplus can be linear. `Market.basis` makes one of a formula.

    A model's `linear` takes it in place of an array, and names the coefficients after its columns.
    ``a + b`` has the columns of both.

    Parameters
    ----------
    matrix : array_like or sparse matrix
        Of shape (X·Y, K), with the wife's type changing fastest.
    columns : iterable of BasisColumn
        One for each of the K columns.

    Examples
    --------
    >>> import matchfn as mf
    >>> same = mf.BasisColumn("same_faith", term="same_faith", trait="faith")
    >>> mf.TU.linear(mf.Basis([[1], [0], [0], [1]], [same])).names
    ['phi[same_faith]']
    """

    def __init__(self, matrix: Any, columns: Iterable[BasisColumn]) -> None:
        self.columns = tuple(columns)
        if not all(isinstance(column, BasisColumn) for column in self.columns):
            raise InputError("give a BasisColumn for each column: for names alone, use named")
        values = matrix if sparse.issparse(matrix) else checks.numbers("matrix", matrix)
        if values.ndim != 2 or values.shape[1] != len(self.columns):
            raise InputError(
                f"the matrix has shape {values.shape}: give a row for each cell, and the "
                f"{len(self.columns)} columns that are described"
            )
        self.matrix = sparse.csr_array(values, dtype=float)

    @property
    def names(self) -> list[str]:
        """The name of each column."""
        return [column.name for column in self.columns]

    def take(self, places: Sequence[int]) -> "Basis":
        """The basis with only some of its columns.

        Parameters
        ----------
        places : sequence of int
            Their places, counting from 0.
        """
        return Basis(self.matrix[:, np.array(places, dtype=int)], [self.columns[k] for k in places])

    def __add__(self, other: "Basis") -> "Basis":
        if not isinstance(other, Basis):
            return NotImplemented
        if (rows := self.matrix.shape[0]) != other.matrix.shape[0]:
            raise InputError(
                f"the bases have {rows} and {other.matrix.shape[0]} cells: add bases of one market"
            )
        both = sparse.hstack([self.matrix, other.matrix], format="csr")
        return Basis(both, self.columns + other.columns)

    def __repr__(self) -> str:
        return f"<Basis of {len(self.columns)} columns on {self.matrix.shape[0]} cells>"
