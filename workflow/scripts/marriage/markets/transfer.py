"""One market's estimated surplus at another market's supplies."""

import numpy as np

import matchfn as mf
from marriage.counterfactuals.supplies import Floats


def transferable(fit: mf.Fit, other: mf.Matching) -> tuple[Floats, Floats, Floats]:
    """The marriages of one market's `fit` at the `other`'s supplies, and the supplies used.

    If the fit has no surplus for the types that its market lacks, they are left out.
    """
    men, women = other.men, other.women
    try:
        return fit.counterfactual(men, women).couples, men, women
    except mf.InputError:
        men, women = men * (fit.observed.men > 0), women * (fit.observed.women > 0)
        return fit.counterfactual(men, women).couples, men, women


def people(matching: mf.Matching) -> float:
    return float(matching.men.sum() + matching.women.sum())


def share_left_out(other: mf.Matching, men: Floats, women: Floats) -> float:
    return float(np.sum(other.men - men) + np.sum(other.women - women)) / people(other)
