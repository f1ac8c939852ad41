"""What Newton's method asks of a function that it maximises.

The nested likelihood, MPEC and the likelihood of several markets each answer it in their own way.
A point and a trial are the objective's own: the optimiser only hands them back.
"""

from typing import Any, Protocol, TypeVar

from matchfn._checks import Array


class Iterate(Protocol):
    """θ, the objective's value there, and whatever the objective has solved for."""

    @property
    def theta(self) -> Array: ...

    @property
    def value(self) -> float: ...


P = TypeVar("P", bound=Iterate)


class LocalModel(Protocol):
    """The objective near one point, to second order, and the points that a step may reach.

    A step is tried in two stages. `predict` makes a cheap trial, whose constraints hold only to
    first order, and `complete` turns a promising trial into a point.
    """

    gradient: Array
    # Minus the Hessian.
    information: Array

    def predict(self, theta: Array, earlier: Any = None) -> Any:
        """A trial at θ, at little cost. It may learn from an `earlier` trial of the same step."""

    def second_order_error(self, trial: Any) -> Array:
        """What the trial's departure from linearity takes off the gradient."""

    def estimate_gain(self, trial: Any) -> float:
        """The trial's gain, or NaN if that cannot be told before it is completed."""

    def complete(self, trial: Any, exact: bool = False) -> Any:
        """The trial as a point, or None. Unless `exact`, its constraints need not hold yet."""

    def merit(self, point: Any) -> tuple[float, float]:
        """The point's gain, and the part of it that was to be expected with no step in θ."""


class Objective(Protocol):
    """A function of θ, with its gradient and Hessian."""

    @property
    def bounds(self) -> tuple[Array, Array]:
        """A parameter whose lower bound is positive moves in logs."""

    @property
    def unit(self) -> float:
        """The information in a step of unit length, roughly."""

    def linear_pairs(self, point: Any) -> tuple[Any, Any] | None:
        """Two index arrays, if moving each pair of parameters together is all but linear."""

    def solved(self, theta: Array) -> Any:
        """The point at θ, with its value, or None if there is none."""

    def expand(self, point: Any) -> LocalModel:
        """The gradient and the Hessian at the point."""

    def metric(self, point: Any) -> Array:
        """The quadratic form that gives a step's squared length."""

    def restored(self, point: Any) -> Any:
        """The point itself if its constraints hold; else the point at its θ, or None."""
