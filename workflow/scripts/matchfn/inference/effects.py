"""The change in marriages between two equilibria, and its variance by the delta method."""

from collections.abc import Sequence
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
    """A counterfactual's change in marriages, as `Fit.effect` returns it.

    Each array has one entry for each group of couples.

    Attributes
    ----------
    fitted : ndarray
        The marriages at the estimate.
    change : ndarray
        The counterfactual ones less those.
    se : ndarray
        By the delta method. NaN if the change is not identified, or the model is outside Theorem 4.
    identified : ndarray of bool
        False if parameters that the data leave free would move the change by more than its error.
    supply_gradient : ndarray
        d change / d counterfactual supplies, men then women, with a row for each group.
    """

    fitted: Array
    change: Array
    se: Array
    identified: Mask
    # d change / d counterfactual supplies, men then women: a row for each group.
    supply_gradient: Array

    def ci(self, level: float = 0.95) -> tuple[Array, Array]:
        """Normal intervals for the changes.

        Parameters
        ----------
        level : float
            Their coverage.

        Returns
        -------
        lower, upper : ndarray
        """
        return interval(self.change, self.se, level)


def interval(estimate: Array, se: Array, level: float) -> tuple[Array, Array]:
    if not 0 < level < 1:
        raise InputError(f"level is {level}: give a probability such as 0.95")
    half = ndtri((1 + level) / 2) * se
    return estimate - half, estimate + half


@dataclass(frozen=True, eq=False)
class State:
    """An equilibrium in the fit's market of this index: the fitted one, or a counterfactual.

    `supply_jacobian` says how its supplies move with the observed ones. None keeps them equal.
    """

    market: int
    tangent: Tangent
    supply_jacobian: Any = None

    @property
    def couples(self) -> Array:
        return self.tangent.couples

    def fitted(self, inference: Inference) -> "State":
        """The fitted equilibrium of its market."""
        return State(self.market, inference.markets[self.market].tangent)

    def gradients(self, in_log_couples: Any, in_log_singles: Any = 0.0) -> tuple[Array, Array]:
        """In θ and in this state's supplies, a column for each quantity.

        The arguments are the gradients in its households, a row for each quantity. None is
        for quantities of the singles alone.
        """
        tangent = self.tangent
        if in_log_couples is None:
            pulled = np.zeros((tangent.size, len(in_log_singles)))
        else:
            pulled = np.column_stack([tangent.pull(row) for row in in_log_couples])
        pulled[tangent.parameters :] += np.transpose(in_log_singles)
        return tangent.reduced(pulled), tangent.solve_transposed(pulled[tangent.parameters :])


def counterfactual_state(
    inference: Inference, market: int, after: Tangent, jacobians: Any
) -> State:
    before = inference.markets[market].tangent.system
    old, new = before.masses, after.system.masses
    if jacobians is None:
        ratios = np.divide(new, old, out=np.zeros_like(old), where=old > 0)
        return State(market, after, sparse.diags_array(ratios))
    matrices = [checks.numbers("jacobians", matrix) for matrix in jacobians]
    if [matrix.shape for matrix in matrices] != [(n, n) for n in before.shape]:
        raise InputError("jacobians must be two square matrices: the men's, then the women's")
    return State(market, after, sparse.block_diag(matrices))


def delta_method(
    inference: Inference, terms: Sequence[tuple[State, Array, Array]], size: Any
) -> tuple[Array, Mask]:
    """The standard errors of quantities, and whether each is identified.

    Each of the `terms` that they sum is a state with its `gradients`. `size` is their order of
    magnitude, beside which rounding is judged.
    """
    in_theta = np.zeros((inference.likelihood.family.size, terms[0][1].shape[1]))
    in_supplies: dict[int, Array] = {}
    for state, by_theta, by_supplies in terms:
        in_theta[inference.places[state.market]] += by_theta
        if state.supply_jacobian is not None:
            by_supplies = state.supply_jacobian.T @ by_supplies
        in_supplies[state.market] = in_supplies.get(state.market, 0) + by_supplies
    se = np.sqrt(np.diag(inference.variance(in_theta, in_supplies)).clip(0))
    # An elasticity crosses most of its range within four units of surplus.
    identified = 4 * inference.identification.drift(in_theta) <= se + 1e-8 * size
    return np.where(identified & (inference.obstacle is None), se, np.nan), identified


def measure(inference: Inference, counterfactuals: Sequence[tuple[State, Any]]) -> Effect:
    """The change in the groups' marriages, summed over these states, each with its groups."""
    terms, in_new_supplies, old, new = [], [], np.zeros(()), np.zeros(())
    for after, groups in counterfactuals:
        before = after.fitted(inference)
        weights = _group_weights(groups, before.tangent.system.shape)
        old, new = old + weights @ before.couples, new + weights @ after.couples
        terms.append((before, *before.gradients(-weights * before.couples)))
        terms.append((after, *after.gradients(weights * after.couples)))
        in_new_supplies.append(terms[-1][2].T)
    return Effect(old, new - old, *delta_method(inference, terms, old), np.hstack(in_new_supplies))


def _group_weights(groups: Any, shape: tuple[int, int]) -> Array:
    weights = np.ones(shape) if groups is None else checks.numbers("groups", groups)
    if weights.shape[-2:] != shape or weights.ndim > 3 or not np.isfinite(weights).all():
        raise InputError(
            f"groups has shape {weights.shape}: give finite {shape} matrices of weights"
        )
    return weights.reshape(-1, shape[0] * shape[1])
