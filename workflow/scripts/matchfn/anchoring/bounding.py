"""The least and the greatest change in marriages that any matching function allows."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from matchfn import _checks as checks
from matchfn._by_market import of_one_market
from matchfn._checks import Array
from matchfn._printing import Display, Printed, numbered
from matchfn.anchoring.elasticities import AnchoredMarket
from matchfn.anchoring.extremes import Search
from matchfn.anchoring.factors import observed_log_singles
from matchfn.errors import InputError
from matchfn.inference.effects import Effect, Jacobians, group_weights, supply_jacobian
from matchfn.inference.influence import variances_from_counts
from matchfn.inference.sampling import Sampling, sampling_of
from matchfn.matching import Matching


@dataclass(frozen=True, eq=False, repr=False)
class Bounds(Printed):
    """The ends of a change in marriages, as `bounds` returns them. It unpacks as ``lower, upper``.

    Attributes
    ----------
    least, greatest : Effect
        Each end with its standard error. Their `fitted` marriages are the observed ones.
    """

    least: Effect
    greatest: Effect

    @property
    def lower(self) -> Array:
        """The least change in each group, before sampling error."""
        return self.least.change

    @property
    def upper(self) -> Array:
        """The greatest change in each group, before sampling error."""
        return self.greatest.change

    def ci(self, level: float = 0.95) -> tuple[Array, Array]:
        """The bounds, each widened by its own sampling error.

        Parameters
        ----------
        level : float
            The least chance that they hold the true change.

        Returns
        -------
        lower, upper : ndarray
        """
        return self.least.ci(level)[0], self.greatest.ci(level)[1]

    def __iter__(self) -> Iterator[Array]:
        return iter((self.lower, self.upper))

    def _display(self) -> Display:
        columns = {"observed": self.least.fitted, "lower": self.lower, "upper": self.upper}
        columns |= dict(zip(("95% lower", "95% upper"), self.ci(), strict=True))
        title = "Bounds: the change in marriages, without and with sampling error"
        return numbered(title, "group", columns, self.least.identified & self.greatest.identified)


def bounds(
    observed: Matching,
    men: ArrayLike,
    women: ArrayLike,
    t: ArrayLike = 1.0,
    *,
    groups: ArrayLike | None = None,
    elasticity: tuple[float, float] = (0, 1),
    sampling: Sampling | None = None,
    jacobians: Jacobians | None = None,
) -> Bounds:
    r"""The least and the greatest change in marriages under any matching function, with no fit.

    The function must reproduce the data, have constant returns, and rise in the singles of each
    couple's own two types and depend on no others. A cell's marriages then grow by something
    between the growth of its single men and that of its single women:

    .. math:: \min(\hat a_x, \hat b_y) \le \frac{\mu'_{xy}}{t_{xy}\, \hat\mu_{xy}}
              \le \max(\hat a_x, \hat b_y), \qquad
              \hat a_x = \frac{\mu'_{x0}}{\hat\mu_{x0}}, \quad
              \hat b_y = \frac{\mu'_{0y}}{\hat\mu_{0y}}

    That holds for `TU`, `NTU`, `ETU`, `ITU`, `Harmonic`, `CSW` and `Heteroskedastic` at any
    surplus. It does not hold for `Dagsvik`, `Dynamic`, `NestedLogit`, or `CobbDouglas` unless its
    exponents add up to one.

    Parameters
    ----------
    observed : Matching
        The data of one market. A pair that never married stays empty.
    men, women : array_like
        The new mass of each type.
    t : array_like
        A factor on the matching function: a number, or one per cell.
    groups : array_like, optional
        The weights of each group's cells, G by X by Y. By default there is one total.
    elasticity : pair of float
        The range in which every cell's elasticity of marriages in single men is assumed to lie.
        ``(0.5, 0.5)`` gives `parameter_free`.
    sampling : Sampling, optional
        How the counts were drawn, for the standard errors. The default is that of `estimate`.
    jacobians : pair of array_like, or matrix, optional
        As for `Fit.effect`.

    Returns
    -------
    Bounds
        Each group's ends are reached by functions of its own, so they do not add up over groups.

    Raises
    ------
    InputError
        If people are added to a type that had none, or if no function with that `elasticity` has an
        equilibrium.

    Notes
    -----
    Each end is the best of several local searches, so the true one may lie slightly further out.

    Examples
    --------
    With a quarter fewer men, marriages fall by a quarter if they follow the men alone, and not at
    all if they follow the women.

    >>> import matchfn as mf
    >>> observed = mf.Matching([[40]], single_men=[40], single_women=[60])
    >>> found = mf.bounds(observed, men=[60], women=[100])
    >>> print(found.lower.round(6), found.upper.round(6) + 0)
    [-10.] [0.]
    """
    observed = of_one_market("observed", observed)
    if not isinstance(observed, Matching):
        raise InputError(
            f"observed is a {type(observed).__name__}: give the Matching of one market. The bounds "
            "of several markets are the sums of each one's"
        )
    men, women = observed._supplies(men, women)
    observed._check_observed_types(men, women, "Keep it at 0")
    shape = observed.couples.shape
    factor = observed._labels.surplus_factor(t, shape)
    weights = group_weights(groups, observed).reshape(-1, *shape)
    market = AnchoredMarket(factor * observed.couples, observed_log_singles(observed), men, women)
    search = Search(market, *_checked_range(elasticity))
    if not search.starts:
        raise InputError(
            f"elasticity is {elasticity}, at which some type would marry more people than it has: "
            "give a range that reaches further from 0 and from 1"
        )
    sampling = sampling_of(observed, sampling)
    jacobian = supply_jacobian(observed, men, women, jacobians)
    least = _end(observed, search, weights, -1, sampling, jacobian)
    if search.low == search.high:
        return Bounds(least, least)
    return Bounds(least, _end(observed, search, weights, +1, sampling, jacobian))


def _end(
    observed: Matching,
    search: Search,
    weights: Array,
    sign: int,
    sampling: Sampling,
    jacobian: sparse.sparray,
) -> Effect:
    """Each group's greatest change, or with a `sign` of −1 its least.

    By the envelope theorem, its gradient in the data is that with the elasticities held. The
    `jacobian` is that of the new supplies in the observed ones.
    """
    before = np.tensordot(weights, observed.couples)
    after, variances, in_new_supplies = [], [], []
    for group in weights:
        extreme = search.greatest(sign * group)
        outcome, prices = extreme.outcome, sign * extreme.prices
        his, hers = np.split(prices, [len(group)])
        growth = np.divide(
            outcome.couples, observed.couples, out=np.zeros(group.shape), where=observed.couples > 0
        )
        in_couples = (growth * (group - his[:, None] - hers) - group).reshape(-1, 1)
        in_singles = -prices * np.exp(outcome.log_singles - search.market.log_singles)
        gradients = in_couples, in_singles[:, None], jacobian.T @ prices[:, None]
        variances.append(variances_from_counts(observed, sampling, *gradients)[0])
        after.append(sign * extreme.marriages)
        in_new_supplies.append(prices)
    se, identified = np.sqrt(variances), np.ones(len(weights), dtype=bool)
    return Effect(before, after - before, se, identified, np.array(in_new_supplies))


def _checked_range(elasticity: ArrayLike) -> tuple[float, float]:
    ends = checks.numbers("elasticity", elasticity)
    if ends.shape != (2,) or not 0 <= ends[0] <= ends[1] <= 1:
        raise InputError(
            f"elasticity is {elasticity!r}: give a lower and an upper end from 0 to 1, such as "
            "(0.2, 0.6)"
        )
    return float(ends[0]), float(ends[1])
