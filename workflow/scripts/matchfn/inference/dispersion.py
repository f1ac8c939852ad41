"""How noisy counts are, from their scatter about a fit, when their weights are not known."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from matchfn._by_market import for_each
from matchfn._checks import Array
from matchfn.errors import InputError
from matchfn.matching import Matching

# A cell counts if the fit expects this many records in it. Thinner ones add little but noise.
_LEAST_RECORDS = 2.0
# Below this share of the marriages, a cell is one that the fit has emptied.
_EMPTIED = 1e-9
_MOST_ROUNDS = 50

Matchings = Matching | Sequence[Matching] | Mapping[Any, Matching]


class Dispersion(NamedTuple):
    """A count's variance over its mean, which is NaN with no degrees of freedom.

    Parameters
    ----------
    value : float
        The dispersion.
    degrees_of_freedom : int
        Of its estimate.
    """

    value: float
    degrees_of_freedom: int


def pearson_dispersion(observed: Matchings, fitted: Matchings, parameters: int) -> Dispersion:
    """Pearson's estimate of the design effect: φ = Σ (μ̂ − μ)² / μ ÷ (cells − parameters).

    It is 1 for plain counts, and w if every record weighs w. The sum is over the couples and
    singles with μ > 2φ, that is with two records or more, and is found by iteration. So
    multiplying all counts by a constant multiplies φ by it. A model's misfit adds to φ.

    Parameters
    ----------
    observed, fitted : Matching, or a sequence or dict of them
        A fit's `observed` and its `matching`, or one of each for every market.
    parameters : int
        The number that the data determine: the fit's `identified`. For couples without singles,
        the margins that the fit matches are added to it.

    Returns
    -------
    Dispersion
        `value` is φ. `Sampling.of_dispersion` turns it into standard errors.

    Examples
    --------
    >>> observed = Matching([[110.0, 90.0]], [800.0], [400.0, 400.0])
    >>> fitted = Matching([[100.0, 100.0]], [800.0], [410.0, 390.0])
    >>> round(pearson_dispersion(observed, fitted, parameters=1).value, 2)
    2.5
    """
    if isinstance(observed, Mapping) and isinstance(fitted, Mapping):
        fitted = for_each("fitted", fitted, observed)
    data, fits = _as_list(observed), _as_list(fitted)
    if len(data) == len(fits):
        fits = [fit._in_order_of(seen._labels) for seen, fit in zip(data, fits, strict=True)]
    parameters += sum(_free_margins(fit) for fit in fits if not fit.singles.any())
    (seen, seen_singles), (couples, singles) = _households(data), _households(fits)
    if (seen.shape, seen_singles.shape) != (couples.shape, singles.shape):
        raise InputError("the observed and the fitted matchings differ in shape: give one market's")
    ranked = np.sort(couples[couples > _EMPTIED * couples.sum()])[::-1]
    if len(ranked) <= parameters:
        return Dispersion(np.nan, 0)
    counts, means = np.append(seen, seen_singles), np.append(couples, singles)
    terms = np.divide((counts - means) ** 2, means, out=np.zeros_like(means), where=means > 0)
    # However thin the cells, enough of them stay to leave degrees of freedom.
    highest = ranked[min(2 * parameters + 10, len(ranked)) - 1]
    least, tried = highest, {}
    for _ in range(_MOST_ROUNDS):
        # Cells that a model fits alike differ by rounding, and stay or go together.
        kept = means >= least * (1 - 1e-6)
        # The supplies are given, so the singles bring no degrees of freedom of their own.
        freedom = int(kept[: len(couples)].sum()) - parameters
        if freedom in tried:
            break
        tried[freedom] = float(terms[kept].sum()) / freedom
        least = np.clip(_LEAST_RECORDS * tried[freedom], ranked[-1], highest)
    return Dispersion(tried[freedom], freedom)


def _as_list(given: Matchings) -> list[Matching]:
    if isinstance(given, Matching):
        return [given]
    return list(given.values() if isinstance(given, Mapping) else given)


def _free_margins(matching: Matching) -> int:
    """One for each type, less one for each group of types that marry only among themselves."""
    linked = sparse.csr_array(matching.couples > 0)
    graph = sparse.block_array([[None, linked], [linked.T, None]])
    return graph.shape[0] - csgraph.connected_components(graph)[0]


def _households(each: Sequence[Matching]) -> tuple[Array, Array]:
    return (
        np.concatenate([matching.couples.ravel() for matching in each]),
        np.concatenate([matching.singles for matching in each]),
    )
