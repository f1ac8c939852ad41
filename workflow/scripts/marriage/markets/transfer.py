"""One market's estimated surplus at another market's supplies."""

from typing import NamedTuple

import matchfn as mf
from marriage.arrays import Floats, Mask


class Forecast(NamedTuple):
    """`left_out` is the share of the people whose type is unknown, and taken not to marry."""

    couples: Floats
    left_out: float


def transferable(fit: mf.Fit, men: Floats, women: Floats) -> tuple[Floats, Floats]:
    """These supplies, less the types that the fit's market lacks if it cannot predict them."""
    if not share_left_out(men, women, fit.observed.men > 0, fit.observed.women > 0):
        return men, women
    try:
        fit.counterfactual(men, women)
    except mf.InputError:
        return men * (fit.observed.men > 0), women * (fit.observed.women > 0)
    return men, women


def transferred(fit: mf.Fit, men: Floats, women: Floats, anchored: bool = False) -> Forecast:
    """The marriages of one market's `fit` at these supplies."""
    his, hers = transferable(fit, men, women)
    couples = fit.counterfactual(his, hers, anchored=anchored).couples
    return Forecast(couples, share_left_out(men, women, his > 0, hers > 0))


def people(matching: mf.Matching) -> float:
    return float(matching.men.sum() + matching.women.sum())


def share_left_out(men: Floats, women: Floats, men_kept: Mask, women_kept: Mask) -> float:
    return float((men[~men_kept].sum() + women[~women_kept].sum()) / (men.sum() + women.sum()))
