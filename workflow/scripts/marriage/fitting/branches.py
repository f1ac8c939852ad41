"""A fit and its mirror, as the frame of results describes them."""

import matchfn as mf
from marriage.results.frame import NO_MIRROR, TIE, WORSE


def branches_of(fit: mf.Fit) -> dict[str, mf.Fit]:
    return {"best": fit, "mirror": fit.mirror} if fit.mirror else {"best": fit}


def mirror_verdict(fit: mf.Fit) -> str:
    if fit.branches is None or not fit.branches.distinct:
        return NO_MIRROR
    return TIE if fit.branches.indistinguishable else WORSE


def convergence(fit: mf.Fit) -> tuple[bool, str]:
    """A model with two surpluses has not converged until its mirror is known too."""
    if fit.mirror is None and len(fit.family.linear) == 2:
        return False, "the local search from its mirror failed"
    return fit.converged, fit.message


def remarks(fit: mf.Fit) -> dict[str, object]:
    """The columns that every row of a fit and of its mirror has alike."""
    return {"converged": convergence(fit)[0], "mirror": mirror_verdict(fit)}
