"""Utility gaps that really differ, as starts, in smoothing widths.

Noise on every coefficient averages out, and such starts all end alike. The maxima differ in the
mean of the gap, and in its trends along the traits.
"""

from collections.abc import Iterator, Sequence
from itertools import cycle

import numpy as np
from scipy import linalg

from matchfn._checks import Array
from matchfn.search.factors import Factor
from matchfn.search.local import LocalSearch


def one_sided_gaps(local: LocalSearch) -> Iterator[tuple[str, Array]]:
    """Gaps that act on one side of the diagonal alone, the types being taken in their order.

    A basis that is symmetric in the spouses can fit such an effect only through the gap, and the
    maximum that does so has a narrow basin.
    """
    ranks = [
        np.indices(market.shape) / np.reshape(market.shape, (2, 1, 1))
        for market, _ in local.likelihood.markets
    ]
    off_diagonal = np.concatenate([(his - hers).ravel() for his, hers in ranks])
    mean_gap, gap_spread = local.settings.one_sided_gap
    for side, hinge in (("below", off_diagonal.clip(0)), ("above", (-off_diagonal).clip(0))):
        mean, spread = local.starts.moments(hinge)
        if spread > 0:
            yield f"{side} the diagonal", mean_gap - gap_spread * (hinge - mean) / spread


def random_gaps(
    local: LocalSearch, factors: Sequence[Factor], rng: np.random.Generator
) -> Iterator[Array]:
    """Without end: a random trend about each of the settings' means in turn."""
    trends = _trends(local, factors)
    count = trends.shape[1]
    for mean in cycle(local.settings.random_gap_means):
        direction = rng.normal(size=count) / np.sqrt(max(count, 1))
        # The trend grows with the mean, so that some cells still fall on the other side of zero.
        yield mean + (0.5 + abs(mean) / 3) * trends @ direction


def _trends(local: LocalSearch, factors: Sequence[Factor]) -> Array:
    """The basis's smooth directions, as columns that are orthonormal over the marriages.

    They span the columns that belong to no factor, and a ramp along each factor's levels.
    """
    basis, counts = local.family.basis, local.likelihood.counts
    in_factors = [column for factor in factors for column in factor.columns]
    others = np.setdiff1d(range(basis.width), in_factors)
    ramps = np.zeros((basis.width, len(factors)))
    for ramp, factor in zip(ramps.T, factors, strict=True):
        ramp[factor.columns] = 1 + np.arange(len(factor.columns))
    columns = basis.matrix @ np.hstack([ramps, np.eye(basis.width)[:, others]])
    columns /= np.maximum(np.abs(columns).max(axis=0), 1e-300)
    shares = counts / counts.sum()
    columns -= shares @ columns
    variances, axes = linalg.eigh(columns.T @ (shares[:, None] * columns))
    varying = variances > 1e-10
    return columns @ axes[:, varying] / np.sqrt(variances[varying])
