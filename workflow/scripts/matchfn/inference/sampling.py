"""How the observed counts were sampled: what standard errors and the bootstrap rest on."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from matchfn import _checks as checks
from matchfn._by_market import for_each
from matchfn._checks import Array
from matchfn._printing import Display, Printed, figure
from matchfn.errors import InputError
from matchfn.frames.market import Market
from matchfn.matching import Matching


@dataclass(frozen=True, eq=False, repr=False)
class Sampling(Printed):
    """How the counts were drawn, on which standard errors and the bootstrap rest.

    By default the counts are the sample: each household is one independent draw.
    ``Sampling(size=n)`` says that they stand for n draws of equal weight. `of_households` and
    `of_sources` take each count's sum of squared weights. With these, `size` enters the BIC but
    not the standard errors. `of_dispersion` is for weighted counts whose weights are not known.
    Each design takes the total number of households as known.

    Parameters
    ----------
    size : float, optional
        The number of sampled households.
    squares : numpy.ndarray, optional
        The sums of squared weights: of the couples, flat, and then of each type.
    separate : bool
        True if a type's entry is for all who were available, sampled apart from the couples, and
        False if it is for those who stay single.

    Examples
    --------
    If the 1,200 households stand for 300 draws, the standard errors double.

    >>> import numpy as np
    >>> import matchfn as mf
    >>> observed, family = mf.Matching([[300]], [700], [200]), mf.TU.linear(np.ones((1, 1, 1)))
    >>> plain = mf.estimate(observed, family)
    >>> weighted = mf.estimate(observed, family, sampling=mf.Sampling(size=300))
    >>> (weighted.se / plain.se).round(6)
    array([2.])
    """

    size: float | None = None
    squares: Array | None = None
    separate: bool = False
    # The squares with the labels that they came with, if they were pandas objects.
    _given: Matching | None = field(default=None, repr=False, kw_only=True)

    def __post_init__(self) -> None:
        if self.size is not None and not 1 < self.size < np.inf:
            raise InputError(f"the sample size is {self.size}: give a number above 1")
        if self.squares is not None:
            object.__setattr__(self, "squares", np.array(self.squares, dtype=float))

    @staticmethod
    def of_households(
        couples: ArrayLike, single_men: ArrayLike, single_women: ArrayLike
    ) -> "Sampling":
        """One weighted survey of couples and singles.

        Parameters
        ----------
        couples, single_men, single_women : array_like
            Each count's sum of squared weights.
        """
        given = Matching(*cast(Any, (couples, single_men, single_women)))
        return Sampling(squares=flat(given), _given=given)

    @staticmethod
    def of_sources(couples: ArrayLike, men: ArrayLike, women: ArrayLike) -> "Sampling":
        """A weighted sample of marriages, and an independent one of the available people.

        Parameters
        ----------
        couples, men, women : array_like
            Each count's sum of squared weights.
        """
        return replace(Sampling.of_households(couples, men, women), separate=True)

    @staticmethod
    def of_dispersion(observed: Matching, dispersion: float, separate: bool = True) -> "Sampling":
        """Every count has the variance `dispersion` times itself.

        Parameters
        ----------
        observed : Matching
            The counts.
        dispersion : float
            As `pearson_dispersion` estimates it.
        separate : bool
            True for two sources, and False for one survey.
        """
        if not 0 < dispersion < np.inf:
            raise InputError(f"the dispersion is {dispersion}: give a positive number")
        counts = Sampling(separate=separate)._counts(observed)
        return Sampling(squares=dispersion * counts, separate=separate)._labelled(observed)

    def check(self, observed: Matching) -> None:
        """Raise an InputError unless the sums of squared weights suit the counts.

        Parameters
        ----------
        observed : Matching
            The counts.
        """
        if self.squares is None:
            return
        counts = self._counts(observed)
        if self.squares.shape != counts.shape:
            raise InputError("the sums of squared weights must have the shapes of the counts")
        cells = observed.couples.size
        bad = (self.squares == 0) != (counts == 0)
        remedy = "it must be zero where the count is, and only there"
        squares = self.squares[:cells].reshape(observed.couples.shape)
        name, labels = "the sum of squared weights", observed._labels
        checks.refuse(name, squares, bad[:cells].reshape(squares.shape), remedy, labels.pair)
        women = cells + len(observed.single_men)
        for side, types in enumerate((slice(cells, women), slice(women, None))):
            labels.refuse(side, f"{name} of", self.squares[types], bad[types], remedy)

    def variances(self, observed: Matching) -> Array:
        """The variance of each count, were the total not held fixed.

        Parameters
        ----------
        observed : Matching
            The counts.
        """
        if self.squares is not None:
            return self.squares
        return flat(observed) * observed.households / (self.size or observed.households)

    def draw(self, observed: Matching, rng: np.random.Generator) -> Matching:
        """A replicate by the Bayesian bootstrap (Rubin, 1981), which empties no observed cell.

        Each count is drawn from the gamma law with its own mean and variance, and the total kept.

        Parameters
        ----------
        observed : Matching
            The counts.
        rng : numpy.random.Generator
            The random stream.
        """
        counts, variances = self._counts(observed), self.variances(observed)
        weights = np.divide(variances, counts, out=np.ones_like(counts), where=counts > 0)
        drawn = np.maximum(weights * rng.gamma(counts / weights), 1e-6 * counts)
        couples, types = np.split(drawn, [observed.couples.size])
        couples = couples.reshape(observed.couples.shape)
        if self.separate:
            married = np.concatenate([couples.sum(axis=1), couples.sum(axis=0)])
            types = np.maximum(types - married, 0.01 * observed.singles)
        scale = observed.households / (couples.sum() + types.sum())
        return shaped_like(observed, scale * np.append(couples, types))

    @property
    def _design(self) -> str:
        if self.squares is None:
            return "draws of equal weight" if self.size else "plain counts of independent draws"
        if self.separate:
            return "two weighted sources, of the marriages and of the available people"
        return "one weighted survey"

    def _display(self) -> Display:
        size = f", with a sample size of {figure(self.size)}" if self.size else ""
        return Display(f"Sampling: {self._design}{size}")

    def _labelled(self, observed: Matching) -> "Sampling":
        """With the labels of these data, in whose order its squares are."""
        if self.squares is None:
            return self
        return replace(self, _given=shaped_like(observed, self.squares))

    def _aligned(self, observed: Matching) -> "Sampling":
        """With the squares in the order of the observed types, where both have labels."""
        if self._given is None:
            return self
        name, given = "the sum of squared weights", self._given
        ordered = given._permuted(*observed._labels.places(name, given._labels))
        return replace(self, squares=flat(ordered), _given=None)

    def _counts(self, observed: Matching) -> Array:
        if self.separate:
            return np.concatenate([observed.couples.ravel(), observed.men, observed.women])
        return flat(observed)


def sampling_of(observed: Matching, given: Sampling | None) -> Sampling:
    """The design that is `given`, or else that of the market's own weights, checked."""
    squares = observed.weight_squares if isinstance(observed, Market) else None
    sampling = given or (Sampling.of_sources(*squares) if squares else Sampling())
    sampling = sampling._aligned(observed)
    sampling.check(observed)
    return sampling


def samplings_by_market(
    observed: Mapping[Hashable, Matching], given: Sampling | Mapping[Any, Sampling] | None
) -> dict[Hashable, Any]:
    """What is `given` for each market. One `size` is shared in proportion to their households."""
    if isinstance(given, Sampling) and len(observed) > 1:
        if given.squares is not None:
            raise InputError(
                "each market has weights of its own: give sampling as a dict by market"
            )
        if given.size:
            share = given.size / sum(market.households for market in observed.values())
            return {name: Sampling(share * each.households) for name, each in observed.items()}
    return for_each("sampling", given, observed)


def flat(matching: Matching) -> Array:
    """All households in one vector: couples, single men, single women."""
    return np.concatenate([matching.couples.ravel(), matching.singles])


def shaped_like(matching: Matching, households: Array) -> Matching:
    """The inverse of `flat`, with the types and the labels of this matching."""
    shape, cells = matching.couples.shape, matching.couples.size
    couples, men, women = np.split(households, [cells, cells + shape[0]])
    return Matching(couples.reshape(shape), men, women)._labelled(matching._labels)
