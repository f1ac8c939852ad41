"""Sampling variances: Theorem 4 and its sandwich form, over markets that were sampled apart.

The theorem is that of Chen, Choo, Galichon and Weber. With weights, the variance is the sandwich of
White (1982), with the observed information.
"""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
from scipy import linalg

from matchfn._checks import Array
from matchfn.inference.identification import Identification
from matchfn.inference.influence import Influence
from matchfn.inference.sampling import Sampling
from matchfn.likelihood.markets import JointLikelihood, JointPoint
from matchfn.likelihood.point import MarketPoint
from matchfn.models.pairwise import Pairwise

# With more markets than this for each one that a quantity is about, it pays to skip the others.
_MARKETS_FOR_EACH = 4


class Inference:
    """`samplings` has each market's sampling design. Nothing is computed until it is needed."""

    def __init__(
        self, likelihood: JointLikelihood, point: JointPoint, samplings: Sequence[Sampling]
    ) -> None:
        self.likelihood, self.point, self.samplings = likelihood, point, samplings
        self.places = likelihood.family.places

    @cached_property
    def markets(self) -> list[Influence]:
        return list(map(Influence, self.likelihood.members, self.point.markets, self.samplings))

    @cached_property
    def identification(self) -> Identification:
        fisher = self.likelihood.family.summed([m.fisher.information for m in self.markets])
        return Identification(
            self.likelihood, self.point, fisher, [m.tangent for m in self.markets]
        )

    @cached_property
    def obstacle(self) -> str | None:
        """What puts the model outside Theorem 4, if anything does."""
        return next(filter(None, map(_obstacle, self.markets)), None)

    @cached_property
    def covariance(self) -> Array:
        """Of θ. Only the combinations that the data determine have a meaning."""
        directions = self.identification.determined
        return directions @ self._determined_covariance @ directions.T

    @cached_property
    def design_effect(self) -> float:
        """The mean ratio of the variances to those that the likelihood's curvature suggests.

        This is the first-order correction of Rao and Scott (1981). Where no parameter is
        identified, it is the ratio of the couples' variances to their counts.
        """
        if not self.identification.determined.size:
            variances = [
                sampling.variances(member.observed)[: len(member.counts)].sum()
                for member, sampling in zip(self.likelihood.members, self.samplings, strict=True)
            ]
            return float(sum(variances) / self.likelihood.marriages)
        ratios = self._information @ self._determined_covariance
        return float(np.trace(ratios) / len(ratios))

    def design_effect_of(self, index: int) -> float:
        """The same ratio for one parameter, which scales its likelihood ratios."""
        row = self.identification.determined[index]
        return float(self.covariance[index, index] / (row @ self._solve(row)))

    def design_effects_beyond(self, allowed: Array) -> Array:
        """Those of the restrictions that confine θ to these independent directions, a column each.

        They weigh the χ²(1) of which the restrictions' likelihood ratio is the sum.
        """
        axes = np.linalg.svd(self.identification.coordinates(allowed))[0]
        restricted = axes[:, allowed.shape[1] :]
        by_curvature = restricted.T @ self._solve(restricted)
        by_design = restricted.T @ self._determined_covariance @ restricted
        return linalg.eigvals(by_design, by_curvature).real

    def variance(
        self, in_theta: Array, in_supplies: Mapping[int, Array], in_counts: Mapping[int, Array]
    ) -> Array:
        """The covariance of quantities with these gradients, one a column.

        Those in the supplies and in the observed households are by the index of the market, and
        zero for one that is left out.
        """
        in_determined = self.identification.determined.T @ in_theta
        if len(self.markets) > _MARKETS_FOR_EACH * len({*in_supplies, *in_counts}):
            return self._variance_of_few(in_determined, in_supplies, in_counts)
        return self._variance(in_determined, in_supplies, in_counts)

    def gap_variance(self, other: "Inference") -> float:
        """Of the difference between two fits' log-likelihoods, as in Vuong's test."""
        return sum(map(Influence.gap_variance, self.markets, other.markets))

    def _variance(
        self, in_determined: Array, in_supplies: Mapping[int, Array], in_counts: Mapping[int, Array]
    ) -> Array:
        directions = self.identification.determined @ self._solve(in_determined)
        variance = np.zeros((directions.shape[1],) * 2)
        for index, (market, place) in enumerate(zip(self.markets, self.places, strict=True)):
            none = np.zeros((len(market.tangent.singles), len(variance)))
            direct = in_supplies.get(index, none), in_counts.get(index)
            variance += market.variance(directions[place], *direct)
        return variance

    def _variance_of_few(
        self, in_determined: Array, in_supplies: Mapping[int, Array], in_counts: Mapping[int, Array]
    ) -> Array:
        """The same, for quantities of a few markets among many, without a visit to the others.

        Those act through θ alone, so their share is θ's covariance less the share of the few.
        """
        directions = self.identification.determined @ self._solve(in_determined)
        variance = in_determined.T @ self._determined_covariance @ in_determined
        for index in sorted({*in_supplies, *in_counts}):
            market, own = self.markets[index], directions[self.places[index]]
            none = np.zeros((len(market.tangent.singles), len(variance)))
            variance -= market.variance(own, none)
            variance += market.variance(own, in_supplies.get(index, none), in_counts.get(index))
        return variance

    @cached_property
    def _information(self) -> Array:
        """In the determined directions."""
        directions = self.identification.determined
        information = self.likelihood.family.summed([m.expansion.information for m in self.markets])
        return directions.T @ information @ directions

    def _solve(self, right: Array) -> Array:
        """The determined directions are those in which Fisher's information is the identity."""
        if all(market.expansion is market.fisher for market in self.markets):
            return right
        return linalg.solve(self._information, right)

    @cached_property
    def _determined_covariance(self) -> Array:
        return self._variance(np.eye(self.identification.determined.shape[1]), {}, {})


@np.errstate(invalid="ignore")
def _obstacle(market: Influence) -> str | None:
    point, family = market.point, market.likelihood.family
    model, name = point.system.model, type(point.system.model).__name__
    # The sandwich needs exact second derivatives in the singles, and these two kinds give them.
    if not (isinstance(model, Pairwise) or model.nested):
        return f"{name} depends on other types' singles"
    # The degree must stay 1 as the free scalars move.
    moved = []
    for scalar in family.free:
        theta = point.theta.copy()
        theta[family.blocks[scalar]] *= 0.999
        moved.append(market.likelihood.at(theta, point.log_singles))
    if not all(map(_of_degree_one, [point, *moved])):
        return f"{name} is not homogeneous of degree 1"
    kinks = (point.couples > 0) & model.kinks(*point.system.arguments(point.log_singles))
    if kinks.any():
        return f"{name} is at a kink in {kinks.sum()} cells, where both sides bind"
    return None


def _of_degree_one(point: MarketPoint) -> bool:
    rise = point.system.log_couples(point.log_singles + 1) - point.log_couples
    return bool(np.abs(rise[point.couples > 0] - 1).max() <= 1e-8)
