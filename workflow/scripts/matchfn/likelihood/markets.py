"""The likelihood of one or more markets: the sum of theirs, each in its own parameters.

A market's singles enter no other's equations, so each is solved and eliminated by itself.
"""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from matchfn._checks import Array, Indices
from matchfn.likelihood.batch import Batch, BatchExpansion, BatchTrial, State
from matchfn.likelihood.households import Likelihood
from matchfn.likelihood.nested import FIRST_STEPS, Nested, Trial
from matchfn.likelihood.point import MarketPoint, Point
from matchfn.models.sharing import JointFamily


@dataclass(frozen=True, eq=False)
class JointPoint(Point):
    parts: Sequence[MarketPoint]

    @property
    def markets(self) -> Sequence[MarketPoint]:
        return self.parts


class JointLikelihood(Likelihood):
    """`members` has each market's likelihood, and `own` is as for `estimate`."""

    family: JointFamily

    def __init__(self, members: Mapping[Hashable, Nested], own: Iterable[str] = ()) -> None:
        self.members = list(members.values())
        self.observed = {name: member.observed for name, member in members.items()}
        family = JointFamily({name: member.family for name, member in members.items()}, own)
        counts = _in_turn([member.counts for member in self.members])
        peopled = _in_turn([member.peopled for member in self.members])
        super().__init__(family, counts, peopled)
        self.observed_log_singles = _in_turn([m.observed_log_singles for m in self.members])
        self.total = sum(member.total for member in self.members)
        self.saturated = sum(member.saturated for member in self.members)
        ends = np.cumsum([sum(member.shape) for member in self.members]).tolist()
        self._types = list(map(slice, [0, *ends], ends))

    @property
    def markets(self) -> Sequence[tuple[Nested, Indices]]:
        return list(zip(self.members, self.family.places, strict=True))

    def of(self, family: Any) -> Self:
        other = super().of(family)
        other.members = list(map(Nested.of, self.members, family.members.values()))
        vars(other).pop("_batch", None)  # It was cached for this family.
        return other

    def at(self, theta: Array, log_singles: Array) -> JointPoint:
        parts = [
            member.at(theta[place], log_singles[types])
            for (member, place), types in zip(self.markets, self._types, strict=True)
        ]
        return self.joined(theta, parts)

    def solved(self, theta: Array, guess: Array | None = None) -> JointPoint | None:
        if guess is not None and self._batch:
            state = self._batch.solved(theta, guess, FIRST_STEPS)
            return None if state is None else _as_point(self._batch, state)
        parts = []
        for (member, place), types in zip(self.markets, self._types, strict=True):
            part = member.solved(theta[place], None if guess is None else guess[types])
            if part is None:
                return None
            parts.append(part)
        return self.joined(theta, parts)

    def expand(self, point: JointPoint) -> "JointModel | BatchModel":
        return BatchModel(self._batch, point) if self._batch else JointModel(self, point)

    @cached_property
    def _batch(self) -> Batch | None:
        return Batch(self.members, self.family) if Batch.suits(self.members) else None

    def joined(self, theta: Array, parts: Sequence[MarketPoint]) -> JointPoint:
        return JointPoint(
            family=self.family,
            theta=theta,
            log_singles=_in_turn([part.log_singles for part in parts]),
            log_couples=_in_turn([part.log_couples for part in parts]),
            couples=_in_turn([part.couples for part in parts]),
            value=sum(part.value for part in parts),
            residual=_in_turn([part.residual for part in parts]),
            parts=parts,
        )


class JointTrial(NamedTuple):
    theta: Array
    parts: list[Trial]


class JointModel:
    """The LocalModel of the sum, from that of each market."""

    def __init__(self, likelihood: JointLikelihood, point: JointPoint) -> None:
        self._likelihood, self._family = likelihood, likelihood.family
        self._models = [m.expand(p) for m, p in zip(likelihood.members, point.markets, strict=True)]
        self.gradient = self._family.summed([model.gradient for model in self._models])
        self.information = self._family.summed([model.information for model in self._models])

    def predict(self, theta: Array, earlier: JointTrial | None = None) -> JointTrial:
        before = earlier.parts if earlier else [None] * len(self._models)
        markets = zip(self._models, self._family.places, before, strict=True)
        return JointTrial(theta, [model.predict(theta[place], t) for model, place, t in markets])

    def second_order_error(self, trial: JointTrial) -> Array:
        markets = zip(self._models, trial.parts, strict=True)
        return self._family.summed([model.second_order_error(part) for model, part in markets])

    def estimate_gain(self, trial: JointTrial) -> float:
        markets = zip(self._models, trial.parts, strict=True)
        return sum(model.estimate_gain(part) for model, part in markets)

    def complete(self, trial: JointTrial, exact: bool = False) -> JointPoint | None:
        points = []
        for model, part in zip(self._models, trial.parts, strict=True):
            point = model.complete(part, exact)
            if point is None:
                return None
            points.append(point)
        return self._likelihood.joined(trial.theta, points)

    def merit(self, point: JointPoint) -> tuple[float, float]:
        merits = [model.merit(p) for model, p in zip(self._models, point.markets, strict=True)]
        return sum(gain for gain, _ in merits), sum(expected for _, expected in merits)


class BatchModel(BatchExpansion):
    """The LocalModel of many small markets."""

    def complete(self, trial: BatchTrial, exact: bool = False) -> JointPoint | None:
        state = self.solved(trial)
        return None if state is None else _as_point(self._batch, state)

    def merit(self, point: JointPoint) -> tuple[float, float]:
        return self.gain(point.value, point.residual), 0.0


def _as_point(batch: Batch, state: State) -> JointPoint:
    return JointPoint(
        family=batch.family,
        theta=state.theta,
        log_singles=state.log_singles.ravel(),
        log_couples=state.log_couples.ravel(),
        couples=state.households[:, : batch.cells].ravel(),
        value=state.value,
        residual=state.residual.ravel(),
        parts=_LazyParts(batch, state),
    )


class _LazyParts(Sequence[MarketPoint]):
    """Each market's own point, made when it is first used. Most steps of a search use none."""

    def __init__(self, batch: Batch, state: State) -> None:
        self._members, self._log_singles = batch.members, state.log_singles
        self._thetas = state.theta[batch.places]
        self._made: dict[int, MarketPoint] = {}

    def __len__(self) -> int:
        return len(self._members)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return list(self)[index]
        if index not in self._made:
            with np.errstate(all="ignore"):
                point = self._members[index].at(self._thetas[index], self._log_singles[index])
            self._made[index] = point
        return self._made[index]


def _in_turn(by_market: Sequence[NDArray[Any]]) -> NDArray[Any]:
    """One flat array. That of a single market is not copied, which every step would pay for."""
    if len(by_market) == 1:
        return by_market[0].ravel()
    return np.concatenate([each.ravel() for each in by_market])
