"""Cobb-Douglas functions in a market: one exponential of the surplus, then only products.

With the kernel K = t·e^(share·Φ), the couples are K_xy · μx0^k · μ0y^l.
"""

import math
from functools import cached_property
from typing import Any

import numpy as np

from matchfn.checks import Array
from matchfn.cobb_douglas import Powers
from matchfn.function import MatchingFunction
from matchfn.system import Margins, System, assembled

# Within this, no factor overflows, and an entry of K that underflows holds no couple that counts.
_LOG_FACTOR_RANGE = 100.0


class Factored(System):
    """The same equations as System's, which it falls back on outside the range of floats."""

    model: Any

    @staticmethod
    def suits(model: MatchingFunction) -> bool:
        if not isinstance(model, Powers) or type(model).log_couples is not Powers.log_couples:
            return False
        return all(np.ndim(exponent) == 0 for exponent in model.exponents)

    def margins(self, log_singles: Array, jacobian: bool = True) -> Margins:
        factors = self._factors(log_singles)
        if factors is None:
            return super().margins(log_singles, jacobian)
        men_types, kernel, exponents = self.shape[0], self._kernel, self._exponents

        def partners(weights: Array) -> Array:
            sums = [kernel @ weights[men_types:], weights[:men_types] @ kernel]
            return factors * np.concatenate(sums)

        singles, married = np.exp(log_singles), partners(factors)
        totals, slopes = singles + married, exponents * factors
        if not totals.max() < np.inf:
            return super().margins(log_singles, jacobian)
        diagonal = (singles + exponents * married) / totals

        def times(step: Array) -> Array:
            return diagonal * step + partners(slopes * step) / totals

        def matrix() -> Array:
            couples = factors[:men_types, None] * kernel * factors[men_types:]
            return assembled(diagonal, couples * exponents[-1], couples * exponents[0], totals)

        return Margins(log_singles, np.log(totals) - self.log_masses, diagonal, times, matrix)

    def couples(self, log_singles: Array) -> Array:
        factors = self._factors(log_singles)
        if factors is None or not self._kernel.max() < np.inf:
            return super().couples(log_singles)
        # The solver has done with the kernel, so the result takes that memory.
        couples = vars(self).pop("_kernel")
        couples *= factors[: self.shape[0], None]
        couples *= factors[self.shape[0] :]
        return couples

    def swept(self, tolerance: float, max_sweeps: int) -> tuple[Array, int]:
        """Log singles from TU's closed-form IPFP, for as long as it converges fast.

        IPFP's slow direction trades single men for single women and leaves the couples alone, so
        each sweep first moves along it to where the singles differ as the two sides' masses do.
        """
        men, women = np.split(np.exp(self.log_masses), [self.shape[0]])
        excess = men.sum() - women.sum()
        his, hers, change, sweeps = np.sqrt(men), np.sqrt(women), math.inf, 0
        while sweeps < max_sweeps:
            if sweeps:
                hers /= np.sqrt(_positive_root(his @ his, -excess, hers @ hers))
            his = _cleared(men, self._kernel @ hers)
            hers, before = _cleared(women, his @ self._kernel), hers
            change, last, sweeps = np.abs(hers / before - 1).max(), change, sweeps + 1
            if not change > 0.1 * tolerance or (sweeps > 3 and change >= last / 2):
                break
        log_singles = 2 * np.log(np.concatenate([his, hers]))
        return (log_singles if np.isfinite(log_singles).all() else self.log_masses), sweeps

    def _factors(self, log_singles: Array) -> Array | None:
        logs = np.where(self.present, self._exponents * log_singles, 0)
        return np.exp(logs) if np.abs(logs).max() < _LOG_FACTOR_RANGE else None

    @cached_property
    def _exponents(self) -> Array:
        return np.repeat(self.model.exponents, self.shape)

    @cached_property
    def _kernel(self) -> Array:
        kernel = self.adjusted(self.model.share * np.broadcast_to(self.model.phi, self.shape))
        return np.exp(kernel, out=kernel)


def _cleared(masses: Array, offers: Array) -> Array:
    """The root a of a² + offers·a = masses, in the form that does not cancel."""
    return 2 * masses / (offers + np.sqrt(offers * offers + 4 * masses))


def _positive_root(a: float, b: float, c: float) -> float:
    """The root z of a·z² + b·z = c."""
    spread = np.sqrt(b * b + 4 * a * c)
    return 2 * c / (b + spread) if b > 0 else (spread - b) / (2 * a)
