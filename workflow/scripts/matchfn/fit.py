"""An estimate: its parameters, its equilibrium, how far to trust them, and its counterfactuals."""

import warnings
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from matchfn import _checks as checks
from matchfn._checks import Array
from matchfn.anchoring.factors import anchoring_factors
from matchfn.anchoring.state import AnchoredState
from matchfn.errors import IdentificationWarning, InputError, NoStandardErrors
from matchfn.frames.market import labelled
from matchfn.frames.results import LabelledResults
from matchfn.inference.branches import Comparison, compare
from matchfn.inference.covariance import Inference
from matchfn.inference.effects import (
    Effect,
    State,
    group_weights,
    interval,
    measure,
    supply_jacobian,
)
from matchfn.inference.sampling import Sampling
from matchfn.likelihood.households import Likelihood
from matchfn.likelihood.point import Point
from matchfn.likelihood.tangent import Tangent
from matchfn.matching import Equilibrium, Matching
from matchfn.models.family import Family
from matchfn.models.pairwise import Pairwise
from matchfn.search.multistart import Start
from matchfn.solvers.equilibrium import TooFewSingles, equilibrium_at, solve, system_of


@dataclass(frozen=True, eq=False)
class Fit(LabelledResults):
    """An estimate, with its equilibrium, its standard errors and its counterfactuals.

    `estimate` and `evaluate` make it.

    Attributes
    ----------
    converged : bool
        Whether the search ended at a maximum.
    message : str
        Why it ended.
    method : str
        "nested" or "mpec".
    steps : int
        The Newton steps of all its local searches.
    starts : tuple of Start
        What each start reached.
    mirror : Fit or None
        For a model with α and γ, the maximum on the other branch, where the other side binds.
    maxima : tuple of Fit
        Up to two other maxima that fit nearly as well and give other answers, each with its mirror.
    sampling : Sampling
        How the counts were drawn.
    likelihood, point
        The objective, and its state at `theta`, for the library's own use.

    Examples
    --------
    >>> import numpy as np
    >>> import matchfn as mf
    >>> fit = mf.estimate(mf.Matching([[300]], [700], [200]), mf.TU.linear(np.ones((1, 1, 1))))
    >>> print(fit.converged, fit.status, fit.matching.couples.round(2))
    True ['estimated'] [[300.]]
    """

    likelihood: Likelihood = field(repr=False)
    point: Point = field(repr=False)
    sampling: Sampling = field(repr=False)
    method: str
    converged: bool
    message: str
    steps: int
    starts: tuple[Start, ...] = field(default=(), repr=False)
    mirror: "Fit | None" = field(default=None, repr=False)
    maxima: "tuple[Fit, ...]" = field(default=(), repr=False)

    @property
    def markets(self) -> "dict[Any, Fit]":
        """The fit in each market, by its name. A lone market's name is the empty text."""
        return {"": self}

    @property
    def observed(self) -> Matching:
        """The data."""
        return self.likelihood.observed

    @property
    def family(self) -> Family:
        """The models among which this one was chosen."""
        return self.likelihood.family

    @property
    def theta(self) -> Array:
        """The point reached. Only the entries whose `status` is "estimated" are estimates."""
        return self.point.theta.copy()

    @property
    def names(self) -> list[str]:
        """The name of each entry of `theta`."""
        return self.family.names

    @cached_property
    def model(self) -> Any:
        """The matching function at `theta`."""
        model = self.family.model(self.point.theta, self.observed.couples.shape)
        return model.altered(_fitted_labels=self.observed._labels)

    @cached_property
    def matching(self) -> Equilibrium:
        """The model's equilibrium at the observed supplies."""
        point = self.point.markets[0]
        found = equilibrium_at(
            point.system, point.log_singles, point.error, self.steps, self.method
        )
        return found._labelled(self.observed._labels)

    @property
    def loglik(self) -> float:
        """Σ μ̂·log(μ / N) over couples and singles."""
        return self.likelihood.saturated + self.point.value

    @property
    def deviance(self) -> float:
        """Twice the log-likelihood that the fit loses to one that matches every count."""
        return max(0.0, -2 * self.point.value)

    @property
    def sample_size(self) -> float:
        """The BIC's n: the sampling design's `size`, or else the observed households."""
        return sum(fit.sampling.size or fit.likelihood.total for fit in self.markets.values())

    @property
    def aic(self) -> float:
        """2k − 2·`loglik`, for k parameters."""
        return 2 * self.family.size - 2 * self.loglik

    @property
    def bic(self) -> float:
        """k·log n − 2·`loglik`, for k parameters and the `sample_size` n."""
        return float(self.family.size * np.log(self.sample_size)) - 2 * self.loglik

    @property
    def men_elasticity(self) -> float | None:
        """The elasticity of the average marriage in single men. It tells the branches apart."""
        kind = self.family.kind
        has_one = self.family.two_sided or issubclass(kind, Pairwise) or kind.nested
        return self.point.men_elasticity if has_one else None

    @cached_property
    def inference(self) -> Inference:
        """The information and the households' influence, for the library's own use."""
        return Inference(self.likelihood, self.point, [f.sampling for f in self.markets.values()])

    @cached_property
    def branches(self) -> Comparison | None:
        """How the fit compares with its mirror."""
        return compare(self.inference, self.mirror.inference) if self.mirror else None

    @property
    def status(self) -> list[str]:
        """For each parameter: "estimated", "infinite", "flat", "collinear" or "bound".

        Only the first has a standard error.
        """
        return [self.inference.identification.status[index] for index in self._place]

    @property
    def identified(self) -> int:
        """The number of combinations of the parameters that the data determine."""
        return self.inference.identification.determined.shape[1]

    @property
    def no_se_reason(self) -> str | None:
        """Why Theorem 4 gives this fit no standard errors, or None if it does."""
        if obstacle := self.inference.obstacle:
            return f"{obstacle}, so Theorem 4 does not apply: use the bootstrap"
        return None

    @property
    def cov(self) -> Array:
        """The covariance of θ, with NaN for each parameter whose status is not "estimated"."""
        if self.no_se_reason:
            raise NoStandardErrors(f"{self.no_se_reason}, matchfn.bootstrap(fit)")
        estimated = np.array(self.status) == "estimated"
        covariance = self.inference.covariance[np.ix_(self._place, self._place)]
        return np.where(np.outer(estimated, estimated), covariance, np.nan)

    @property
    def se(self) -> Array:
        """The standard errors of θ, from `cov`."""
        return np.sqrt(np.diag(self.cov).clip(0))

    def ci(self, level: float = 0.95) -> tuple[Array, Array]:
        """Normal intervals for θ.

        Parameters
        ----------
        level : float
            Their coverage.

        Returns
        -------
        lower, upper : ndarray

        Raises
        ------
        NoStandardErrors
            If the fit has a `no_se_reason`.
        """
        return interval(self.point.theta, self.se, level)

    def supplies(self, men: Any, women: ArrayLike | None = None) -> tuple[Array, Array]:
        """The available men and women, checked and in the order of the fit's types.

        Parameters
        ----------
        men, women
            As for `counterfactual`.

        Returns
        -------
        men, women : ndarray
        """
        if women is None:
            return labelled(self.observed).supplies(men)
        return self.observed._supplies(men, women)

    def counterfactual(
        self,
        men: Any,
        women: ArrayLike | None = None,
        t: ArrayLike = 1.0,
        *,
        anchored: bool = False,
    ) -> Equilibrium:
        r"""The fitted model's equilibrium with other supplies, or another surplus.

        .. math:: \mu'_{xy} = t_{xy}\, M^{\hat\theta}_{xy}(\mu'_{\cdot 0},\ \mu'_{0 \cdot})

        Parameters
        ----------
        men, women : array_like
            The new mass of each type. For a `Market`, one table of singles can stand for both.
        t : array_like
            A factor on the matching function: a number, or one per cell.
        anchored : bool
            If True, the function is first multiplied in each cell by the observed couples over its
            value at the observed singles. It then reproduces the data and keeps only its response
            to the supplies, so the fit's errors do not enter the result. A pair that never married
            stays empty. Anchored `TU` is `parameter_free`.

        Returns
        -------
        Equilibrium

        Warns
        -----
        IdentificationWarning
            If it may depend on a parameter that the data do not determine.

        Examples
        --------
        >>> import numpy as np
        >>> import matchfn as mf
        >>> fit = mf.estimate(mf.Matching([[50]], [50], [50]), mf.TU.linear(np.ones((1, 1, 1))))
        >>> fit.counterfactual(men=[25], women=[100]).couples.round(3)
        array([[20.]])
        """
        men, women = self.supplies(men, women)
        if (len(men), len(women)) != (shape := self.observed.couples.shape):
            raise InputError(
                f"got {len(men)} types of men and {len(women)} of women, but the fit is for "
                f"{shape}: give one mass for each of its types"
            )
        self._check_new_types(men, women)
        # A flat continuation has a profile of its own, which says so.
        exempt = [*self.family.linear, getattr(self.family.kind.continuation, "field", None)]
        for block in (place for name, place in self.family.blocks.items() if name not in exempt):
            if "flat" in (status := self.status[block]):
                warnings.warn(
                    f"the data do not determine {self.names[block][status.index('flat')]}, and the "
                    "counterfactual may depend on it: fix it, or use a basis without an effect "
                    "for every type",
                    IdentificationWarning,
                    stacklevel=2,
                )
        labels = self.observed._labels
        try:
            found = solve(self.model, men, women, t=self._factor(t, anchored))
        except TooFewSingles as error:
            # A type of which nobody stays single sends its surplus towards infinity.
            message = "the fit leaves a type too few singles to determine them, or its welfare"
            warnings.warn(message, IdentificationWarning, stacklevel=2)
            found = error.rough
        return found._labelled(labels)

    def effect(
        self,
        men: Any,
        women: ArrayLike | None = None,
        t: ArrayLike = 1.0,
        *,
        groups: ArrayLike | None = None,
        jacobians: tuple[ArrayLike, ArrayLike] | None = None,
        anchored: bool = False,
    ) -> Effect:
        r"""A counterfactual's change in marriages, with standard errors by the delta method.

        .. math:: \Delta_g = \sum_{xy} w_{gxy}\, (\mu'_{xy} - \mu^{\hat\theta}_{xy})

        Parameters
        ----------
        men, women, t
            As for `counterfactual`.
        groups : array_like, optional
            The weights w of each group's cells, G by X by Y. By default there is one total.
        jacobians : pair of array_like, optional
            The observed supplies are estimates too. These say how each sex's new supplies move with
            its observed ones. By default each type keeps its ratio.
        anchored : bool
            As for `counterfactual`. The change is then from the observed marriages, and its
            standard error includes their noise.

        Returns
        -------
        Effect

        Examples
        --------
        >>> import numpy as np
        >>> import matchfn as mf
        >>> fit = mf.estimate(mf.Matching([[50]], [50], [50]), mf.TU.linear(np.ones((1, 1, 1))))
        >>> effect = fit.effect(men=[25], women=[100])
        >>> print(effect.fitted.round(3), effect.change.round(3))
        [50.] [-30.]
        """
        after = self.state(men, women, t, jacobians, anchored=anchored)
        return measure(self.inference, [(after, group_weights(groups, self.observed))])

    def state(
        self,
        men: Any,
        women: ArrayLike | None = None,
        t: ArrayLike = 1.0,
        jacobians: Any = None,
        *,
        anchored: bool = False,
    ) -> State:
        """A counterfactual with its derivatives, for the delta method.

        Parameters
        ----------
        men, women, t, jacobians, anchored
            As for `effect`.

        Returns
        -------
        State
        """
        supplies = self.supplies(men, women)
        after = self.counterfactual(*supplies, t, anchored=anchored)
        system = system_of(self.model, *supplies, self._factor(t, anchored))
        log_singles = np.where(system.present, after.log_singles, system.log_masses)
        tangent = Tangent(self.family, system, log_singles, after.couples)
        parts = self._market, tangent, supply_jacobian(self.observed, *supplies, jacobians)
        if anchored:
            return AnchoredState(*parts, family=self.family, observed=self.observed)
        return State(*parts)

    @property
    def fitted_state(self) -> State:
        """The fitted equilibrium with its derivatives, for the delta method."""
        return State(self._market, self.inference.markets[self._market].tangent)

    def states(
        self, men: Any = None, women: Any = None, t: Any = 1.0, jacobians: Any = None
    ) -> tuple[list[State], list[State] | None]:
        """Each market's fitted `state`, and its counterfactual one if there is a scenario.

        Parameters
        ----------
        men, women, t, jacobians : optional
            As for `effect`. A side or a market that is left out keeps its supplies.

        Returns
        -------
        before : list of State
        after : list of State, or None
        """
        before = [fit.fitted_state for fit in self.markets.values()]
        if men is None and women is None and np.isscalar(t) and t == 1:
            return before, None
        return before, self._counterfactual_states(men, women, t, jacobians)

    def _counterfactual_states(self, men: Any, women: Any, t: Any, jacobians: Any) -> list[State]:
        if women is None and not hasattr(men, "columns"):
            women = self.observed.women
        return [self.state(self.observed.men if men is None else men, women, t, jacobians)]

    def summary(self) -> str:
        """The fit and a table of its parameters, as text."""
        lines = [
            f"{self.family.kind.__name__} by {self.method} maximum likelihood: "
            + ("converged" if self.converged else f"NOT CONVERGED, {self.message}"),
            f"log-likelihood {self.loglik:,.3f}   AIC {self.aic:,.3f}   BIC {self.bic:,.3f}",
            f"{self.family.size} parameters, {self.identified} identified",
        ]
        if self.branches:
            lines.append(str(self.branches))
        if self.no_se_reason:
            lines.append(f"No standard errors: {self.no_se_reason}")
        if infinite := self.status.count("infinite"):
            lines.append(
                f"{infinite} marked infinite below: they can empty cells in which nobody marries, "
                "or leave a type no singles. The others are estimated in that limit"
            )
        errors = np.full(self.family.size, np.nan) if self.no_se_reason else self.se
        width = max(map(len, self.names))
        lines.append(f"{'':{width}} {'estimate':>13} {'se':>13}")
        for name, value, se, status in zip(
            self.names, self.theta, errors, self.status, strict=True
        ):
            shown = f"{value:.6g}" if status in ("estimated", "bound") else status
            error = "on its bound" if status == "bound" else "" if np.isnan(se) else f"{se:.4g}"
            lines.append(f"{name:{width}} {shown:>13} {error:>13}".rstrip())
        return "\n".join(lines)

    @property
    def _market(self) -> int:
        """Its place among the markets of `inference`."""
        return 0

    @property
    def _place(self) -> Any:
        """The places of its parameters among those of `inference`."""
        return np.arange(self.family.size)

    @cached_property
    def _anchoring_factors(self) -> Array:
        return anchoring_factors(self.model, self.observed)

    def _factor(self, t: ArrayLike, anchored: bool) -> Array:
        """All that multiplies the matching function in a counterfactual."""
        t = checks.surplus_factor(self.observed._labels.matrix("t", t), self.observed.couples.shape)
        return t * self._anchoring_factors if anchored else t

    def _check_whole(self, use: str) -> None:
        """Refuse a `use` that moves θ, if other markets share it."""

    def _check_new_types(self, men: Array, women: Array) -> None:
        """A type that had nobody can be given people only if the basis predicts its surplus."""
        new = [
            (now > 0) & (then == 0)
            for now, then in zip(
                (men, women), (self.observed.men, self.observed.women), strict=True
            )
        ]
        if not (new[0].any() or new[1].any()):
            return
        cells = np.outer(new[0], women > 0) | np.outer(men > 0, new[1])
        first = sum(point.couples.size for point in self.inference.point.markets[: self._market])
        unknown = self.inference.identification.unpredictable()[first : first + cells.size]
        unknown = unknown.reshape(cells.shape) & cells
        if len(wrong := np.argwhere(unknown)):
            x, y = wrong[0]
            who = f"men of type {x}" if new[0][x] else f"women of type {y}"
            raise InputError(
                f"the counterfactual has {who}, but the data had none, so their surplus is not "
                "estimated: leave them at zero, or use a basis that is smooth across types"
            )
