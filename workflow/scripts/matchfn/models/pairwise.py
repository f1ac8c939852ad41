"""Matching functions in which a cell depends on its own two types' singles alone."""

from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from matchfn._checks import Array
from matchfn.models.function import MatchingFunction


@dataclass(frozen=True, eq=False)
class Pairwise(MatchingFunction):
    r"""The base of models in which a cell depends on its own two types' singles alone.

    .. math:: \mu_{xy} = M_{xy}(\mu_{x0},\ \mu_{0y})

    Its `log_couples` gets u as a column and v as a row. For speed, a class may also define
    `linearize` and `derivatives`.

    Attributes
    ----------
    pairwise : bool
        True.
    cellwise : bool
        True if all that varies by cell is in `surplus` and `scalars`. The solvers then work on
        blocks of rows, which fit the cache and can go to different threads.
    degree_one : bool
        True if the two elasticities add up to one. It saves the solvers a last evaluation.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> import numpy as np
    >>> import matchfn as mf
    >>> @dataclass(frozen=True, eq=False)
    ... class Congested(mf.Pairwise):
    ...     phi: np.ndarray
    ...
    ...     def log_couples(self, u, v):
    ...         return self.phi + u + v - np.logaddexp(u, v)
    >>> mf.solve(Congested(0), men=[5], women=[8]).couples.round(6)
    array([[2.]])
    """

    pairwise: ClassVar[bool] = True
    cellwise: ClassVar[bool] = False
    degree_one: ClassVar[bool] = False

    def linearize(self, u: Array, v: Array) -> tuple[Array, Any, Any]:
        """The log of M, with its elasticities.

        Parameters
        ----------
        u, v : ndarray
            log μx0 as a column, and log μ0y as a row.

        Returns
        -------
        log_couples : ndarray
        men, women : array_like
            The elasticities in single men and in single women: numbers, or X by Y.
        """
        return self.log_couples(u, v), self._slope(u, v, "u"), self._slope(u, v, "v")

    def split(self, u: Array, v: Array, by_men: Array, by_women: Array) -> bool:
        """At degree one, write M times each of its elasticities, if there is a fast way to.

        Parameters
        ----------
        u, v : ndarray
            As for `linearize`.
        by_men, by_women : ndarray
            X by Y, to write into.

        Returns
        -------
        bool
            False if nothing was written, so that the solver uses `linearize`.
        """
        return False

    def part(self, rows: Any, columns: Any = slice(None)) -> Self:
        """A `cellwise` function for some of the types.

        Parameters
        ----------
        rows, columns : slice or array of int
            The types of men, and of women.

        Returns
        -------
        Pairwise
        """
        values = {name: vars(self).get(name) for name in (*self.surplus, *self.scalars)}
        parts = {
            name: a[rows if len(a) > 1 else slice(1)][:, columns if a.shape[1] > 1 else slice(1)]
            for name, a in values.items()
            if isinstance(a, np.ndarray) and a.ndim == 2
        }
        return self.altered(**parts)


def arguments(model: MatchingFunction, log_singles: Array, men_types: int) -> tuple[Array, Array]:
    """u and v in the shapes that this model takes."""
    u, v = log_singles[:men_types], log_singles[men_types:]
    return (u[:, None], v[None, :]) if isinstance(model, Pairwise) else (u, v)
