"""Leads that really differ, as starts, in widths of the model's bend.

Noise on every coefficient averages out, and such starts all end alike. The maxima differ in the
mean of the lead, and in its trends along the traits.
"""

from collections.abc import Iterator

import numpy as np
from scipy import linalg

from matchfn._checks import Array
from matchfn.likelihood.households import Likelihood
from matchfn.search.factors import Factor
from matchfn.search.starting_values import StartingValues

# The mean and the standard deviation of a one-sided lead.
_ONE_SIDED = (-4.0, 2.0)
# The mean of each seeded lead in turn.
_TILTS = (0.5, -1.5, 1.5, -0.5, 3.0, -3.0)


def one_sided(starts: StartingValues, likelihood: Likelihood) -> Iterator[tuple[str, Array]]:
    """Leads that act on one side of the diagonal alone, the types being taken in their order.

    A basis that is symmetric in the spouses leaves this to the lead, in a narrow basin.
    """
    ranks = [
        np.indices(market.shape) / np.reshape(market.shape, (2, 1, 1))
        for market, _ in likelihood.markets
    ]
    gap = np.concatenate([(his - hers).ravel() for his, hers in ranks])
    for side, hinge in (("below", gap.clip(0)), ("above", (-gap).clip(0))):
        mean, spread = starts.moments(hinge)
        if spread > 0:
            yield f"{side} the diagonal", _ONE_SIDED[0] - _ONE_SIDED[1] * (hinge - mean) / spread


def seeded(
    starts: StartingValues, likelihood: Likelihood, factors: list[Factor], rng: np.random.Generator
) -> Iterator[Array]:
    """Without end: a random trend along the basis's smooth directions, about each mean in turn.

    These directions are the columns that belong to no factor, and each factor's levels in order.
    """
    basis = likelihood.family.basis
    free = np.setdiff1d(range(basis.width), [column for f in factors for column in f.columns])
    ramps = np.zeros((basis.width, len(factors)))
    for ramp, factor in zip(ramps.T, factors, strict=True):
        ramp[factor.columns] = 1 + np.arange(len(factor.columns))
    columns = basis.matrix @ np.hstack([ramps, np.eye(basis.width)[:, free]])
    columns /= np.maximum(np.abs(columns).max(axis=0), 1e-300)
    shares = starts.counts / starts.counts.sum()
    columns -= shares @ columns
    variances, axes = linalg.eigh(columns.T @ (shares[:, None] * columns))
    trends = columns @ axes[:, variances > 1e-10] / np.sqrt(variances[variances > 1e-10])
    while True:
        for tilt in _TILTS:
            direction = rng.normal(size=trends.shape[1]) / np.sqrt(max(trends.shape[1], 1))
            yield tilt + (0.5 + abs(tilt) / 3) * trends @ direction
