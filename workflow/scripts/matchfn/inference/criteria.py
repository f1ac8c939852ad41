"""How much a sample knows, and information criteria that are scaled to that.

A weighted count is no number of observations. Dividing the log-likelihood by the counts' dispersion
gives the quasi-likelihood criteria of Burnham and Anderson (2002).
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from matchfn.inference.sampling import Sampling
from matchfn.matching import Matching


class Sample(NamedTuple):
    """`dispersion` is the marriages' variance over their count: w, if each record weighs w."""

    households: float
    dispersion: float
    effective_size: float


def sample_of(markets: Sequence[tuple[Matching, Sampling]]) -> Sample:
    variance = sum(design.variances(seen)[: seen.couples.size].sum() for seen, design in markets)
    dispersion = float(variance / sum(seen.couples.sum() for seen, _ in markets))
    return Sample(
        sum(seen.households for seen, _ in markets),
        dispersion,
        sum(design.size or seen.households / dispersion for seen, design in markets),
    )


def scaled_criteria(
    loglik: float, parameters: int, dispersion: float, size: float
) -> dict[str, float]:
    """The quasi-likelihood AIC and BIC, by which `compare` ranks fits.

    Parameters
    ----------
    loglik : float
        The log-likelihood, with the counts as masses.
    parameters : int
        Their number.
    dispersion : float
        A count's variance over its mean.
    size : float
        The effective number of households in the sample.

    Returns
    -------
    dict
        `dispersion`, `effective_sample_size`, `scaled_aic` and `scaled_bic`.
    """
    misfit = -2 * loglik / dispersion
    return {
        "dispersion": dispersion,
        "effective_sample_size": size,
        "scaled_aic": misfit + 2 * parameters,
        "scaled_bic": misfit + parameters * math.log(size),
    }
