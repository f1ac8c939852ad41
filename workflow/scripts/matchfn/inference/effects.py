"""The change in marriages between two equilibria, and its variance by the delta method."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.special import ndtri

from matchfn import _checks as checks
from matchfn._checks import Array, Mask
from matchfn.errors import InputError
from matchfn.inference.covariance import Inference
from matchfn.likelihood.tangent import Tangent


@dataclass(frozen=True, eq=False)
class Effect:
    """One entry for each group of couples.

    A change is not `identified` if parameters that the data leave free would move it by more than
    its standard error. It then has none, and nor has any change of a model outside Theorem 4.
    """

    fitted: Array
    change: Array
    se: Array
    identified: Mask
    # d change / d counterfactual supplies, men then women: a row for each group.
    supply_gradient: Array

    def ci(self, level: float = 0.95) -> tuple[Array, Array]:
        return interval(self.change, self.se, level)


def interval(estimate: Array, se: Array, level: float) -> tuple[Array, Array]:
    if not 0 < level < 1:
        raise InputError(f"level is {level}: give a probability such as 0.95")
    half = ndtri((1 + level) / 2) * se
    return estimate - half, estimate + half


def measure(inference: Inference, after: Tangent, groups: Any, jacobians: Any) -> Effect:
    before = inference.tangent
    weights = _group_weights(groups, before.system.shape)
    old, old_in_theta, old_in_supplies = _totals(before, weights)
    new, new_in_theta, new_in_supplies = _totals(after, weights)
    in_theta = new_in_theta - old_in_theta
    in_supplies = _supply_jacobian(before, after, jacobians).T @ new_in_supplies - old_in_supplies
    se = np.sqrt(np.diag(inference.variance(in_theta, in_supplies)).clip(0))
    # An elasticity crosses most of its range within four units of surplus.
    drift = 4 * inference.identification.drift(in_theta)
    identified = drift <= se + 1e-8 * old
    se = np.where(identified & (inference.obstacle is None), se, np.nan)
    return Effect(old, new - old, se, identified, new_in_supplies.T)


def _totals(tangent: Tangent, weights: Array) -> tuple[Array, Array, Array]:
    """Each group's marriages, and their gradients in θ and in the supplies."""
    pulled = np.column_stack([tangent.pull(row * tangent.couples) for row in weights])
    in_supplies = tangent.solve_transposed(pulled[tangent.parameters :])
    return weights @ tangent.couples, tangent.reduced(pulled), in_supplies


def _group_weights(groups: Any, shape: tuple[int, int]) -> Array:
    weights = np.ones(shape) if groups is None else checks.numbers("groups", groups)
    if weights.shape[-2:] != shape or weights.ndim > 3 or not np.isfinite(weights).all():
        raise InputError(
            f"groups has shape {weights.shape}: give finite {shape} matrices of weights"
        )
    return weights.reshape(-1, shape[0] * shape[1])


def _supply_jacobian(before: Tangent, after: Tangent, jacobians: Any) -> Any:
    old, new = before.system.masses, after.system.masses
    if jacobians is None:
        return sparse.diags_array(np.divide(new, old, out=np.zeros_like(old), where=old > 0))
    matrices = [checks.numbers("jacobians", matrix) for matrix in jacobians]
    if [matrix.shape for matrix in matrices] != [(n, n) for n in before.system.shape]:
        raise InputError("jacobians must be two square matrices: the men's, then the women's")
    return sparse.block_diag(matrices)
