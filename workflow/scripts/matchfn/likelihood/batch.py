"""Newton's step in many small markets at once, where Python's cost per market would be most of it.

It computes what `NestedModel` and `Expansion` do, in dense arrays whose first axis is the market.
Within a market, the *households* are the cells and then the singles, and z is (θ, u, v).
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from matchfn._checks import Array, Indices, Mask
from matchfn.likelihood.nested import (
    INNER_STEPS,
    INNER_TOLERANCE,
    LINEAR_RANGE,
    Nested,
    linear_change,
)
from matchfn.likelihood.point import Point
from matchfn.models.bargaining import ETU, NTU, Harmonic
from matchfn.models.cobb_douglas import TU
from matchfn.models.sharing import JointFamily

# Their formulas hold for arrays of any shape, and do not depend on the supplies.
_KINDS = (TU, ETU, NTU, Harmonic)
# With fewer markets, or more entries in a market's Jacobian, one market at a time is as fast.
_LEAST_MARKETS = 3
_MOST_ENTRIES = 15_000
# A market that so many full Newton steps do not solve is left to the solver with safeguards.
_FULL_STEPS = 6


class State(NamedTuple):
    """θ and the singles, whose margins need not hold. `value` is that of all markets."""

    theta: Array
    model: Any
    log_singles: Array
    log_couples: Array
    households: Array
    residual: Array
    value: float


class Batch:
    """The data and the bases of markets that `suits` has accepted."""

    def __init__(self, members: Sequence[Nested], family: JointFamily) -> None:
        self.members, self.family = members, family
        self.places = np.array(family.places)
        first = members[0]
        self.shape = (len(members), *first.shape)
        self.masses = np.array([np.append(each.men, each.women) for each in members])
        self.log_masses = np.array([each.log_masses for each in members])
        self.observed = np.array(
            [np.append(each.counts, each.observed.singles) for each in members]
        )
        self.totals = self.observed.sum(axis=1)
        self._peopled = np.array([each.peopled for each in members]).reshape(self.shape)
        self._log_observed = np.log(np.where(self.observed > 0, self.observed, 1))
        self._model = first.family.model(first.family.start, first.shape)

        # Each name's basis, and its place in z.
        self.bases = {
            name: np.array([_dense(each.family.basis_of(name).matrix) for each in members])
            for name in family.blocks
        }
        husbands, wives = (_dense(each.matrix) for each in first.family.spouses(first.shape))
        self.bases |= {"u": husbands[None], "v": wives[None]}
        ends = np.cumsum([basis.shape[2] for basis in self.bases.values()]).tolist()
        self.blocks = dict(zip(self.bases, map(slice, [0, *ends], ends), strict=True))
        self.cells = len(husbands)
        # The types that each household holds.
        self.holds = np.vstack([np.hstack([husbands, wives]), np.eye(sum(first.shape))])

    @staticmethod
    def suits(members: Sequence[Nested]) -> bool:
        first, (men, women) = members[0], members[0].shape
        return (
            len(members) >= _LEAST_MARKETS
            and first.family.kind in _KINDS
            and men * women * (first.family.size + men + women) <= _MOST_ENTRIES
            and all(
                type(each) is Nested
                and each.shape == first.shape
                and all(np.ndim(value) == 0 for value in each.family.fixed.values())
                and each.family.fixed == first.family.fixed
                for each in members
            )
        )

    def at(self, theta: Array, log_singles: Array, model: Any = None) -> State:
        """Give the `model` at θ, if it is known."""
        if model is None:
            blocks = self.family.blocks
            fields = {
                name: block.evaluate(theta[blocks[name]], self.shape)
                for name, block in self.family.parameters.items()
            }
            model = self._model.altered(**fields)
        log_singles = log_singles.reshape(self.masses.shape)
        log_couples = model.log_couples(*self._arguments(log_singles))
        log_couples = self._flat(model, log_couples, otherwise=-np.inf)
        logs = np.hstack([log_couples, log_singles])
        households = np.exp(logs)
        value = np.vdot(self.observed, np.where(self.observed > 0, logs - self._log_observed, 0))
        value -= self.totals @ np.log(households.sum(axis=1) / self.totals)
        residual = np.log(households @ self.holds) - self.log_masses
        return State(theta, model, log_singles, log_couples, households, residual, float(value))

    def solved(self, theta: Array, guess: Array, steps: int, model: Any = None) -> State | None:
        """The equilibrium at θ, or None as for `Nested.solved`."""
        guess = np.minimum(guess.reshape(self.masses.shape), self.log_masses)
        state = self.at(theta, guess, model)
        for _ in range(_FULL_STEPS):
            unsolved = _unsolved(state)
            if not unsolved.any():
                break
            jacobian = self.jacobian(state, ["u", "v"])[0]
            inverse = self.inverse(state, self.constraints(state, jacobian))
            step = _times(inverse, (state.households @ self.holds) * state.residual)
            log_singles = state.log_singles - np.where(unsolved[:, None], step, 0)
            state = self.at(state.theta, np.minimum(log_singles, self.log_masses), state.model)
        if (unsolved := _unsolved(state)).any():
            log_singles = state.log_singles.copy()
            for index in np.flatnonzero(unsolved).tolist():
                point = self.members[index].solved(theta[self.places[index]], guess[index], steps)
                if point is None:
                    return None
                log_singles[index] = point.log_singles
            state = self.at(state.theta, log_singles, state.model)
        return state if np.isfinite(state.value) else None

    def jacobian(self, state: State, names: list[str]) -> tuple[Array, dict[Any, Any]]:
        """Of the log households in these names, which end in u and v; and the model's Hessians."""
        first, second = state.model.derivatives(*self._arguments(state.log_singles), names)
        slopes = [self._flat(state.model, first[name])[..., None] for name in names]
        parts = [slope * self.bases[name] for slope, name in zip(slopes, names, strict=True)]
        jacobian = np.zeros((*state.households.shape, sum(part.shape[2] for part in parts)))
        np.concatenate(parts, axis=2, out=jacobian[:, : self.cells])
        jacobian[:, self.cells :, -self.holds.shape[1] :] = self.holds[self.cells :]
        return jacobian, second

    def hessian(self, state: State, second: dict[Any, Any], weights: Array) -> Array:
        """The cells' Hessians of log M in z, summed with these weights."""
        size = self.blocks["v"].stop
        hessian = np.zeros((len(weights), size, size))
        for (a, b), values in second.items():
            weighted = (weights * self._flat(state.model, values))[..., None] * self.bases[b]
            block = _transposed(self.bases[a]) @ weighted
            hessian[:, self.blocks[a], self.blocks[b]] = block
            hessian[:, self.blocks[b], self.blocks[a]] = _transposed(block)
        return hessian

    def constraints(self, state: State, jacobian: Array) -> Array:
        """The Jacobian of the margins, from that of the log households."""
        return self.holds.T @ (state.households[..., None] * jacobian)

    def inverse(self, state: State, in_singles: Array) -> Array:
        """Δ⁻¹, with rows scaled as in `Tangent`. It is NaN if some market's Δ is singular."""
        totals = state.households @ self.holds
        scaled = in_singles / totals[..., None] + 1e-15 * np.eye(totals.shape[1])
        try:
            return np.linalg.inv(scaled) / totals[:, None, :]
        except np.linalg.LinAlgError:
            return np.full_like(scaled, np.nan)

    def _arguments(self, log_singles: Array) -> tuple[Array, Array]:
        men = self.shape[1]
        return log_singles[:, :men, None], log_singles[:, None, men:]

    def _flat(self, model: Any, values: Any, otherwise: float = 0.0) -> Array:
        """A row of cells for each market, with another value in the pairs that cannot marry."""
        is_open = self._peopled
        for name in model.surplus:
            is_open = is_open & (getattr(model, name) != -np.inf)
        return np.where(is_open, values, otherwise).reshape(-1, self.cells)


class BatchTrial(NamedTuple):
    """As `Trial`."""

    state: State
    restoring: Array
    total_restoring: Array


class BatchExpansion:
    """The derivatives of the sum of the markets' likelihoods at a state, and trials from there."""

    def __init__(self, batch: Batch, point: Point) -> None:
        state = batch.at(point.theta, point.log_singles)
        self._batch, self._state = batch, state
        self._logged = batch.family.bounds[0] > 0
        self._split = split = batch.places.shape[1]
        households, count = state.households, state.households.sum(axis=1, keepdims=True)
        self._ratio = batch.totals[:, None] / count
        residuals = batch.observed - self._ratio * households
        self._jacobian, second = batch.jacobian(state, list(batch.bases))
        score = _times(_transposed(self._jacobian), residuals)

        constraints = batch.constraints(state, self._jacobian)
        self._inverse = batch.inverse(state, constraints[..., split:])
        self._response = -self._inverse @ constraints[..., :split]
        self._multipliers = _times(_transposed(self._inverse), score[:, split:])

        # Less their mean over households, the derivatives of the log households are those of the
        # log shares, which takes in the term of rank one.
        mean = _times(_transposed(self._jacobian), households / count)
        self._of_shares = self._jacobian - mean[:, None, :]
        in_margins = self._multipliers @ batch.holds.T * households
        self._curvature = (
            _gram(self._of_shares, self._ratio * households)
            + _gram(self._jacobian, in_margins)
            - batch.hessian(state, second, (residuals - in_margins)[:, : batch.cells])
        )
        self.gradient = self._reduced(score)
        rows = self._curvature[:, :split] + _transposed(self._response) @ self._curvature[:, split:]
        by_market = rows[..., :split] + rows[..., split:] @ self._response
        size, places = batch.family.size, batch.places
        entries = size * places[:, :, None] + places[:, None, :]
        information = _summed(by_market, entries, size**2).reshape(size, size)
        self.information = (information + information.T) / 2

    def predict(self, theta: Array, earlier: BatchTrial | None = None) -> BatchTrial:
        batch, origin = self._batch, self._state
        restored = 0 if earlier is None else earlier.total_restoring
        move = _times(self._response, self._change(theta))
        state = batch.at(theta, origin.log_singles + move + restored)
        restoring = -_times(self._inverse, (origin.households @ batch.holds) * state.residual)
        return BatchTrial(state, restoring, restored + restoring)

    def second_order_error(self, trial: BatchTrial) -> Array:
        state, origin, cells = trial.state, self._state, self._batch.cells
        move = np.hstack([self._change(state.theta), state.log_singles - origin.log_singles])
        beyond = state.log_couples - origin.log_couples - _times(self._jacobian[:, :cells], move)
        couples = origin.households[:, :cells]
        extra_couples = np.where(couples > 0, couples * beyond, 0)
        error = self._ratio * _times(_transposed(self._of_shares[:, :cells]), extra_couples)
        error += _times(self._curvature[..., self._split :], trial.total_restoring)
        return self._reduced(error)

    def estimate_gain(self, trial: BatchTrial) -> float:
        if np.abs(trial.state.residual).max() < LINEAR_RANGE:
            return self.gain(trial.state.value, trial.state.residual)
        return np.nan

    def solved(self, trial: BatchTrial) -> State | None:
        state = trial.state
        is_near = np.abs(state.residual).max(axis=1, keepdims=True) < 1
        guess = state.log_singles + np.where(is_near, trial.restoring, 0)
        return self._batch.solved(state.theta, guess, INNER_STEPS, state.model)

    def gain(self, value: float, residual: Array) -> float:
        """In the Lagrangian, as for `NestedModel.merit`."""
        origin = self._state
        violation = self._batch.masses * (residual.reshape(origin.residual.shape) - origin.residual)
        return float(value - origin.value - np.vdot(self._multipliers, violation))

    def _change(self, theta: Array) -> Array:
        return linear_change(self._state.theta, theta, self._logged)[self._batch.places]

    def _reduced(self, in_z: Array) -> Array:
        """The markets' gradients in z, as one gradient in the joint θ along the equilibria."""
        split, batch = self._split, self._batch
        in_theta = in_z[:, :split] + _times(_transposed(self._response), in_z[:, split:])
        return _summed(in_theta, batch.places, batch.family.size)


def _summed(values: Array, places: Indices, size: int) -> Array:
    return np.bincount(places.ravel(), values.ravel(), size).astype(float, copy=False)


def _unsolved(state: State) -> Mask:
    return ~(np.abs(state.residual).max(axis=1) <= INNER_TOLERANCE)


def _dense(matrix: Any) -> Array:
    return matrix.toarray() if sparse.issparse(matrix) else matrix


def _transposed(matrices: Array) -> Array:
    return matrices.swapaxes(1, 2)


def _times(matrices: Array, vectors: Array) -> Array:
    return (matrices @ vectors[..., None])[..., 0]


def _gram(matrices: Array, weights: Array) -> Array:
    return _transposed(matrices) @ (weights[..., None] * matrices)
