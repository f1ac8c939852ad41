"""Seeded samples of households from a model's equilibrium."""

import numpy as np
from numpy.typing import ArrayLike

from matchfn._by_market import of_one_market
from matchfn.errors import InputError
from matchfn.inference.sampling import flat, shaped_like
from matchfn.matching import Matching
from matchfn.models.function import MatchingFunction
from matchfn.solvers.equilibrium import solve


def simulate(
    model: MatchingFunction,
    men: ArrayLike,
    women: ArrayLike,
    households: float | None = None,
    *,
    seed: int | np.random.Generator = 0,
    t: ArrayLike = 1.0,
    singles: bool = True,
) -> Matching:
    """Draw households independently from the model's equilibrium, and count them.

    A couple or a single is drawn with probability μ / N, which is the sample that `estimate`
    assumes by default. The sample's supplies of men and women are therefore random too.

    Parameters
    ----------
    model : MatchingFunction
        Any model, such as a fit's `model`.
    men, women : array_like
        The mass of each type in the population.
    households : int, optional
        The sample's size. The default is the equilibrium's own number of households. For a model
        whose degree is not 1, another size is another market, and moves the estimated constant.
    seed : int or numpy.random.Generator
        The same seed gives the same sample.
    t, singles
        As for `solve`.

    Returns
    -------
    Matching
        Whole counts that add up to `households`.

    Examples
    --------
    >>> import matchfn as mf
    >>> sample = mf.simulate(mf.TU([[2.0, 0.0], [0.0, 2.0]]), [1, 1], [1, 1], 1000, seed=1)
    >>> sample.households
    1000.0
    """
    population = solve(of_one_market("model", model), men, women, t=t, singles=singles)
    size = round(population.households) if households is None else households
    if not (isinstance(size, int | float | np.number) and 1 <= size < 2**53 and size == int(size)):
        raise InputError(f"the sample would have {size!r} households: give 1 or more, and whole")
    masses = flat(population)
    # NumPy gives the rounding of the shares to the last, so the empty are left out.
    possible = masses > 0
    if not possible.any():
        raise InputError("the market has nobody to draw: give some type a positive mass")
    shares = masses[possible] / masses.sum()
    counts = np.zeros(len(masses))
    counts[possible] = np.random.default_rng(seed).multinomial(int(size), shares)
    return shaped_like(population, counts)
