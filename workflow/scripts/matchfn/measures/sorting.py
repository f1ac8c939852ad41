"""How far like marries like: the usual measures of sorting on one trait."""

from collections.abc import Collection, Hashable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from matchfn import _checks as checks
from matchfn._by_market import named, of_one_market
from matchfn._checks import Array
from matchfn._labels import Labels, is_labelled
from matchfn.errors import InputError
from matchfn.fit import Fit
from matchfn.frames.market import labelled
from matchfn.inference.effects import State, Term
from matchfn.inference.influence import variances_from_counts
from matchfn.matching import Matching, warn_if_orders_differ
from matchfn.measures.estimates import Estimates, Measures, measured

_TRAITS = ("men_trait", "women_trait")


def sorting_measures(
    matching: Matching | ArrayLike, men_trait: ArrayLike, women_trait: ArrayLike
) -> dict[str, float]:
    r"""The measures of sorting on a trait, among these couples.

    Write p_kl for the share of couples whose husband has level k and whose wife has level l. Then s
    is the share who are alike, and r is what s would be if the same spouses were paired at random:

    .. math:: s = \sum_k p_{kk}, \qquad r = \sum_k p_{k \cdot}\, p_{\cdot k}

    Parameters
    ----------
    matching : Matching or array_like
        Or its X by Y couples.
    men_trait, women_trait : array_like
        Each type's level of the trait: numbers, or labels.

    Returns
    -------
    dict
        - ``same_share``: s.
        - ``same_ratio``: s / r.
        - ``normalised``: (s − r) / (max s − r), which is 0 at random and 1 at the most that these
          spouses allow.
        - ``log_odds_ratio``: log(Σ p_kk·p_ll / Σ p_kl·p_lk) over the pairs of levels k < l. With
          two levels it is the usual one.
        - ``correlation`` and ``mean_gap``, his less hers, if the levels are numbers.

        One that is not defined for these couples is NaN.

    Examples
    --------
    >>> import matchfn as mf
    >>> found = mf.sorting_measures([[40, 10], [10, 40]], ["a", "b"], ["a", "b"])
    >>> {name: round(value, 3) for name, value in found.items()}
    {'same_share': 0.8, 'same_ratio': 1.6, 'normalised': 0.6, 'log_odds_ratio': 2.773}
    """
    matching = of_one_market("matching", matching)
    if isinstance(matching, Matching):
        couples, labels = matching.couples, matching._labels
    else:
        couples, labels = checks.masses("couples", matching, 2), Labels.of(matching)
    his, hers = labels.by_type(0, _TRAITS[0], men_trait), labels.by_type(1, _TRAITS[1], women_trait)
    trait = _Trait([his], [hers], [couples.shape])
    return dict(zip(trait.names, trait.measures([couples])[0].tolist(), strict=True))


def sorting(
    fit: Fit,
    men_trait: Any,
    women_trait: Any = None,
    men: Any = None,
    women: Any = None,
    t: Any = 1.0,
    *,
    jacobians: Any = None,
    markets: Collection[Hashable] | None = None,
) -> Measures:
    """The `sorting_measures` observed, fitted and under a scenario, with standard errors.

    Parameters
    ----------
    fit : Fit
        With several markets, their couples are pooled.
    men_trait, women_trait : array_like, dict or str
        Each type's level of the trait: in every market, or in a dict by market. For a `Market`,
        the name of a column. The women's is the men's unless it is given.
    men, women, t, jacobians : optional
        The scenario, as for `Fit.effect`. A side that is left out keeps its supplies.
    markets : collection, optional
        The names of the markets to pool, such as those of one year. By default all.

    Returns
    -------
    Measures
    """
    if not isinstance(fit, Fit):
        raise InputError("give a Fit: for a Matching, use sorting_measures")
    names = dict.fromkeys(() if markets is None else markets)
    chosen = named("markets", names, fit.markets) or fit.markets
    pooled = {name: each for name, each in fit.markets.items() if name in chosen}
    members = list(pooled.values())
    if women_trait is None:
        women_trait = men_trait
    if not all(isinstance(x, str | dict) or is_labelled(x) for x in (men_trait, women_trait)):
        warn_if_orders_differ("array of levels", [each.observed for each in members])
    his = [_levels(men_trait, name, each, side=0) for name, each in pooled.items()]
    hers = [_levels(women_trait, name, each, side=1) for name, each in pooled.items()]
    trait = _Trait(his, hers, [each.observed.couples.shape for each in members])

    def statistic(states: Sequence[State]) -> tuple[Array, list[Term]]:
        values, gradients = trait.measures([state.couples for state in states])
        pairs = zip(states, gradients, strict=True)
        return values, [state.term(rows * state.couples) for state, rows in pairs]

    before, after = fit.states(men, women, t, jacobians)
    places = [place for place, name in enumerate(fit.markets) if name in chosen]
    before = [before[place] for place in places]
    after = None if after is None else [after[place] for place in places]
    found = measured(fit.inference, trait.names, statistic, before, after)
    return replace(found, observed=_observed(trait, members))


def _levels(given: Any, market: Hashable, fit: Fit, side: int) -> Any:
    if not isinstance(given, str):
        levels = given.get(market) if isinstance(given, dict) else given
        return fit.observed._labels.by_type(side, _TRAITS[side], levels)
    observed = labelled(fit.observed)
    types = (observed.men_types, observed.women_types)[side]
    if given not in types:
        raise InputError(f"the types have no column {given!r}: choose from {list(types)}")
    return types[given]


def _observed(trait: "_Trait", members: Sequence[Fit]) -> Estimates:
    values, gradients = trait.measures([fit.observed.couples for fit in members])
    variance = np.zeros(len(values))
    for fit, rows in zip(members, gradients, strict=True):
        by_type = np.zeros((len(fit.observed.singles), len(values)))
        variance += variances_from_counts(fit.observed, fit.sampling, rows.T, by_type, by_type)
    se = np.where(np.isnan(values), np.nan, np.sqrt(variance))
    return Estimates(values, se, np.ones(len(values), dtype=bool))


class _Trait:
    """A trait's levels, and the pair of them in each cell of each market."""

    def __init__(
        self, his: Sequence[ArrayLike], hers: Sequence[ArrayLike], shapes: Sequence[tuple[int, ...]]
    ) -> None:
        sides = []
        for men, women, shape in zip(his, hers, shapes, strict=True):
            sides += [_checked("men", men, shape[0]), _checked("women", women, shape[1])]
        self.numeric = all(side.dtype.kind in "biuf" for side in sides)
        every = np.concatenate([side.astype(float if self.numeric else str) for side in sides])
        self.levels, numbers = np.unique(every, return_inverse=True)
        codes = np.split(numbers, np.cumsum(np.ravel(shapes))[:-1])
        pairs = zip(codes[::2], codes[1::2], strict=True)
        self._cells = [np.add.outer(men * len(self.levels), women).ravel() for men, women in pairs]
        self.names = ["same_share", "same_ratio", "normalised", "log_odds_ratio"]
        if self.numeric:
            self.names += ["correlation", "mean_gap"]

    @np.errstate(divide="ignore", invalid="ignore")
    def measures(self, couples: Sequence[Array]) -> tuple[Array, list[Array]]:
        """Their values, and for each market their gradients in its couples, a row each."""
        size = len(self.levels)
        pairs = zip(self._cells, couples, strict=True)
        table = np.sum([np.bincount(cells, each.ravel(), size**2) for cells, each in pairs], axis=0)
        shares = table.reshape(size, size) / table.sum()
        found = _of_likeness(shares)
        if self.numeric:
            found += _of_numbers(shares, self.levels)
        values, rows = np.array([v for v, _ in found]), np.array([g.ravel() for _, g in found])
        # From the shares to the counts.
        rows = (rows - (rows @ shares.ravel())[:, None]) / table.sum()
        defined = np.isfinite(values) & np.isfinite(rows).all(axis=1)
        rows[~defined] = 0
        return np.where(defined, values, np.nan), [rows[:, cells] for cells in self._cells]


def _checked(sex: str, given: ArrayLike, types: int) -> NDArray[Any]:
    levels = np.array(given)
    if levels.shape != (types,) or any(map(_is_missing, levels)):
        raise InputError(
            f"{sex}_trait has shape {levels.shape} or a missing value: give a level for each of "
            f"the {types} types of {sex}"
        )
    return levels


def _is_missing(level: object) -> bool:
    """NaN differs from itself, and pandas's NA does not say whether it does."""
    return level is None or not isinstance(same := level == level, bool | np.bool_) or not same


def _of_likeness(shares: Array) -> list[tuple[float, Array]]:
    """Each measure, with its gradient in the shares."""
    his, hers, own, alike = shares.sum(1), shares.sum(0), np.diag(shares), np.eye(len(shares))
    same, random, most = own.sum(), his @ hers, np.minimum(his, hers).sum()
    in_random = np.add.outer(hers, his)
    fewer = (1 + np.sign(hers - his)) / 2
    in_most = np.add.outer(fewer, 1 - fewer)
    room = most - random if most - random > 1e-12 else np.nan
    normalised = (same - random) / room
    crossed = shares.T * (1 - alike)
    agree, differ = own @ (1 - alike) @ own / 2, (shares * crossed).sum() / 2
    return [
        (same, alike),
        (same / random, (alike - same / random * in_random) / random),
        (normalised, (alike - in_random - normalised * (in_most - in_random)) / room),
        (np.log(agree / differ), np.diag(same - own) / agree - crossed / differ),
    ]


def _of_numbers(shares: Array, levels: Array) -> list[tuple[float, Array]]:
    scores = []
    for margin in (shares.sum(axis=1), shares.sum(axis=0)):
        centred = levels - margin @ levels
        # With one level in use, what is left is rounding.
        spread = np.sqrt(margin @ centred**2) if np.count_nonzero(margin) > 1 else np.nan
        scores.append(centred / spread)
    correlation, gaps = scores[0] @ shares @ scores[1], np.subtract.outer(levels, levels)
    slopes = np.outer(*scores) - correlation / 2 * np.add.outer(scores[0] ** 2, scores[1] ** 2)
    return [(correlation, slopes), ((shares * gaps).sum(), gaps)]
