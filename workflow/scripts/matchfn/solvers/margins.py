"""The residuals of a market's equations at one point, and their Jacobian."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from matchfn._checks import Array


@dataclass(frozen=True, eq=False)
class Coupling:
    """What a pairwise function's Jacobian has off its diagonal: each side answers the other."""

    men_types: int
    # From a step in the women's singles to the change in the men's residuals, and the reverse.
    on_men: Callable[[Array], Array]
    on_women: Callable[[Array], Array]


@dataclass(frozen=True, eq=False)
class Margins:
    """The system at one point. The Jacobian holds until the system is evaluated again."""

    log_singles: Array
    residual: Array
    diagonal: Array
    # The Jacobian, as a new matrix.
    matrix: Callable[[], Array]
    coupling: Coupling | None = None
    # False if only the diagonal was computed.
    has_jacobian: bool = True
    # Each row's sum over the other side's types, where it comes at no cost.
    across: Array | None = None

    @cached_property
    def error(self) -> float:
        error = float(np.abs(self.residual).max())
        return np.inf if np.isnan(error) else error

    def times(self, step: Array) -> Array:
        """The Jacobian times a vector."""
        if (coupling := self.coupling) is None:
            return self.matrix() @ step
        his, hers = np.split(step, [coupling.men_types])
        return self.diagonal * step + np.append(coupling.on_men(hers), coupling.on_women(his))


def assembled(diagonal: Array, by_women: Array, by_men: Array, totals: Array) -> Array:
    """The Jacobian, from the derivatives of the couples in v and in u."""
    men_types = len(by_women)
    dense = np.diag(diagonal)
    dense[:men_types, men_types:] = by_women / totals[:men_types, None]
    dense[men_types:, :men_types] = by_men.T / totals[men_types:, None]
    return dense
