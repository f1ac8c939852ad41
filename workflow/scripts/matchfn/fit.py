"""An estimate as users see it: its parameters, how far to trust them, and its counterfactuals.

Each member is written once, for one or more markets. A kind of fit says which `_estimate` it is a
view of, and which `_markets` and parameters (`_place`) of that it shows.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from matchfn._by_market import UNNAMED, ByMarket
from matchfn._checks import Array, Indices
from matchfn._estimate import Estimate, FittedMarket
from matchfn._plot import observed_against_fitted
from matchfn._printing import Display, Printed
from matchfn._scenarios import Scenario, scenarios_of
from matchfn._summary import outline_of, summary_of, title_of
from matchfn.errors import NoStandardErrors
from matchfn.frames.results import LabelledResults
from matchfn.inference.branches import Comparison
from matchfn.inference.covariance import Inference
from matchfn.inference.criteria import Sample, sample_of
from matchfn.inference.effects import (
    Effect,
    Jacobians,
    State,
    effect_of,
    interval,
    weights_by_market,
)
from matchfn.inference.restrictions import restrictions_of
from matchfn.inference.sampling import Sampling
from matchfn.inference.wald import WaldTest, wald_test
from matchfn.likelihood.households import Likelihood
from matchfn.likelihood.markets import JointLikelihood
from matchfn.likelihood.nested import Nested
from matchfn.likelihood.point import Point
from matchfn.matching import Equilibrium, Matching
from matchfn.models.family import Family
from matchfn.models.pairwise import Pairwise
from matchfn.saving.writing import save
from matchfn.search.multistart import Start

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The factor on the matching function: for all markets, or by market.
SurplusFactor = ArrayLike | Mapping[Any, ArrayLike]


@dataclass(frozen=True, eq=False, repr=False)
class Fit(LabelledResults, Printed):
    """An estimate, with its equilibrium, its standard errors and its counterfactuals.

    `estimate` and `evaluate` make it. A `JointFit`, each of its `markets` and a `CouplesFit` have
    the same members, and every function that takes a fit takes them too.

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
        return {UNNAMED: self}

    @property
    def observed(self) -> Matching:
        """The data."""
        return self._shown({name: market.observed for name, market in self._markets.items()})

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
        return self._shown({name: market.model for name, market in self._markets.items()})

    @cached_property
    def matching(self) -> Equilibrium:
        """The model's equilibrium at the observed supplies."""
        markets = self._markets.items()
        return self._shown({name: m.equilibrium(self.steps, self.method) for name, m in markets})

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
        return sum(m.sampling.size or m.observed.households for m in self._markets.values())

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
        """The elasticity of marriages in single men, averaged over the marriages.

        It is near 1 where the men are the scarce side, and near 0 where the women are. So it tells
        a fit from its `mirror`.
        """
        kind = self.family.kind
        has_one = self.family.two_sided or issubclass(kind, Pairwise) or kind.nested
        return self.point.men_elasticity if has_one else None

    @property
    def inference(self) -> Inference:
        """The information and the households' influence, for the library's own use."""
        return self._estimate.inference

    @property
    def branches(self) -> Comparison | None:
        """How the fit compares with its mirror."""
        return self._estimate.compared_with(self.mirror._estimate) if self.mirror else None

    @property
    def status(self) -> list[str]:
        """For each parameter: "estimated", "infinite", "flat", "collinear" or "bound".

        Only the first has a standard error.
        """
        return [self.inference.identification.status[index] for index in self._place]

    @property
    def identified(self) -> int:
        """The number of combinations of the parameters that the data determine."""
        return self.inference.identification.determined_among(self._place)

    @property
    def no_se_reason(self) -> str | None:
        """Why the paper's Theorem 4 gives this fit no standard errors, or None if it gives them."""
        if obstacle := self.inference.obstacle:
            return f"{obstacle}, so Theorem 4 does not apply: use the bootstrap"
        return None

    @property
    def cov(self) -> Array:
        """The covariance of θ, with NaN for each parameter whose status is not "estimated"."""
        self._require_standard_errors()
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
        return interval(self.theta, self.se, level)

    def test(self, hypothesis: str | Sequence[str]) -> WaldTest:
        r"""A Wald test of linear restrictions Rθ = q, under the fit's sampling design.

        .. math:: W = (R\hat\theta - q)^\top (R V R^\top)^{-1} (R\hat\theta - q)

        Parameters
        ----------
        hypothesis : str or list of str
            Equations in the fit's `names`, with numbers, parentheses and ``+ - * /``, as in
            ``"alpha[gap] = 2 * gamma[gap]"``. Commas part several, which are tested together. A
            name alone is tested against zero.

        Returns
        -------
        WaldTest
            With `statistic`, `df` and `p_value`. It is of this branch: the mirror has its own.

        Raises
        ------
        InputError
            If the data do not determine a restriction. They may determine a combination of
            coefficients that are collinear, and that can be tested.
        NoStandardErrors
            If the fit has a `no_se_reason`.

        Examples
        --------
        >>> import numpy as np
        >>> import matchfn as mf
        >>> observed = mf.Matching([[60, 40], [40, 60]], [100, 100], [100, 100])
        >>> family = mf.TU.linear(np.dstack([np.ones((2, 2)), np.eye(2)]))
        >>> test = mf.estimate(observed, family.named(["constant", "alike"])).test("phi[alike] = 0")
        >>> print(f"{test.statistic:.2f} {test.df} {test.p_value:.3f}")
        7.89 1 0.005
        """
        restrictions = restrictions_of(hypothesis, self.names)
        self._require_standard_errors()
        return wald_test(restrictions, self.names, self._place, self.inference)

    def supplies(self, men: Any, women: Any = None) -> tuple[Any, Any]:
        """The available men and women, checked and in the order of the fit's types.

        Parameters
        ----------
        men, women
            As for `counterfactual`.

        Returns
        -------
        men, women : ndarray
            Or dicts by market, if the supplies were given so.
        """
        scenarios = self._scenarios(men, women)
        new_men = {name: scenario.men for name, scenario in scenarios.items()}
        new_women = {name: scenario.women for name, scenario in scenarios.items()}
        return self._as_asked(new_men, men, women), self._as_asked(new_women, men, women)

    def counterfactual(
        self,
        men: Any,
        women: Any = None,
        t: SurplusFactor = 1.0,
        *,
        anchored: bool = False,
    ) -> Equilibrium:
        r"""The fitted model's equilibrium with other supplies, or another surplus.

        .. math:: \mu'_{xy} = t_{xy}\, M^{\hat\theta}_{xy}(\mu'_{\cdot 0},\ \mu'_{0 \cdot})

        Parameters
        ----------
        men, women : array_like or dict
            The new mass of each type. For a `Market`, one table of singles can stand for both. A
            side that is left out keeps its supplies. Several markets need dicts by market, or one
            table with the columns of their `key`. Only those that are named take part.
        t : array_like or dict
            A factor on the matching function: a number, or one per cell; or those by market.
        anchored : bool
            If True, the function is first multiplied in each cell by the observed couples over its
            value at the observed singles. It then reproduces the data and keeps only its response
            to the supplies, so the fit's errors do not enter the result. A pair that never married
            stays empty. Anchored `TU` is `parameter_free`.

        Returns
        -------
        Equilibrium
            Or a dict of them by market, if the supplies were given so.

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
        found = {}
        for name, scenario in self._scenarios(men, women, t).items():
            found[name] = self._markets[name].counterfactual(scenario, anchored)
        return self._as_asked(found, men, women)

    def effect(
        self,
        men: Any,
        women: Any = None,
        t: SurplusFactor = 1.0,
        *,
        groups: ArrayLike | Mapping[Any, ArrayLike] | None = None,
        jacobians: Jacobians | Mapping[Any, Jacobians] | None = None,
        anchored: bool = False,
    ) -> Effect:
        r"""A counterfactual's change in marriages, with standard errors by the delta method.

        .. math:: \Delta_g = \sum_{xy} w_{gxy}\, (\mu'_{xy} - \mu^{\hat\theta}_{xy})

        Parameters
        ----------
        men, women, t
            As for `counterfactual`.
        groups : array_like or dict, optional
            The weights w of each group's cells, G by X by Y: in every market, or by market. By
            default there is one total.
        jacobians : pair of array_like, or matrix, or dict, optional
            The observed supplies have sampling error, which the new ones inherit. These are the
            derivatives of the new supplies in the observed ones: a square matrix for each sex, or
            one NumPy or sparse matrix over all types, men first. By default each type's new supply
            is a fixed multiple of its observed one.
        anchored : bool
            As for `counterfactual`. The change is then from the observed marriages, and its
            standard error includes their noise.

        Returns
        -------
        Effect
            Summed over the markets that take part. Its `supply_gradient` has the types of each of
            them in turn.

        Examples
        --------
        >>> import numpy as np
        >>> import matchfn as mf
        >>> fit = mf.estimate(mf.Matching([[50]], [50], [50]), mf.TU.linear(np.ones((1, 1, 1))))
        >>> effect = fit.effect(men=[25], women=[100])
        >>> print(effect.fitted.round(3), effect.change.round(3))
        [50.] [-30.]
        """
        after = self._states(men, women, t, jacobians, anchored)
        weights = weights_by_market(groups, {name: self._markets[name].observed for name in after})
        return effect_of(self.inference, [(after[name], weights[name]) for name in after])

    def state(
        self,
        men: Any,
        women: Any = None,
        t: SurplusFactor = 1.0,
        jacobians: Jacobians | Mapping[Any, Jacobians] | None = None,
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
            Or a dict of them by market, if the supplies were given so.
        """
        return self._as_asked(self._states(men, women, t, jacobians, anchored), men, women)

    @property
    def fitted_state(self) -> State:
        """The fitted equilibrium with its derivatives, for the delta method."""
        return self._shown({name: market.fitted_state() for name, market in self._markets.items()})

    def states(
        self, men: Any = None, women: Any = None, t: SurplusFactor = 1.0, jacobians: Any = None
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
        before = {name: market.fitted_state() for name, market in self._markets.items()}
        if men is None and women is None and np.isscalar(t) and t == 1:
            return list(before.values()), None
        after = before | self._states(men, women, t, jacobians, anchored=False)
        return list(before.values()), list(after.values())

    def summary(self) -> str:
        """The fit, its sample and a table of all its parameters, as text.

        z and p test each against zero, unless it must be positive, as κ must.
        """
        return summary_of(self).text()

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the observed marriages of each pair of types against the fitted ones.

        The scales are logarithmic. If a cell is empty, they are linear below the smallest count.
        Up to ten markets have a colour each. It needs matplotlib.

        Parameters
        ----------
        ax : matplotlib.axes.Axes, optional
            Where to draw. By default in a new figure.

        Returns
        -------
        matplotlib.axes.Axes
        """
        markets = self._markets.items()
        couples = {name: (m.observed.couples, m.point.couples) for name, m in markets}
        return observed_against_fitted(couples, self.family.kind.__name__, ax)

    def save(self, path: str | PathLike[str]) -> None:
        """Write the fit to a file, from which `load` gives it back with no search.

        The file is a zip of JSON and arrays, with no code in it. It holds the data too, and for one
        market of a joint fit the data of all the markets.

        Parameters
        ----------
        path : str or path
            Such as ``"etu.zip"``. A file of that name is replaced. A folder gets ``fit.zip``.
        """
        save(self, Path(path).expanduser())

    def _display(self) -> Display:
        return outline_of(self)

    @property
    def _title(self) -> str:
        return title_of(self)

    def _require_standard_errors(self) -> None:
        if self.no_se_reason:
            raise NoStandardErrors(f"{self.no_se_reason}, matchfn.bootstrap(fit)")

    @property
    def _sample(self) -> Sample:
        return sample_of([(market.observed, market.sampling) for market in self._markets.values()])

    @property
    def _view(self) -> dict[str, Any]:
        """Which view of its estimate it is, in the words of a saved file."""
        return {"kind": "market", "market": UNNAMED}

    @cached_property
    def _estimate(self) -> Estimate:
        """It follows from the fields, so that `dataclasses.replace` gives a consistent fit."""
        likelihood = JointLikelihood({UNNAMED: cast(Nested, self.likelihood)})
        point = likelihood.joined(self.point.theta, self.point.markets)
        return Estimate(likelihood, point, {UNNAMED: self.sampling})

    def _sharing(self, estimate: Estimate) -> Self:
        """For the maker of a view, who has its estimate at hand, and the work done on that."""
        vars(self)["_estimate"] = estimate
        return self

    @property
    def _markets(self) -> Mapping[Hashable, FittedMarket]:
        """Those that it shows, by their names in `markets`."""
        return self._estimate.markets

    @property
    def _place(self) -> Indices:
        """The places of its parameters among those of the estimate."""
        return np.arange(self.family.size)

    def _shown(self, by_market: dict[Hashable, Any]) -> Any:
        """An attribute that each market has, as this kind of fit gives it."""
        return by_market[UNNAMED]

    def _as_asked(self, by_market: dict[Hashable, Any], men: Any, women: Any) -> Any:
        """A result by market, unless it was asked of one market and without its name."""
        if len(self._markets) > 1 or isinstance(men, Mapping) or isinstance(women, Mapping):
            return ByMarket(by_market)
        (only,) = by_market.values()
        return only

    def _scenarios(
        self, men: Any, women: Any, t: SurplusFactor = 1.0, jacobians: Any = None
    ) -> dict[Hashable, Scenario]:
        observed = {name: market.observed for name, market in self._markets.items()}
        return scenarios_of(observed, men, women, t, jacobians)

    def _states(
        self, men: Any, women: Any, t: SurplusFactor, jacobians: Any, anchored: bool
    ) -> dict[Hashable, State]:
        scenarios = self._scenarios(men, women, t, jacobians)
        return {name: self._markets[name].state(each, anchored) for name, each in scenarios.items()}
