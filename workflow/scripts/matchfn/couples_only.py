"""TU estimated on couples alone: μxy = e^(Φxy/2)·a_x·b_y, with the observed margins.

This is TU with singles and an effect for every type. Those effects absorb the singles, whatever
their numbers, and leave the same estimates and variances of the other terms. So each type is given
as many singles as marriages, and the usual estimator does the rest.
"""

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import linalg, sparse
from scipy.sparse import csgraph
from scipy.special import xlogy

from matchfn import _checks as checks
from matchfn._checks import Array, Mask
from matchfn.errors import IdentificationWarning, InputError
from matchfn.fit import Fit
from matchfn.frames.market import Market
from matchfn.inference.covariance import Inference
from matchfn.inference.effects import Change, State, interval
from matchfn.inference.sampling import Sampling
from matchfn.matching import Equilibrium, Matching
from matchfn.models.basis import spouses
from matchfn.models.family import Family
from matchfn.solvers.equilibrium import solve
from matchfn.solvers.no_singles import check_separable

_MOST_NAMED = 12


@dataclass(frozen=True, eq=False)
class CouplesFit(Fit):
    """The Fit that `estimate` makes with ``singles=False``.

    `loglik` is over the couples alone. A term that the margins absorb, such as the constant or one
    spouse's own trait, has the status "collinear". Counterfactuals need as many men as women.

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
    def observed(self) -> Matching:
        return self.given[0]

    @property
    def family(self) -> Family:
        return self.given[1]

    @property
    def theta(self) -> Array:
        """Zero for each term that the margins absorb whole."""
        return np.where(self._absorbed, 0, self.point.theta[self._place])

    @property
    def status(self) -> list[str]:
        return np.where(self._absorbed, "collinear", super().status).tolist()

    @property
    def unidentified(self) -> list[str]:
        """The names of the parameters that couples alone cannot identify."""
        pairs = zip(self.names, self.status, strict=True)
        return [name for name, status in pairs if status in ("collinear", "flat")]

    @cached_property
    def model(self) -> Any:
        whole, theta = self.with_effects.model, self.theta
        phi = self.family.basis.matrix @ np.where(np.isfinite(theta), theta, 0)
        return whole.altered(
            phi=np.where(whole.phi > -np.inf, phi.reshape(whole.phi.shape), -np.inf),
            _fitted_labels=self.observed._labels,
        )

    @cached_property
    def matching(self) -> Equilibrium:
        found = solve(self.model, self.observed.men, self.observed.women, singles=False)
        return found._labelled(self.observed._labels)

    @property
    def loglik(self) -> float:
        """Σ μ̂·log(μ / N) over the couples."""
        counts = self.observed.couples
        return float(xlogy(counts, counts / counts.sum()).sum()) + self.point.value

    @property
    def sample_size(self) -> float:
        return self.sampling.size or self.observed.households

    @property
    def men_elasticity(self) -> None:
        return None

    @property
    def inference(self) -> Inference:
        return self.with_effects.inference

    @property
    def identified(self) -> int:
        """Less the types' effects, of which each closed group of types has one to spare."""
        linked = sparse.csr_array(self.point.couples > 0)
        graph = sparse.block_array([[None, linked], [linked.T, None]])
        return super().identified - graph.shape[0] + csgraph.connected_components(graph)[0]

    def ci(self, level: float = 0.95) -> tuple[Array, Array]:
        return interval(self.theta, self.se, level)

    def counterfactual(
        self, men: Any, women: Any = None, t: ArrayLike = 1.0, *, anchored: bool = False
    ) -> Equilibrium:
        """The matching of other husbands and wives, all of whom marry.

        Parameters
        ----------
        men, women : array_like
            The new margins, with equal totals.
        t : array_like
            A factor on the matching function: a number, or one per cell.
        anchored : bool
            If True, the observed couples are scaled to the new margins, in place of the fitted.

        Returns
        -------
        Equilibrium
        """
        supplies = self.supplies(men, women)
        for side, new, old in zip(("men", "women"), supplies, self._margins, strict=True):
            if new.shape != old.shape:
                raise InputError(
                    f"got {len(new)} types of {side}: give a mass for each of {len(old)}"
                )
            remedy = "the data had no such spouse, so leave it at zero"
            checks.refuse(f"the mass of {side}", new, (new > 0) & (old == 0), remedy)
        found = solve(self.model, *supplies, t=self._factor(t, anchored), singles=False)
        return found._labelled(self.observed._labels)

    @property
    def fitted_state(self) -> State:
        return self._state_at(self.matching)

    def state(
        self,
        men: Any,
        women: Any = None,
        t: Any = 1.0,
        jacobians: Any = None,
        *,
        anchored: bool = False,
    ) -> State:
        """A counterfactual with its derivatives.

        The new margins keep their ratios to the observed ones, and their total.

        Parameters
        ----------
        men, women, t, anchored
            As for `counterfactual`.
        jacobians : None
            They have no use without singles.
        """
        if jacobians is not None:
            raise InputError("without singles, the supplies' jacobians have no use: leave them out")
        return self._state_at(self.counterfactual(men, women, t, anchored=anchored), anchored)

    def _state_at(self, matching: Matching, anchored: bool = False) -> State:
        tangent = self.with_effects.fitted_state.tangent
        return _CouplesState(0, tangent, None, self, matching, anchored)

    @cached_property
    def _anchoring_factors(self) -> Array:
        counts = self.observed.couples
        return np.divide(counts, self.matching.couples, out=np.zeros_like(counts), where=counts > 0)

    @property
    def _margins(self) -> tuple[Array, Array]:
        return self.observed.men, self.observed.women

    @cached_property
    def _absorbed(self) -> Mask:
        """The terms that are a husband's value plus a wife's, among the types that married."""
        men, women = (np.flatnonzero(side) for side in self._margins)
        basis, width = self.family.basis, len(self.observed.women)
        x, y = (axis.ravel() for axis in np.meshgrid(men * width, women))
        rows, first = basis.matrix, (np.full_like(x, men[0] * width), np.full_like(y, women[0]))
        differences = abs(rows[x + y] - rows[x + first[1]] - rows[first[0] + y] + rows[sum(first)])
        return (np.ones(len(x)) @ differences <= 1e-13 * len(x) * basis.reach) & (basis.reach > 0)


@dataclass(frozen=True, eq=False)
class _CouplesState(State):
    """An equilibrium without singles. `tangent` is that of the fit with effects."""

    fit: Any = None
    matching: Any = None
    anchored: bool = False

    @property
    def couples(self) -> Array:
        return self.matching.couples.ravel()

    def fitted(self, inference: Inference) -> State:
        return self.fit.fitted_state

    def change(self, inference: Inference, weights: Array) -> Change:
        if not self.anchored:
            return super().change(inference, weights)
        # θ cancels, and the observed couples take the place of the fitted ones.
        counts, types = self.fit.observed.couples.ravel(), len(self.tangent.singles)
        within, through_margins = self._parts(weights * self.couples)
        in_couples = within / np.where(counts > 0, counts, 1)[:, None] + through_margins - weights.T
        in_couples -= np.average(in_couples, axis=0, weights=counts)
        in_theta, in_types = (np.zeros((n, len(weights))) for n in (self.tangent.parameters, types))
        terms: Any = [(self, in_theta, in_types)]
        return Change(weights @ counts, terms, np.vstack([in_couples, in_types]))

    def gradients(self, in_log_couples: Any, in_log_singles: Any = 0.0) -> tuple[Array, Array]:
        family = self.fit.family
        within, through_margins = self._parts(in_log_couples)
        # The margins move with the fitted ones, which are sums of the fitted couples.
        in_theta, in_supplies = super().gradients(through_margins.T * self.tangent.couples)
        in_theta[: family.size] += self.fit.model.share * (family.basis.transposed @ within)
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
        old = np.concatenate(self.fit._margins)
        ratios = np.divide(margins, old, out=np.zeros_like(old), where=old > 0)
        return within, types @ (ratios[:, None] * prices)


def estimate_on_couples(
    observed: Any, family: Any, sampling: Sampling, estimate: Callable[..., Fit]
) -> CouplesFit:
    """`estimate` is the estimator with singles, of data, a family and a `sampling`."""
    if not isinstance(family, Family):
        raise InputError("give the couples, then a family such as TU.linear(basis)")
    couples, shape = observed.couples, observed.couples.shape
    family.spouses(shape)
    check_separable(family.model(family.start, shape))
    for name in family.names[family.basis.width :]:
        raise InputError(f"{name} acts through the singles, so couples cannot give it: use TU")
    alone = Matching(couples, np.zeros(shape[0]), np.zeros(shape[1]))._labelled(observed._labels)
    padded = Matching(couples, alone.men, alone.women)
    husbands, wives = spouses(shape)
    # One effect is to spare, and so is that of a type with no marriage.
    effects = [husbands[:, alone.men > 0], wives[:, np.flatnonzero(alone.women)[1:]]]
    basis = sparse.hstack([sparse.csr_array(family.basis.matrix), *effects], format="csr")
    designs = [_for(each, sampling, observed) for each in (padded, alone)]
    inner = estimate(padded, Family(family.kind, basis, family.fixed), sampling=designs[0])
    fit = CouplesFit(
        *(inner.likelihood, inner.point, designs[1], inner.method),
        *(inner.converged, inner.message, inner.steps, inner.starts),
        with_effects=inner,
        given=(observed.with_counts(alone) if isinstance(observed, Market) else alone, family),
    )
    if names := fit.unidentified:
        more = f" and {len(names) - _MOST_NAMED} more" if len(names) > _MOST_NAMED else ""
        warnings.warn(
            f"couples alone cannot identify {', '.join(names[:_MOST_NAMED])}{more}, since the "
            "margins absorb any part of the surplus that depends on one spouse only. The other "
            "estimates are not affected: drop those terms, or give the singles",
            IdentificationWarning,
            stacklevel=3,
        )
    return fit


def couples_of(observed: Any) -> Any:
    """The data of `estimate` without singles, which may be the couples' matrix itself."""
    if isinstance(observed, Mapping):
        raise InputError("singles=False is for one market: estimate each, or pool their couples")
    if isinstance(observed, Matching):
        return observed
    couples = checks.masses("couples", observed, 2)
    return Matching(observed, *map(np.zeros, couples.shape))


def _for(matching: Matching, sampling: Sampling, observed: Matching) -> Sampling:
    """The design that gives the couples of this matching the variances that they have."""
    size = sampling.size and sampling.size * matching.households / observed.households
    if sampling.squares is None:
        return Sampling(size)
    return Sampling(size, np.append(sampling.squares[: matching.couples.size], matching.singles))
