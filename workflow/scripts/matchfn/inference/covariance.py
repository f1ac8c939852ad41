"""Sampling variances, by each household's influence: Theorem 4 and its sandwich form.

A household moves an estimate through its own term of the likelihood, and through the supplies, of
which it is part. Summing the squares over households gives I₁₁⁻¹ + I₁₁⁻¹·I₁₂·A·V_π·Aᵀ·I₁₂ᵀ·I₁₁⁻¹,
with I₁₁ positive, and never forms V_π.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from matchfn._checks import Array
from matchfn.inference.identification import Identification
from matchfn.inference.sampling import Sampling, flat
from matchfn.likelihood.households import Expansion, Likelihood, Point
from matchfn.models.function import Pairwise

_BLOCK_ENTRIES = 250_000
# NTU is climbed as ETU with κ = 1e-5, which leaves a cell at a kink far nearer than this.
_KINK = 1e-3


class Inference:
    def __init__(self, likelihood: Likelihood, point: Point, sampling: Sampling) -> None:
        self.likelihood, self.point, self.sampling = likelihood, point, sampling
        self.fisher = Expansion(likelihood, point, expected=True)
        self.tangent = self.fisher.tangent

    @cached_property
    def identification(self) -> Identification:
        return Identification(self.likelihood, self.fisher)

    @cached_property
    def observed(self) -> Expansion:
        return Expansion(self.likelihood, self.point)

    @cached_property
    @np.errstate(invalid="ignore")
    def obstacle(self) -> str | None:
        """What puts the model outside Theorem 4, if anything does."""
        system: Any = self.point.system
        model, name = system.model, type(system.model).__name__
        if not isinstance(model, Pairwise):
            return f"{name} depends on other types' singles"
        live = self.point.couples > 0
        raised = system.log_couples(self.point.log_singles + 1)[live]
        free_degree = {"men_exponent", "women_exponent"} & set(self.likelihood.family.free)
        if np.abs(raised - self.point.log_couples[live] - 1).max() > 1e-8 or (
            free_degree and hasattr(model, "women_exponent")
        ):
            return f"{name} is not homogeneous of degree 1"
        kappa = np.broadcast_to(getattr(model, "kappa", np.inf), live.shape)
        if (kappa == 0).any():
            u, v = system.arguments(self.point.log_singles)
            lead = vars(model)["alpha"] + u - vars(model)["gamma"] - v
            if kinks := np.count_nonzero(live & (kappa == 0) & (np.abs(lead) < _KINK)):
                return f"NTU is at a kink in {kinks} cells, where both sides bind"
        return None

    @cached_property
    def covariance(self) -> Array:
        """Of θ. Only the combinations that the data determine have a meaning."""
        directions = self.identification.determined
        return directions @ self._determined_covariance @ directions.T

    @cached_property
    def design_effect(self) -> float:
        """The mean ratio of the variances to those that the likelihood's curvature suggests."""
        ratios = self._information @ self._determined_covariance
        return float(np.trace(ratios) / len(ratios))

    def design_effect_of(self, index: int) -> float:
        """The same ratio for one parameter, which scales its likelihood ratios (Rao and Scott)."""
        row = self.identification.determined[index]
        return float(self.covariance[index, index] / (row @ self._solve(row)))

    def variance(self, in_theta: Array, in_supplies: Array) -> Array:
        """The covariance of quantities with these gradients, one a column."""
        return self._variance(self.identification.determined.T @ in_theta, in_supplies)

    def _variance(self, in_determined: Array, in_supplies: Array) -> Array:
        moves = self.tangent.lifted(self.identification.determined @ self._solve(in_determined))
        expansion, split = self._expansion, self.tangent.parameters
        by_type = in_supplies - self.tangent.solve_transposed(expansion.curvature[split:] @ moves)
        common = expansion.household_gradient @ moves
        counts, variances = flat(self.likelihood.observed), None
        if self.sampling.squares is None:
            # Theorem 4 takes the model's own frequencies.
            counts = expansion.ratio * np.append(self.tangent.couples, self.tangent.singles)
            variances = counts * counts.sum() / (self.sampling.size or counts.sum())
        return self._sum_of_squares(
            lambda cells: self.tangent.push(moves, cells) - common,
            moves[split:] - common,
            by_type,
            counts,
            variances,
        )

    def gap_variance(self, other: "Inference") -> float:
        """Of the difference between two fits' log-likelihoods, as in Vuong's test."""
        fits = [
            (np.append(i.point.log_couples, i.point.log_singles), i.observed) for i in (self, other)
        ]
        logs = [each - np.log(expansion.households) for each, expansion in fits]
        counts = flat(self.likelihood.observed)
        possible = np.isfinite(logs[0]) & np.isfinite(logs[1])
        gaps = np.subtract(logs[0], logs[1], out=np.zeros_like(counts), where=possible)[:, None]
        couples, singles = np.split(gaps, [len(self.tangent.couples)])
        prices = (self.observed.multipliers - other.observed.multipliers)[:, None]
        return float(self._sum_of_squares(couples.__getitem__, singles, prices, counts).item())

    def _sum_of_squares(
        self,
        of_couples: Callable[[Any], Array],
        of_singles: Array,
        of_supplies: Array,
        counts: Array,
        variances: Array | None = None,
    ) -> Array:
        """Σ variance·ψ·ψᵀ over the counts, from the three parts of the influence ψ.

        ψ is centred, since the number of households is taken as known.
        """
        if variances is None:
            variances = self.sampling.variances(self.likelihood.observed)
        cells, (men_types, women_types) = len(self.tangent.couples), self.likelihood.shape
        singles = of_singles + of_supplies
        # Sampled apart, one more couple is one single fewer of each spouse's type.
        separate = self.sampling.separate
        spouses = -of_singles if separate else of_supplies
        squares = singles.T @ (variances[cells:, None] * singles)
        total, tilt = counts[cells:] @ singles, variances[cells:] @ singles
        used = np.flatnonzero(variances[:cells])
        for block in np.array_split(used, 1 + len(used) * singles.shape[1] // _BLOCK_ENTRIES):
            husbands, wives = np.divmod(block, women_types)
            own = of_couples(block)
            couples = own + spouses[husbands] + spouses[men_types + wives]
            total += counts[block] @ couples
            if separate:
                total += counts[block] @ (singles[husbands] + singles[men_types + wives])
            tilt += (-1 if separate else 1) * variances[block] @ couples
            couples *= np.sqrt(variances[block, None])
            squares += couples.T @ couples
        mean = total / counts.sum()
        shift = np.outer(mean, tilt - variances.sum() * mean / 2)
        return squares - shift - shift.T

    @property
    def _expansion(self) -> Expansion:
        return self.fisher if self.sampling.squares is None else self.observed

    @cached_property
    def _information(self) -> Array:
        """In the determined directions: Fisher's, or with weights the observed one."""
        directions = self.identification.determined
        return directions.T @ self._expansion.information @ directions

    def _solve(self, right: Array) -> Array:
        return right if self.sampling.squares is None else linalg.solve(self._information, right)

    @cached_property
    def _determined_covariance(self) -> Array:
        rank = self.identification.determined.shape[1]
        return self._variance(np.eye(rank), np.zeros((len(self.tangent.singles), rank)))
