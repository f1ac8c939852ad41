"""One market's share of a variance, by each household's influence.

A household moves an estimate through its own term of the likelihood, and through the supplies, of
which it is part. Summing the squares over households gives Theorem 4's
I₁₁⁻¹ + I₁₁⁻¹·I₁₂·A·V_π·Aᵀ·I₁₂ᵀ·I₁₁⁻¹, with I₁₁ positive, and never forms V_π.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from matchfn._checks import Array, Indices
from matchfn.inference.sampling import Sampling, flat
from matchfn.likelihood.expansion import Expansion
from matchfn.likelihood.nested import Nested
from matchfn.likelihood.point import MarketPoint
from matchfn.matching import Matching

_BLOCK_ENTRIES = 250_000


class Influence:
    def __init__(self, likelihood: Nested, point: MarketPoint, sampling: Sampling) -> None:
        self.likelihood, self.point, self.sampling = likelihood, point, sampling
        self.fisher = Expansion(likelihood, point, expected=True)
        self.tangent = self.fisher.tangent

    @cached_property
    def observed(self) -> Expansion:
        return Expansion(self.likelihood, self.point)

    @property
    def expansion(self) -> Expansion:
        """With Fisher's information, or with weights the observed one."""
        return self.fisher if self.sampling.squares is None else self.observed

    def variance(
        self, directions: Array, in_supplies: Array, in_counts: Array | None = None
    ) -> Array:
        """Of quantities with these gradients in the supplies, and I⁻¹ times those in θ.

        `in_counts` are their gradients in the observed couples and singles, if they use them.
        """
        moves = self.tangent.lifted(directions)
        expansion, split = self.expansion, self.tangent.parameters
        by_type = in_supplies - self.tangent.solve_transposed(expansion.curvature[split:] @ moves)
        common = expansion.household_gradient @ moves
        observed, cells = self.likelihood.observed, len(self.tangent.couples)
        counts, variances = flat(observed), self.sampling.variances(observed)
        if self.sampling.squares is None and in_counts is None:
            # Theorem 4 takes the model's own frequencies.
            counts = expansion.ratio * np.append(self.tangent.couples, self.tangent.singles)
            variances = counts * counts.sum() / (self.sampling.size or counts.sum())

        def of_couples(block: Indices) -> Array:
            through_theta = self.tangent.jvp_in_cells(moves, block) - common
            return through_theta if in_counts is None else through_theta + in_counts[block]

        of_singles = moves[split:] - common + (0 if in_counts is None else in_counts[cells:])
        parts = of_couples, of_singles, by_type
        return _sum_of_squares(observed, self.sampling.separate, *parts, counts, variances)

    def gap_variance(self, other: "Influence") -> float:
        """Of the difference between two fits' log-likelihoods, as in Vuong (1989)."""
        own, others = self._log_shares(), other._log_shares()
        counts = flat(self.likelihood.observed)
        possible = np.isfinite(own) & np.isfinite(others)
        gaps = np.subtract(own, others, out=np.zeros_like(counts), where=possible)[:, None]
        couples, singles = np.split(gaps, [len(self.tangent.couples)])
        prices = (self.observed.multipliers - other.observed.multipliers)[:, None]
        observed = self.likelihood.observed
        return float(variances_from_counts(observed, self.sampling, couples, singles, prices)[0])

    def _log_shares(self) -> Array:
        """log(μ / N) of the couples, then of the singles."""
        logs = np.append(self.point.log_couples, self.point.log_singles)
        return logs - np.log(self.observed.households)


def variances_from_counts(
    observed: Matching, sampling: Sampling, in_couples: Array, in_singles: Array, in_supplies: Array
) -> Array:
    """Of quantities that are functions of the observed counts, by the delta method.

    Their gradients in the couples, the singles and the supplies have a column for each quantity.
    """
    parts = (lambda cells: in_couples[cells]), in_singles, in_supplies
    counts, variances = flat(observed), sampling.variances(observed)
    return np.diag(_sum_of_squares(observed, sampling.separate, *parts, counts, variances)).clip(0)


def _sum_of_squares(
    observed: Matching,
    separate: bool,
    of_couples: Callable[[Indices], Array],
    of_singles: Array,
    of_supplies: Array,
    counts: Array,
    variances: Array,
) -> Array:
    """Σ variance·ψ·ψᵀ over the counts, from the three parts of the influence ψ.

    `of_couples` gives that part in some cells, since all of them at once may not fit in memory.
    ψ is centred, since the number of households is taken as known.
    """
    cells, (men_types, women_types) = observed.couples.size, observed.couples.shape
    singles = of_singles + of_supplies
    # Sampled apart, one more couple is one single fewer of each spouse's type.
    spouses = -of_singles if separate else of_supplies
    squares = singles.T @ (variances[cells:, None] * singles)
    total, weighted_total = counts[cells:] @ singles, variances[cells:] @ singles
    used = np.flatnonzero(variances[:cells])
    for block in np.array_split(used, 1 + len(used) * singles.shape[1] // _BLOCK_ENTRIES):
        husbands, wives = np.divmod(block, women_types)
        own = of_couples(block)
        couples = own + spouses[husbands] + spouses[men_types + wives]
        total += counts[block] @ couples
        if separate:
            total += counts[block] @ (singles[husbands] + singles[men_types + wives])
        weighted_total += (-1 if separate else 1) * variances[block] @ couples
        couples *= np.sqrt(variances[block, None])
        squares += couples.T @ couples
    mean = total / counts.sum()
    shift = np.outer(mean, weighted_total - variances.sum() * mean / 2)
    return squares - shift - shift.T
