"""TU estimated on couples alone: μxy = e^(Φxy/2)·a_x·b_y, with the observed margins.

This is TU with singles and an effect for every type. Those effects absorb the singles, whatever
their numbers, and leave the same estimates and variances of the other terms. So each type is given
as many singles as marriages, and the usual estimator does the rest.
"""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, cast

import numpy as np
from scipy import linalg, sparse
from scipy.special import xlogy

from matchfn import _checks as checks
from matchfn._by_market import UNNAMED, for_each
from matchfn._checks import Array, Mask
from matchfn._estimate import Estimate, FittedMarket
from matchfn._problem import Families, Samplings
from matchfn._scenarios import Scenario
from matchfn.errors import IdentificationWarning, InputError
from matchfn.fit import Fit
from matchfn.frames.market import Market, labelled
from matchfn.inference.covariance import Inference
from matchfn.inference.effects import Change, State, Term
from matchfn.inference.sampling import Sampling, sampling_of
from matchfn.matching import Equilibrium, Matching
from matchfn.models.basis import spouses
from matchfn.models.family import Family
from matchfn.models.formula import Formula
from matchfn.solvers.equilibrium import solve
from matchfn.solvers.no_singles import check_separable

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_NAMED = 12


@dataclass(frozen=True, eq=False, repr=False)
class CouplesFit(Fit):
    """The Fit that `estimate` makes with ``singles=False``.

    `loglik` is over the couples alone. A term that the margins absorb, such as the constant or one
    spouse's own trait, has the status "collinear". A counterfactual needs as many men as women,
    all of whom marry, and takes no `jacobians`. If anchored, it scales the observed couples to the
    new margins. The counts of `singles` are blank, and there is no welfare.

    Attributes
    ----------
    unidentified : list of str
        The names of the parameters that couples alone cannot identify.
    with_effects, given
        The equivalent fit with singles, and the data and family, for the library's own use.
    """

    with_effects: Any = field(default=None, repr=False)
    given: Any = field(default=None, repr=False)

    @property
    def family(self) -> Family:
        return self.given[1]

    @property
    def theta(self) -> Array:
        """Zero for each term that the margins absorb whole."""
        return self._market.theta

    @property
    def status(self) -> list[str]:
        return np.where(self._market.absorbed, "collinear", super().status).tolist()

    @property
    def unidentified(self) -> list[str]:
        """The names of the parameters that couples alone cannot identify."""
        pairs = zip(self.names, self.status, strict=True)
        return [name for name, status in pairs if status in ("collinear", "flat")]

    @property
    def loglik(self) -> float:
        """Σ μ̂·log(μ / N) over the couples."""
        counts = self.observed.couples
        return float(xlogy(counts, counts / counts.sum()).sum()) + self.point.value

    @property
    def men_elasticity(self) -> None:
        return None

    def singles(self) -> "DataFrame":
        """The types, with blanks for `available`, `observed` and `fitted`.

        Couples alone say neither how many were available nor who stays single.

        Returns
        -------
        DataFrame
        """
        return super().singles().assign(available=np.nan, observed=np.nan, fitted=np.nan)

    @cached_property
    def _estimate(self) -> Estimate:
        """That of the fit with effects, whose market is shown without its singles."""
        observed, family = self.given
        inner = self.with_effects._estimate
        padded = _sampling_for(self.with_effects.observed, self.sampling, observed)
        estimate = Estimate(inner.likelihood, inner.point, {UNNAMED: padded})
        market = _CouplesMarket(estimate.inference, observed, family, self.sampling)
        estimate.markets = {UNNAMED: market}
        return estimate

    @property
    def _view(self) -> dict[str, Any]:
        return {"kind": "couples"}

    @property
    def _market(self) -> "_CouplesMarket":
        return cast(_CouplesMarket, self._markets[UNNAMED])


class _CouplesMarket(FittedMarket):
    """`inference` is that of the fit with effects, whose first parameters are the `family`'s."""

    def __init__(
        self, inference: Inference, observed: Matching, family: Family, sampling: Sampling
    ) -> None:
        super().__init__(inference, 0)
        self.observed, self.family, self.sampling = observed, family, sampling
        self.place = self.place[: family.size]
        self.margins = observed.men, observed.women

    @property
    def theta(self) -> Array:
        return np.where(self.absorbed, 0, self.point.theta[self.place])

    @cached_property
    def model(self) -> Any:
        with_effects: Any = self.point.system.model
        theta = self.theta
        phi = self.family.basis.matrix @ np.where(np.isfinite(theta), theta, 0)
        phi = np.where(with_effects.phi > -np.inf, phi.reshape(with_effects.phi.shape), -np.inf)
        return with_effects.altered(phi=phi)._fitted_to(self.observed._labels)

    def equilibrium(self, steps: int, method: str) -> Equilibrium:
        return self._fitted

    def counterfactual(self, scenario: Scenario, anchored: bool) -> Equilibrium:
        supplies = scenario.men, scenario.women
        self.observed._check_observed_types(*supplies, "Keep it at 0")
        found = solve(self.model, *supplies, t=self._factor(scenario.t, anchored), singles=False)
        return found._labelled(self.observed._labels)

    def fitted_state(self) -> State:
        return self._state_at(self._fitted, anchored=False)

    def state(self, scenario: Scenario, anchored: bool) -> State:
        """The new margins keep their ratios to the observed ones, and their total."""
        if scenario.jacobians is not None:
            raise InputError("without singles, the supplies' jacobians have no use: leave them out")
        return self._state_at(self.counterfactual(scenario, anchored), anchored)

    def _state_at(self, matching: Matching, anchored: bool) -> State:
        tangent = self.inference.markets[0].tangent
        return _CouplesState(0, tangent, data=self, matching=matching, anchored=anchored)

    @cached_property
    def _fitted(self) -> Equilibrium:
        return solve(self.model, *self.margins, singles=False)._labelled(self.observed._labels)

    @cached_property
    def _anchoring_factors(self) -> Array:
        counts = self.observed.couples
        return np.divide(counts, self._fitted.couples, out=np.zeros_like(counts), where=counts > 0)

    @cached_property
    def absorbed(self) -> Mask:
        """The terms that are a husband's value plus a wife's, among the types that married."""
        basis, width = self.family.basis, len(self.observed.women)
        # The first cell of each husband's row, and each wife's place in a row.
        rows, columns = width * np.flatnonzero(self.margins[0]), np.flatnonzero(self.margins[1])
        x, y = (axis.ravel() for axis in np.meshgrid(rows, columns))
        x0, y0 = np.full_like(x, rows[0]), np.full_like(y, columns[0])
        # Such a term has no double difference against the first husband and the first wife.
        values = basis.matrix
        differences = abs(values[x + y] - values[x + y0] - values[x0 + y] + values[x0 + y0])
        return (np.ones(len(x)) @ differences <= 1e-13 * len(x) * basis.reach) & (basis.reach > 0)


@dataclass(frozen=True, eq=False)
class _CouplesState(State):
    """An equilibrium without singles. `tangent` is that of the fit with effects."""

    data: _CouplesMarket = field(kw_only=True)
    matching: Matching = field(kw_only=True)
    anchored: bool = field(kw_only=True)

    @property
    def couples(self) -> Array:
        return self.matching.couples.ravel()

    def fitted(self, inference: Inference) -> State:
        return self.data.fitted_state()

    def change(self, inference: Inference, weights: Array) -> Change:
        if not self.anchored:
            return super().change(inference, weights)
        # θ cancels, and the observed couples take the place of the fitted ones.
        counts, types = self.data.observed.couples.ravel(), len(self.tangent.singles)
        within, through_margins = self._parts(weights * self.couples)
        in_couples = within / np.where(counts > 0, counts, 1)[:, None] + through_margins - weights.T
        in_couples -= np.average(in_couples, axis=0, weights=counts)
        in_theta = np.zeros((self.tangent.parameters, len(weights)))
        in_types = np.zeros((types, len(weights)))
        terms = [Term(self, in_theta, in_types)]
        return Change(weights @ counts, terms, np.vstack([in_couples, in_types]))

    def gradients(self, in_log_couples: Any, in_log_singles: Any = 0.0) -> tuple[Array, Array]:
        family = self.data.family
        within, through_margins = self._parts(in_log_couples)
        # The margins move with the fitted ones, which are sums of the fitted couples.
        in_theta, in_supplies = super().gradients(through_margins.T * self.tangent.couples)
        in_theta[: family.size] += self.data.model.share * (family.basis.transposed @ within)
        return in_theta, in_supplies

    def _parts(self, in_log_couples: Array) -> tuple[Array, Array]:
        """The gradients in each cell's log factor, and in one more couple through the margins."""
        couples = self.matching.couples
        types = sparse.hstack(spouses(couples.shape), format="csr")
        margins = np.append(self.matching.men, self.matching.women)
        # The quantities' gradients in the margins, which are determined up to a constant a side.
        root = np.sqrt(np.where(margins > 0, margins, 1))[:, None]
        moments = (types.T @ types.multiply(self.couples[:, None])).toarray() / root / root.T
        prices = linalg.pinvh(moments, atol=1e-12) @ ((in_log_couples @ types).T / root) / root
        within = in_log_couples.T - self.couples[:, None] * (types @ prices)
        # The number of couples is taken as known.
        for side in np.split(np.arange(len(margins)), [len(couples)]):
            prices[side] -= np.average(prices[side], axis=0, weights=margins[side])
        old = np.concatenate(self.data.margins)
        ratios = np.divide(margins, old, out=np.zeros_like(old), where=old > 0)
        return within, types @ (ratios[:, None] * prices)


def estimate_on_couples(
    observed: Matching, family: Families, sampling: Samplings, estimate: Callable[..., Fit]
) -> CouplesFit:
    """`estimate` is the estimator with singles, of data and a family."""
    if isinstance(family, Formula):
        family = family.family(labelled(observed))
    if not isinstance(family, Family):
        raise InputError("give the couples, then a family such as TU.linear(basis)")
    shape = observed.couples.shape
    family.spouses(shape)
    check_separable(family.model(family.start, shape))
    if family.size > family.basis.width:
        name = family.names[family.basis.width]
        raise InputError(f"{name} acts through the singles, so couples cannot give it: use TU")
    design = sampling_of(observed, for_each("sampling", sampling, [UNNAMED])[UNNAMED])
    alone = without_singles(observed)
    padded = Matching(alone.couples, alone.men, alone.women)
    husbands, wives = spouses(shape)
    # One effect is to spare, and so is that of a type with no marriage.
    effects = [husbands[:, alone.men > 0], wives[:, np.flatnonzero(alone.women)[1:]]]
    basis = sparse.hstack([sparse.csr_array(family.basis.matrix), *effects], format="csr")
    inner = estimate(padded, Family(family.kind, basis, family.fixed))
    fit = CouplesFit(
        inner.likelihood,
        inner.point,
        _sampling_for(alone, design, observed),
        inner.method,
        inner.converged,
        inner.message,
        inner.steps,
        with_effects=replace(inner, sampling=_sampling_for(padded, design, observed)),
        given=(alone, family),
    )
    # The search counted the made-up singles too, which adds a constant to every log-likelihood.
    shift = fit.loglik - inner.loglik
    fit = replace(fit, starts=tuple(replace(s, loglik=s.loglik + shift) for s in inner.starts))
    names = fit.unidentified
    if names:
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        warnings.warn(
            f"couples alone cannot identify {', '.join(names[:_MOST_NAMED])}{more}, since the "
            "margins absorb any part of the surplus that depends on one spouse only. The other "
            "estimates are not affected: drop those terms, or give the singles",
            IdentificationWarning,
            stacklevel=3,
        )
    return fit


def couples_of(observed: Any) -> Matching:
    """The data of `estimate` without singles, which may be the couples' matrix itself."""
    if isinstance(observed, Mapping):
        raise InputError("singles=False is for one market: estimate each, or pool their couples")
    if isinstance(observed, Matching):
        return observed
    couples = checks.masses("couples", observed, 2)
    return Matching(observed, *map(np.zeros, couples.shape))


def without_singles(observed: Matching) -> Matching:
    """Its couples alone, with its labels."""
    alone = Matching(observed.couples, *map(np.zeros, observed.couples.shape))
    alone = alone._labelled(observed._labels)
    return observed.with_counts(alone) if isinstance(observed, Market) else alone


def _sampling_for(matching: Matching, sampling: Sampling, observed: Matching) -> Sampling:
    """The design that gives the couples of this matching the variances that they have."""
    size = sampling.size * matching.households / observed.households if sampling.size else None
    if sampling.squares is None:
        return Sampling(size)
    return Sampling(size, np.append(sampling.squares[: matching.couples.size], matching.singles))
