"""The estimate of which every kind of `Fit` is a view: θ, and its equilibrium in each market."""

import warnings
from collections.abc import Hashable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from matchfn._checks import Array
from matchfn._scenarios import Scenario
from matchfn.anchoring.factors import anchoring_factors
from matchfn.anchoring.state import AnchoredState
from matchfn.errors import IdentificationWarning, InputError
from matchfn.inference.branches import Comparison, compare
from matchfn.inference.covariance import Inference
from matchfn.inference.effects import State, supply_jacobian
from matchfn.inference.sampling import Sampling
from matchfn.likelihood.markets import JointLikelihood, JointPoint
from matchfn.likelihood.tangent import Tangent
from matchfn.matching import Equilibrium, Matching
from matchfn.models.family import Family
from matchfn.solvers.equilibrium import TooFewSingles, equilibrium_at, solve, system_of


class Estimate:
    """A point of the likelihood of one or more markets, and how each was sampled.

    Nothing in it refers to a fit, or back to the estimate itself: a cycle would keep the
    derivatives of every old fit in memory until the garbage collector ran.
    """

    def __init__(
        self, likelihood: JointLikelihood, point: JointPoint, samplings: Mapping[Hashable, Sampling]
    ) -> None:
        self.likelihood, self.point, self.samplings = likelihood, point, samplings
        names = likelihood.observed
        self.inference = Inference(likelihood, point, [samplings[name] for name in names])
        self.markets = {name: FittedMarket(self.inference, i) for i, name in enumerate(names)}
        self._comparisons: dict[Estimate, Comparison] = {}

    def compared_with(self, mirror: "Estimate") -> Comparison:
        """It is kept, since the view of every market asks for the same one."""
        if mirror not in self._comparisons:
            self._comparisons[mirror] = compare(self.inference, mirror.inference)
        return self._comparisons[mirror]


class FittedMarket:
    """One market of an estimate: its model, its equilibrium and its counterfactuals.

    `index` is its place among the markets of `inference`, and `place` that of its parameters in θ.
    """

    def __init__(self, inference: Inference, index: int) -> None:
        self.inference, self.index = inference, index
        self.likelihood = inference.likelihood.members[index]
        self.point = inference.point.markets[index]
        self.place = inference.places[index]
        self.observed: Matching = self.likelihood.observed
        self.family: Family = self.likelihood.family
        self.sampling = inference.samplings[index]

    @cached_property
    def model(self) -> Any:
        model = self.family.model(self.point.theta, self.observed.couples.shape)
        return model._fitted_to(self.observed._labels)

    def equilibrium(self, steps: int, method: str) -> Equilibrium:
        """At the observed supplies. It records the steps and the method of the search."""
        point = self.point
        found = equilibrium_at(point.system, point.log_singles, point.error, steps, method)
        return found._labelled(self.observed._labels)

    def counterfactual(self, scenario: Scenario, anchored: bool) -> Equilibrium:
        men, women = scenario.men, scenario.women
        self._check_new_types(men, women)
        self._warn_of_flat_parameters()
        try:
            found = solve(self.model, men, women, t=self._factor(scenario.t, anchored))
        except TooFewSingles as error:
            # A type of which nobody stays single sends its surplus towards infinity.
            message = "the fit leaves a type too few singles to determine them, or its welfare"
            warnings.warn(message, IdentificationWarning, stacklevel=3)
            found = error.rough
        return found._labelled(self.observed._labels)

    def fitted_state(self) -> State:
        return State(self.index, self.inference.markets[self.index].tangent)

    def state(self, scenario: Scenario, anchored: bool) -> State:
        men, women = scenario.men, scenario.women
        after = self.counterfactual(scenario, anchored)
        system = system_of(self.model, men, women, self._factor(scenario.t, anchored))
        log_singles = np.where(system.present, after.log_singles, system.log_masses)
        tangent = Tangent(self.family, system, log_singles, after.couples)
        jacobian = supply_jacobian(self.observed, men, women, scenario.jacobians)
        if anchored:
            return AnchoredState(
                self.index, tangent, jacobian, family=self.family, observed=self.observed
            )
        return State(self.index, tangent, jacobian)

    @cached_property
    def _anchoring_factors(self) -> Array:
        return anchoring_factors(self.model, self.observed)

    def _factor(self, t: ArrayLike, anchored: bool) -> Array:
        """All that multiplies the matching function in a counterfactual."""
        t = self.observed._labels.surplus_factor(t, self.observed.couples.shape)
        return t * self._anchoring_factors if anchored else t

    def _check_new_types(self, men: Array, women: Array) -> None:
        """A type that had nobody can be given people only if the basis predicts its surplus."""
        new_men = (men > 0) & (self.observed.men == 0)
        new_women = (women > 0) & (self.observed.women == 0)
        if not (new_men.any() or new_women.any()):
            return
        cells = np.outer(new_men, women > 0) | np.outer(men > 0, new_women)
        first = sum(point.couples.size for point in self.inference.point.markets[: self.index])
        unknown = self.inference.identification.unpredictable()[first : first + cells.size]
        unknown = unknown.reshape(cells.shape) & cells
        if unknown.any():
            x, y = np.argwhere(unknown)[0]
            labels = self.observed._labels
            who = labels.who(0, int(x)) if new_men[x] else labels.who(1, int(y))
            raise InputError(
                f"the counterfactual has {who}, but the data had none, so their surplus is not "
                "estimated: leave them at zero, or choose terms that are smooth across types, "
                "such as polynomials"
            )

    def _warn_of_flat_parameters(self) -> None:
        family = self.family
        # A flat κ has a profile of its own, which says so.
        exempt = [*family.linear, getattr(family.kind.continuation, "field", None)]
        for name, block in family.blocks.items():
            if name in exempt:
                continue
            status = [self.inference.identification.status[i] for i in self.place[block]]
            if "flat" in status:
                warnings.warn(
                    f"the data do not determine {family.names[block][status.index('flat')]}, and "
                    "the counterfactual may depend on it: try terms without an effect for every "
                    "type, more markets, or a model in which it is fixed",
                    IdentificationWarning,
                    stacklevel=4,
                )
