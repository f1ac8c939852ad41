"""The men's elasticity from the way that marriages move with supplies between markets."""

import re
import warnings
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import compress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from matchfn import _checks as checks
from matchfn._by_market import for_each
from matchfn._checks import Array, Indices, Mask
from matchfn._printing import Display, Printed, counted, figure
from matchfn.errors import IdentificationWarning, InputError, MatchfnError
from matchfn.frames.market import labelled
from matchfn.likelihood.fixed_effects import PairPanel, PanelFit
from matchfn.matching import Matching

# More markets than this are left out in runs, so that the cost does not grow with their square.
_MOST_CLUSTERS = 50
# Below this share, tastes and noise move the singles more than the supplies do.
_LEAST_EXPLAINED = 0.5


@dataclass(frozen=True, eq=False, repr=False)
class SupplyElasticity(Printed):
    """What `supply_elasticity` returns.

    Attributes
    ----------
    estimate : float
        The elasticity of marriages in single men. It is not forced to lie between 0 and 1.
    se, lower, upper : float
        Its jackknife standard error, and the ends of its interval. NaN if there is a
        `no_interval_reason`.
    level : float
        The interval's nominal coverage.
    clusters : int
        The number of markets, or of clusters of them, that were left out in turn.
    explained : float
        The share of the variation in the ratio of singles that comes from the supplies, once the
        pairs' and the markets' effects are taken out of both.
    no_interval_reason : str or None
        Why there is no interval.
    """

    estimate: float
    se: float
    lower: float
    upper: float
    level: float
    clusters: int
    explained: float
    no_interval_reason: str | None = None

    def _display(self) -> Display:
        interval = f"No interval: {self.no_interval_reason}."
        if not self.no_interval_reason:
            interval = (
                f"{100 * self.level:g}% interval {figure(self.lower, 3)} to "
                f"{figure(self.upper, 3)}, by a jackknife over "
                f"{counted(self.clusters, 'cluster')} of markets."
            )
        return Display(
            f"The men's elasticity from supplies: {figure(self.estimate, 3)}", [interval]
        )


def supply_elasticity(
    markets: Mapping[Any, Matching],
    *,
    trends: str | ArrayLike | None = None,
    clusters: Mapping[Any, Hashable] | None = None,
    instrumented: bool = False,
    level: float = 0.95,
) -> SupplyElasticity:
    r"""The elasticity e of marriages in single men, from variation between markets alone.

    .. math:: \log \mathrm{E}\,\mu_{xym} = p_{xy} + c_m + e \log \mu_{x0m} + (1 - e) \log \mu_{0ym}

    Here μxym is the marriages of men x with women y in the market m, and μx0m and μ0ym are the
    singles. The equation is fitted by Poisson likelihood. Every pair of types has a free effect p
    and every market a constant c, so e does not depend on how the surplus is specified.

    The interval comes from a jackknife, which leaves out each market in turn, with Student's t. It
    allows for tastes that vary between markets, but not for tastes that move with the supplies. A
    type that has no singles in a market is left out there, and so is a market with no marriages.

    Parameters
    ----------
    markets : dict
        A Matching for each of two or more markets, by its name. They must have the same types.
    trends : str or array_like, optional
        Covariates of the pairs on which each market has coefficients of its own: X by Y by K, or
        for a `Market` a formula such as ``"poly(log(husband_age * wife_age), 3)"``. Their values
        must be the same in every market.
    clusters : dict, optional
        A label for each market. Those with one label are left out together, as suits neighbouring
        years. By default each market is left out alone. More than 50 markets are cut into 50
        clusters of consecutive ones.
    instrumented : bool
        If True, the supplies are instruments for the singles. A taste for marriage leaves fewer
        singles, and this removes the bias from that, which matters where many marry.
    level : float
        The interval's coverage.

    Returns
    -------
    SupplyElasticity
        With `estimate`, `lower` and `upper`. Two markets give no interval.

    Raises
    ------
    InputError
        If the supplies do not vary in a way that determines e.

    Warns
    -----
    IdentificationWarning
        If the supplies explain less than half of the variation in the singles.

    Examples
    --------
    >>> import matchfn as mf
    >>> model = mf.CSW([[0, -1], [-1, 0]], 0.3)
    >>> men = {1990: [50, 80], 2000: [70, 60], 2010: [90, 55]}
    >>> years = {year: mf.solve(model, men[year], [60, 70]) for year in men}
    >>> round(mf.supply_elasticity(years).estimate, 6)
    0.3
    """
    checks.level(level)
    aligned = _with_the_same_types(markets)
    panel = PairPanel.of(aligned, _covariates(trends, aligned), instrumented)
    fit = panel.fit()
    if fit.explained < _LEAST_EXPLAINED:
        warnings.warn(
            f"the supplies explain only {fit.explained:.0%} of the variation in the singles, so "
            "the elasticity mostly reflects tastes and noise: add markets whose supplies differ",
            IdentificationWarning,
            stacklevel=2,
        )
    codes = _cluster_codes(markets, clusters, panel.informative)
    count = int(codes.max()) + 1
    se, reason = _jackknife(panel, fit, codes)
    half = float(stdtrit(max(count - 1, 1), (1 + level) / 2)) * se
    found = fit.elasticity
    return SupplyElasticity(
        found, se, found - half, found + half, level, count, fit.explained, reason
    )


def _jackknife(panel: PairPanel, fit: PanelFit, codes: Indices) -> tuple[float, str | None]:
    """The standard error of Tukey (1958), or NaN and the reason that there is none."""
    count = codes.max() + 1
    if count < 3:
        return np.nan, "the jackknife needs three or more markets, or clusters of them"
    try:
        estimates = [panel.fit(codes != code, start=fit).elasticity for code in range(count)]
    except MatchfnError:
        return np.nan, "the estimate rests on one market, without which it is not determined"
    return float(np.sqrt((count - 1) * np.var(estimates))), None


def _with_the_same_types(markets: Mapping[Any, Matching]) -> list[Matching]:
    """Each with its types in the order of the first's."""
    if not isinstance(markets, Mapping) or len(markets) < 2:
        raise InputError("give a dict of two or more markets: one has no variation in supplies")
    aligned: list[Matching] = []
    for name, market in markets.items():
        if not isinstance(market, Matching):
            raise InputError(f"the market {name!r} is a {type(market).__name__}: give a Matching")
        first = aligned[0] if aligned else market
        if not market._has_types_of(first):
            raise InputError(
                f"the market {name!r} has other types than the first: give every market the same "
                "types, with 0 available for a type that it lacks"
            )
        aligned.append(market._in_order_of(first._labels))
    return aligned


def _covariates(trends: str | ArrayLike | None, markets: Sequence[Matching]) -> Array:
    """A row for each cell: the constant, and any trends."""
    market = markets[0]
    shape = market.couples.shape
    constant = np.ones((market.couples.size, 1))
    if trends is None:
        return constant
    if isinstance(trends, str):
        _check_same_in_all(trends, markets)
        return np.hstack([constant, labelled(market).basis(trends).matrix.toarray()])
    values = checks.numbers("trends", market._labels.matrix("trends", trends, strict=False))
    if values.shape[:2] != shape or values.ndim > 3 or not np.isfinite(values).all():
        raise InputError(
            f"trends has shape {values.shape}: give finite numbers, {shape[0]} by {shape[1]} by "
            "the number of covariates"
        )
    return np.hstack([constant, values.reshape(len(constant), -1)])


def _check_same_in_all(trends: str, markets: Sequence[Matching]) -> None:
    """The formula is evaluated in the first market, so its covariates must stand for all."""
    first = labelled(markets[0])
    for name in first.pairs.columns.difference(first.cells.columns):
        if not re.search(rf"\b{re.escape(str(name))}\b", trends):
            continue
        for market in map(labelled, markets[1:]):
            if not np.array_equal(first.pairs[name], market.pairs.get(name)):
                raise InputError(
                    f"trends uses {name}, which is missing or differs between the markets: use the "
                    "traits, or a covariate that every market has alike"
                )


def _cluster_codes(
    markets: Mapping[Any, Matching], clusters: Mapping[Any, Hashable] | None, informative: Mask
) -> Indices:
    """Each market's cluster, numbered from 0.

    A market that says nothing of the elasticity gets −1, since counting it would add a degree of
    freedom, and narrow the interval.
    """
    codes, count = np.full(len(markets), -1), int(informative.sum())
    if clusters is None:
        codes[informative] = np.arange(count) * min(count, _MOST_CLUSTERS) // count
        return codes
    if not isinstance(clusters, Mapping):
        raise InputError(
            f"clusters is a {type(clusters).__name__}: give a dict of labels by market"
        )
    labels = list(compress(for_each("clusters", clusters, markets).values(), informative))
    distinct = list(dict.fromkeys(labels))
    codes[informative] = [distinct.index(label) for label in labels]
    return codes
