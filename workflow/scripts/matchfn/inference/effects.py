"""The change in marriages between two equilibria, and its variance by the delta method."""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse
from scipy.special import ndtri

from matchfn import _checks as checks
from matchfn._checks import Array, Mask
from matchfn._labels import Labels, is_frame
from matchfn._printing import Display, Printed, numbered
from matchfn.errors import InputError
from matchfn.inference.covariance import Inference
from matchfn.likelihood.tangent import Tangent
from matchfn.matching import Matching, warn_if_orders_differ

# How the new supplies of each sex move with the observed ones; or those of both at once.
Jacobians: TypeAlias = tuple[ArrayLike, ArrayLike] | sparse.sparray | Array


@dataclass(frozen=True, eq=False, repr=False)
class Effect(Printed):
    """A counterfactual's change in marriages, as `Fit.effect` returns it.

    Each array has one entry for each group of couples.

    Attributes
    ----------
    fitted : ndarray
        The marriages at the estimate, which for an anchored effect are the observed ones.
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

    def _display(self) -> Display:
        lower, upper = self.ci()
        columns = {"fitted": self.fitted, "change": self.change, "se": self.se}
        columns |= {"lower": lower, "upper": upper}
        title = "Effect: the change in marriages, with 95% intervals"
        return numbered(title, "group", columns, self.identified)


def interval(estimate: Array, se: Array, level: float) -> tuple[Array, Array]:
    checks.level(level)
    half = ndtri((1 + level) / 2) * se
    return estimate - half, estimate + half


class Term(NamedTuple):
    """What one state adds to the gradients of some quantities, with a column for each."""

    state: "State"
    in_theta: Array
    in_supplies: Array


@dataclass(frozen=True, eq=False)
class Change:
    """One market's marriages in each group before a scenario, and the gradients of their change.

    The last of the `terms` is the counterfactual's. `in_counts` is the gradient in the observed
    couples and singles, for a change that uses them other than through θ and the supplies.
    """

    before: Array
    terms: list[Term]
    in_counts: Array | None = None


@dataclass(frozen=True, eq=False)
class State:
    """An equilibrium in the fit's market of this index: the fitted one, or a counterfactual.

    `supply_jacobian` says how its supplies move with the observed ones. None keeps them equal.
    """

    market: int
    tangent: Tangent
    supply_jacobian: sparse.sparray | None = None

    @property
    def couples(self) -> Array:
        return self.tangent.couples

    def fitted(self, inference: Inference) -> "State":
        """The fitted equilibrium of its market."""
        return State(self.market, inference.markets[self.market].tangent)

    def change(self, inference: Inference, weights: Array) -> Change:
        """From the fitted equilibrium to this one, in the groups that have these weights."""
        before = self.fitted(inference)
        terms = [before.term(-weights * before.couples), self.term(weights * self.couples)]
        return Change(weights @ before.couples, terms)

    def term(self, in_log_couples: Array) -> Term:
        return Term(self, *self.gradients(in_log_couples))

    def gradients(
        self, in_log_couples: Array | None, in_log_singles: Array | float = 0.0
    ) -> tuple[Array, Array]:
        """In θ and in this state's supplies, a column for each quantity.

        The arguments are the gradients in its households, a row for each quantity. None is for
        quantities of the singles alone. By the adjoint method, one solve serves every parameter.
        """
        tangent = self.tangent
        if in_log_couples is None:
            in_z = np.zeros((tangent.size, np.shape(in_log_singles)[0]))
        else:
            in_z = np.column_stack([tangent.vjp(row) for row in in_log_couples])
        in_z[tangent.parameters :] += np.transpose(in_log_singles)
        return tangent.reduced(in_z), tangent.solve_transposed(in_z[tangent.parameters :])


def supply_jacobian(
    observed: Matching, men: Array, women: Array, jacobians: Jacobians | None
) -> sparse.sparray:
    """How the new supplies move with the observed ones. By default each type keeps its ratio."""
    if jacobians is None:
        old, new = np.append(observed.men, observed.women), np.append(men, women)
        return sparse.diags_array(np.divide(new, old, out=np.zeros_like(old), where=old > 0))
    if sparse.issparse(jacobians) or (isinstance(jacobians, np.ndarray) and jacobians.ndim == 2):
        whole, types = sparse.csr_array(jacobians, dtype=float), sum(observed.couples.shape)
        if whole.shape != (types, types):
            raise InputError(
                f"jacobians is a matrix of shape {whole.shape}: give one with a row and a column "
                f"for each of the {types} types, men first, or a square matrix for each sex"
            )
        return whole
    # Both axes of a side's matrix are that side's types.
    sides = [Labels(index, index) for index in observed._labels]
    aligned = [
        side.matrices("jacobians", each) for side, each in zip(sides, jacobians, strict=False)
    ]
    squares = [(types, types) for types in observed.couples.shape]
    if len(jacobians) != 2 or [matrix.shape for matrix in aligned] != squares:
        raise InputError("jacobians must be two square matrices: the men's, then the women's")
    return sparse.block_diag(aligned)


def delta_method(
    inference: Inference,
    terms: Sequence[Term],
    size: Array | float,
    in_counts: Mapping[int, Array] | None = None,
) -> tuple[Array, Mask]:
    """The standard errors of quantities, and whether each is identified.

    Their gradients are the sums of the `terms`. `size` is their order of magnitude, beside which
    rounding is judged. `in_counts` is as in `Change`, by market.
    """
    in_theta = np.zeros((inference.likelihood.family.size, terms[0].in_theta.shape[1]))
    in_supplies: dict[int, Array] = {}
    for state, by_theta, by_supplies in terms:
        in_theta[inference.places[state.market]] += by_theta
        if state.supply_jacobian is not None:
            by_supplies = state.supply_jacobian.T @ by_supplies
        in_supplies[state.market] = in_supplies.get(state.market, 0) + by_supplies
    se = np.sqrt(np.diag(inference.variance(in_theta, in_supplies, in_counts or {})).clip(0))
    # An elasticity crosses most of its range within four units of surplus.
    identified = 4 * inference.identification.drift(in_theta) <= se + 1e-8 * size
    valid = np.full(len(se), inference.obstacle is None)
    if in_counts and all(term.state.tangent.pairwise for term in terms):
        # Theorem 4 is about θ, so it is not needed where anchoring cancels θ, as under Dagsvik.
        valid |= np.abs(in_theta).max(axis=0) <= 1e-8 * size
    return np.where(identified & valid, se, np.nan), identified


def effect_of(inference: Inference, counterfactuals: Sequence[tuple[State, Array]]) -> Effect:
    """The change in the groups' marriages, summed over these states, each with its weights."""
    terms, in_new_supplies, in_counts = [], [], {}
    old = new = np.zeros(())
    for after, weights in counterfactuals:
        change = after.change(inference, weights)
        old, new = old + change.before, new + weights @ after.couples
        terms += change.terms
        in_new_supplies.append(change.terms[-1].in_supplies.T)
        if change.in_counts is not None:
            in_counts[after.market] = change.in_counts
    se, identified = delta_method(inference, terms, old, in_counts)
    return Effect(old, new - old, se, identified, np.hstack(in_new_supplies))


def weights_by_market(groups: Any, observed: Mapping[Hashable, Matching]) -> dict[Hashable, Array]:
    """The `group_weights` of each market, from those of all or from a dict by market."""
    if not isinstance(groups, Mapping):
        matrices = groups if isinstance(groups, list | tuple) else [groups]
        if groups is not None and not all(map(is_frame, matrices)):
            warn_if_orders_differ("array of groups", observed.values())
        groups = dict.fromkeys(observed, groups)
    if missing := [name for name in observed if name not in groups]:
        raise InputError(f"groups has no weights for {missing}: give them for each of its markets")
    weights = {name: group_weights(groups[name], market) for name, market in observed.items()}
    if len({len(each) for each in weights.values()}) > 1:
        raise InputError("a group is summed over the markets: give each market the same groups")
    return weights


def group_weights(groups: Any, observed: Matching) -> Array:
    """A row of the cells' weights for each group."""
    shape = observed.couples.shape
    weights = np.ones(shape) if groups is None else observed._labels.matrices("groups", groups)
    if weights.shape[-2:] != shape or weights.ndim > 3 or not np.isfinite(weights).all():
        raise InputError(
            f"groups has shape {weights.shape}: give finite {shape} matrices of weights"
        )
    return weights.reshape(-1, shape[0] * shape[1])
