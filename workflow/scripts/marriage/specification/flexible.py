"""The basis of `tu_flexible`: the study's own, and interactions of all its traits.

It is a benchmark model. If TU on this basis fits as well as another model does on the study's,
then that model's lead over TU may come from the basis, and says little about transfers.

An added column's kind is `level`, `spline`, `difference`, `both` or `interaction`.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy import linalg

from marriage.arrays import Floats
from marriage.specification.spouses import SpouseTrait, indicators, spouse_traits
from marriage.study.traits import label
from matchfn.frames.basis import Basis, BasisColumn
from matchfn.frames.market import Market

# The most columns that are added. A fit with them takes seconds.
MOST_ADDED = 400
# Degrees of freedom of a trait, against the spouse's same trait and against any other.
_SAME_TRAIT, _OTHER_TRAIT = 12, 4
_MOST_LEVELS, _MOST_GAPS = 100, 20
# Knots are quantiles of a mixture: this share follows the marriages, the rest is even over values.
_SHARE_BY_MARRIAGES = 0.75
# An interaction is kept if, where marriages are seen, this much of its sum of squares is new.
_LEAST_NEW = 0.01
# A column with less than this is spanned by the others.
_ROUNDING = 1e-7


def flexible_basis(market: Market, basis: Basis) -> Basis:
    """The study's `basis`, followed by the columns that it does not span."""
    counts, traits = market.couples.ravel(), spouse_traits(market)
    most = len(basis.columns) + MOST_ADDED
    for spouse in traits:
        freedom = _MOST_LEVELS if len(spouse.values) <= _MOST_LEVELS else _SAME_TRAIT
        effects = _main_effects(spouse, freedom, counts)
        basis = _extended(basis, effects, np.ones_like(counts), _ROUNDING, most)
    for interaction in _interactions(traits, counts):
        basis = _extended(basis, interaction, counts, _LEAST_NEW, most)
    return basis


def with_new_columns(basis: Basis, other: Basis) -> Basis:
    """A basis, followed by the columns of the other that it does not span."""
    every_cell, most = np.ones(basis.matrix.shape[0]), len(basis.columns) + len(other.columns)
    return _extended(basis, other, every_cell, _ROUNDING, most)


def _is_smoothed(spouse: SpouseTrait, freedom: int) -> bool:
    return spouse.ordered and len(spouse.values) > freedom


def _main_effects(spouse: SpouseTrait, freedom: int, counts: Floats) -> Basis:
    """Cubic B-splines, or an indicator for each value if they are few. One is left out."""
    marriages = np.bincount(spouse.keys, counts).astype(float)
    if _is_smoothed(spouse, freedom):
        return _splines(spouse, freedom, marriages).take(range(1, freedom))
    commonest = marriages.argmax()
    return spouse.indicators().take([k for k in range(len(marriages)) if k != commonest])


def _splines(spouse: SpouseTrait, freedom: int, marriages: Floats) -> Basis:
    from scipy.interpolate import BSpline

    shares = _SHARE_BY_MARRIAGES * marriages / marriages.sum()
    shares += (1 - _SHARE_BY_MARRIAGES) / len(shares)
    ranks = np.cumsum(shares) - shares / 2
    knots = np.interp(np.linspace(ranks[0], ranks[-1], freedom - 2), ranks, spouse.values)
    by_value = BSpline.design_matrix(spouse.values, np.pad(knots, 3, mode="edge"), 3)
    columns = [
        spouse.column(f"spline{freedom}({spouse.term})[{k}]", "spline", k) for k in range(freedom)
    ]
    return Basis(by_value[spouse.keys], columns)


def _interactions(traits: list[SpouseTrait], counts: Floats) -> Iterator[Basis]:
    """The spouses' same traits come first, since people sort on them."""
    pairs = sorted(combinations(traits, 2), key=lambda pair: pair[0].trait != pair[1].trait)
    for first, second in pairs:
        same = first.trait == second.trait
        freedom = _SAME_TRAIT if same else _OTHER_TRAIT
        left, right = (_main_effects(spouse, freedom, counts) for spouse in (first, second))
        if same and (_is_smoothed(first, freedom) or _is_smoothed(second, freedom)):
            yield _commonest_gaps(first, second, counts)
        if len(left.columns) * len(right.columns) <= MOST_ADDED / 2:
            yield _products(left, right)
        elif same:
            yield _same_values(first, second)


def _products(left: Basis, right: Basis) -> Basis:
    columns = [
        BasisColumn(
            f"{first.name}:{second.name}",
            term=f"{first.term} × {second.term}",
            kind="interaction",
            trait=first.trait if first.trait == second.trait else None,
            side=first.side if first.side == second.side else None,
        )
        for first in left.columns
        for second in right.columns
    ]
    firsts, seconds = np.indices((len(left.columns), len(right.columns))).reshape(2, -1)
    return Basis(left.matrix[:, firsts].multiply(right.matrix[:, seconds]), columns)


def _commonest_gaps(husband: SpouseTrait, wife: SpouseTrait, counts: Floats) -> Basis:
    """A spline cannot follow the sharp ridge where the spouses are alike."""
    gaps = husband.values[:, None] - wife.values
    gaps = np.round(gaps, 9 - int(np.log10(np.abs(gaps).max()))) + 0.0
    values, keys = np.unique(gaps[husband.keys, wife.keys], return_inverse=True)
    term = f"{husband.trait}_difference"
    columns = [
        BasisColumn(f"{term}={value:+.10g}", term, "difference", husband.trait, level=value)
        for value in values.tolist()
    ]
    commonest = np.argsort(-np.bincount(keys, counts), kind="stable")[:_MOST_GAPS]
    return indicators(columns, keys).take(sorted(commonest))


def _same_values(husband: SpouseTrait, wife: SpouseTrait) -> Basis:
    """For a trait with too many values to cross: both spouses have this one."""
    term = f"{husband.trait}_both"
    columns = [
        BasisColumn(f"{term}={label(level)}", term, "both", husband.trait, level=level)
        for level in husband.levels
    ]
    alike = husband.values[husband.keys] == wife.values[wife.keys]
    return Basis(husband.indicators().matrix.multiply(alike[:, None]), columns)


def _extended(old: Basis, new: Basis, counts: Floats, least: float, most: int) -> Basis:
    """Add columns, the least spanned first, while enough of one is new in cells with a count.

    A column that is new only where nobody marries would have an infinite or a huge coefficient.
    """
    room = most - len(old.columns)
    if not new.columns or room <= 0:
        return old
    known, offered = (part.matrix[np.flatnonzero(counts)] for part in (old, new))
    moments, across = (known.T @ known).toarray(), (known.T @ offered).toarray()
    moments += np.diag(np.where(moments.diagonal() > 0, 1e-12 * moments.diagonal(), 1))
    unspanned = (offered.T @ offered).toarray()
    unspanned -= across.T @ linalg.cho_solve(linalg.cho_factor(moments), across)
    sizes = new.matrix.power(2).sum(axis=0)
    kept: list[int] = []
    while len(kept) < room:
        shares = unspanned.diagonal() / np.where(sizes > 0, sizes, 1)
        if shares.max() <= least:
            break
        # The first of those that tie, so that rounding never decides.
        k = int(np.argmax(shares > shares.max() * (1 - 1e-6)))
        kept.append(k)
        unspanned -= np.outer(unspanned[k], unspanned[k] / unspanned[k, k])
    return old + new.take(sorted(kept))
