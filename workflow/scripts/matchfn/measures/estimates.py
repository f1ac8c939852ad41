"""Quantities of the fitted and the counterfactual equilibrium, with standard errors."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from matchfn._checks import Array, Mask
from matchfn._printing import NOT_IDENTIFIED, Display, Printed, figure, numbered
from matchfn.inference.covariance import Inference
from matchfn.inference.effects import State, Term, delta_method, interval

if TYPE_CHECKING:
    from pandas import DataFrame

# From a state in each market to the quantities, and the terms of their gradients, which begin
# with one for each of those states.
Statistic = Callable[[Sequence[State]], tuple[Array, list[Term]]]


@dataclass(frozen=True, eq=False, repr=False)
class Estimates(Printed):
    """Numbers with their standard errors.

    Attributes
    ----------
    value : ndarray
        NaN where a number is not defined, as for a type that has nobody.
    se : ndarray
        By the delta method. NaN if the value is not identified, or if the fit has a `no_se_reason`.
    identified : ndarray of bool
        False if parameters that the data leave free would move the value by more than its error.
    """

    value: Array
    se: Array
    identified: Mask

    def ci(self, level: float = 0.95) -> tuple[Array, Array]:
        """The lower and the upper ends of normal intervals.

        Parameters
        ----------
        level : float
            Their coverage.

        Returns
        -------
        tuple of ndarray
        """
        return interval(self.value, self.se, level)

    def _display(self) -> Display:
        lower, upper = self.ci()
        columns = {"value": self.value, "se": self.se, "lower": lower, "upper": upper}
        return numbered("Estimates, with 95% intervals", "entry", columns, self.identified)

    def _in_brief(self, place: int) -> str:
        value, se = figure(self.value[place]), figure(self.se[place], 2)
        if not self.identified[place]:
            return f"{value} ({NOT_IDENTIFIED})"
        return f"{value} ({se})" if se else value


@dataclass(frozen=True, eq=False, repr=False)
class Measures(Printed):
    """What `welfare` and `sorting` return.

    Attributes
    ----------
    names : list of str
        Of the entries.
    observed, fitted, counterfactual, change : Estimates or None
        In the data, at the estimate, under the scenario, and the scenario's less the fitted. The
        last two need a scenario, and welfare is not observed.
    supply_gradient : ndarray or None
        d counterfactual / d new supplies, men then women, with a row for each entry.
    """

    names: list[str]
    fitted: Estimates
    observed: Estimates | None = None
    counterfactual: Estimates | None = None
    change: Estimates | None = None
    supply_gradient: Array | None = None

    def to_frame(self, level: float = 0.95) -> "DataFrame":
        """All the numbers as a tidy table. It needs pandas.

        Parameters
        ----------
        level : float
            The coverage of the intervals.

        Returns
        -------
        pandas.DataFrame
            With `value`, `se`, `lower`, `upper` and `identified`, indexed by `state` and `name`.
        """
        import pandas as pd

        frames = {}
        for state, each in self._states.items():
            lower, upper = each.ci(level)
            columns = {"value": each.value, "se": each.se, "lower": lower, "upper": upper}
            frames[state] = pd.DataFrame(columns | {"identified": each.identified}, self.names)
        return pd.concat(frames, names=["state", "name"])

    @property
    def _states(self) -> dict[str, Estimates]:
        states = ("observed", "fitted", "counterfactual", "change")
        return {state: each for state in states if (each := getattr(self, state)) is not None}

    def _display(self) -> Display:
        rows = [
            [str(name), *(each._in_brief(place) for each in self._states.values())]
            for place, name in enumerate(self.names)
        ]
        return Display("Measures, with standard errors", header=["", *self._states], rows=rows)


def measured(
    inference: Inference,
    names: list[str],
    statistic: Statistic,
    before: Sequence[State],
    after: Sequence[State] | None,
    size: float = 1.0,
) -> Measures:
    """`size` is the statistic's order of magnitude, beside which rounding is judged."""
    old, old_terms = statistic(before)
    fitted = estimates_of(inference, old, old_terms, size)
    if after is None:
        return Measures(names, fitted)
    new, new_terms = statistic(after)
    return Measures(
        names,
        fitted,
        counterfactual=estimates_of(inference, new, new_terms, size),
        change=estimates_of(inference, new - old, new_terms + negated(old_terms), size),
        supply_gradient=np.vstack([term.in_supplies for term in new_terms[: len(after)]]).T,
    )


def estimates_of(
    inference: Inference,
    values: Array,
    terms: Sequence[Term],
    size: float,
    in_counts: Mapping[int, Array] | None = None,
) -> Estimates:
    """By `delta_method`, leaving out the values that are not defined."""
    defined = np.isfinite(values)
    terms = [
        Term(state, np.where(defined, in_theta, 0), np.where(defined, in_supplies, 0))
        for state, in_theta, in_supplies in terms
    ]
    se, identified = delta_method(inference, terms, size, in_counts)
    return Estimates(np.where(defined, values, np.nan), np.where(defined, se, np.nan), identified)


def negated(terms: Sequence[Term]) -> list[Term]:
    return [Term(state, -in_theta, -in_supplies) for state, in_theta, in_supplies in terms]
