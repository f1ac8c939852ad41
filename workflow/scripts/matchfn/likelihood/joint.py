"""The likelihood of several markets: the sum of theirs, each in its own parameters.

A market's singles enter no other's equations, so each is solved and eliminated by itself.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from matchfn._checks import Array
from matchfn.errors import InputError
from matchfn.likelihood.households import Likelihood
from matchfn.likelihood.nested import Nested
from matchfn.likelihood.point import MarketPoint, Point
from matchfn.models.joint import JointFamily


@dataclass(frozen=True, eq=False)
class JointPoint(Point):
    parts: Sequence[MarketPoint]

    @property
    def markets(self) -> Sequence[MarketPoint]:
        return self.parts


class Joint(Likelihood):
    family: JointFamily

    def __init__(self, observed: dict[Any, Any], family: JointFamily, kind: type[Nested]) -> None:
        self.observed, self.members = observed, []
        for name, member in family.members.items():
            try:
                self.members.append(kind(observed[name], member))
            except InputError as error:
                raise InputError(f"in the market {name!r}, {error}") from None
        counts, peopled, self.observed_log_singles = (
            np.concatenate([getattr(member, name) for member in self.members])
            for name in ("counts", "peopled", "observed_log_singles")
        )
        super().__init__(family, counts, peopled)
        self.total = sum(member.total for member in self.members)
        self.saturated = sum(member.saturated for member in self.members)
        self._ends = np.cumsum([sum(member.shape) for member in self.members])[:-1]

    @property
    def markets(self) -> Sequence[tuple[Any, Any]]:
        return list(zip(self.members, self.family.places, strict=True))

    def of(self, family: Any) -> Self:
        other = super().of(family)
        other.members = list(map(Nested.of, self.members, family.members.values()))
        return other

    def at(self, theta: Array, log_singles: Array) -> Any:
        parts = zip(self.markets, np.split(log_singles, self._ends), strict=True)
        return self.joined(theta, (each.at(theta[place], own) for (each, place), own in parts))

    def solved(self, theta: Array, guess: Array | None = None) -> JointPoint | None:
        guesses = [None] * len(self.members) if guess is None else np.split(guess, self._ends)
        parts = zip(self.markets, guesses, strict=True)
        return self.joined(theta, (each.solved(theta[place], own) for (each, place), own in parts))

    def expand(self, point: JointPoint) -> "JointModel":
        return JointModel(self, point)

    def joined(self, theta: Array, found: Iterable[MarketPoint | None]) -> JointPoint | None:
        """None as soon as one market has no point."""
        parts = []
        for part in found:
            if part is None:
                return None
            parts.append(part)
        log_singles, log_couples, couples, residual = (
            np.concatenate([getattr(part, name).ravel() for part in parts])
            for name in ("log_singles", "log_couples", "couples", "residual")
        )
        value = sum(part.value for part in parts)
        return JointPoint(
            self.family, theta, log_singles, log_couples, couples, value, residual, parts
        )


class JointModel:
    """The LocalModel of several markets. A trial is θ, and each market's trial."""

    def __init__(self, likelihood: Joint, point: JointPoint) -> None:
        self._likelihood, self._places = likelihood, likelihood.family.places
        self._models = [m.expand(p) for m, p in zip(likelihood.members, point.parts, strict=True)]
        self.gradient = self._summed(model.gradient for model in self._models)
        self.information = np.zeros((len(point.theta),) * 2)
        for model, place in zip(self._models, self._places, strict=True):
            self.information[np.ix_(place, place)] += model.information

    def predict(self, theta: Array, earlier: Any = None) -> Any:
        before = earlier[1] if earlier else [None] * len(self._models)
        parts = zip(self._models, self._places, before, strict=True)
        return theta, [model.predict(theta[place], own) for model, place, own in parts]

    def second_order_error(self, trial: Any) -> Array:
        return self._summed(model.second_order_error(own) for model, own in self._with(trial[1]))

    def estimate_gain(self, trial: Any) -> float:
        return sum(model.estimate_gain(own) for model, own in self._with(trial[1]))

    def complete(self, trial: Any, exact: bool = False) -> JointPoint | None:
        parts = (model.complete(own, exact) for model, own in self._with(trial[1]))
        return self._likelihood.joined(trial[0], parts)

    def merit(self, point: JointPoint) -> tuple[float, float]:
        gains, expected = zip(*(m.merit(own) for m, own in self._with(point.parts)), strict=True)
        return sum(gains), sum(expected)

    def _with(self, parts: Sequence[Any]) -> Iterable[tuple[Any, Any]]:
        return zip(self._models, parts, strict=True)

    def _summed(self, gradients: Iterable[Array]) -> Array:
        total = np.zeros(self._likelihood.family.size)
        for gradient, place in zip(gradients, self._places, strict=True):
            total[place] += gradient
        return total
