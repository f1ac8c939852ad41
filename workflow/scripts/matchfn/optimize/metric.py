"""The length of a step in θ: how far it moves the surplus of the average marriage."""

from typing import Any

import numpy as np

from matchfn._checks import Array
from matchfn.likelihood.households import Likelihood, Point
from matchfn.models.bargaining import ETU


def metric(likelihood: Likelihood, point: Point) -> Array:
    cross = np.eye(likelihood.family.size)
    width = likelihood.family.basis.width
    for (a, b), weight in np.ndenumerate(side_weights(likelihood, point)):
        block = np.s_[a * width : (a + 1) * width, b * width : (b + 1) * width]
        np.multiply(weight, likelihood.basis_spread, out=cross[block])
    return cross


def side_weights(likelihood: Likelihood, point: Point) -> Array:
    """The metric between the model's surpluses, in one cell.

    At large κ, α and γ act through their mean weighted by the elasticities. What is left is of
    second order in α − γ, which may therefore move much further.
    """
    sides, model = len(likelihood.family.linear), point.system.model
    if not (isinstance(model, ETU) and sides == 2 and np.min(model.kappa) > 1):
        return np.eye(sides)
    kappa = min(np.min(model.kappa), 1e8)
    men = 0.5 + (men_elasticity(point) - 0.5) * (1 - 1 / kappa)
    mean, gap = np.array([men, 1 - men]), np.array([1, -1])
    return 2 * (np.outer(mean, mean) + np.outer(gap, gap) * men * (1 - men) / kappa)


def men_elasticity(point: Point) -> float:
    """The elasticity of marriages in single men, for the average marriage of a pairwise model."""
    return float(np.average(men_elasticities(point), weights=point.couples))


@np.errstate(invalid="ignore")
def men_elasticities(point: Point) -> Array:
    """In each cell; zero where marriage is ruled out."""
    system: Any = point.system
    elasticities = system.on_open(system.model.linearize(*system.arguments(point.log_singles))[1])
    return np.broadcast_to(elasticities, system.shape)
