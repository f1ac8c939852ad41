"""Counterfactuals from the observed matching alone, with no estimate: Theorem 5."""

import numpy as np
from numpy.typing import ArrayLike

from matchfn import _checks as checks
from matchfn._checks import Array
from matchfn._labels import Labels
from matchfn.errors import InputError
from matchfn.matching import Equilibrium, Matching
from matchfn.models.cobb_douglas import TU
from matchfn.models.function import MatchingFunction
from matchfn.solvers.equilibrium import solve
from matchfn.solvers.system import System

# Changes of the log singles by which to tell powers from other forms.
_PROBES = (0.5, 5.0, 30.0)


def parameter_free(
    observed: Matching,
    men: ArrayLike,
    women: ArrayLike,
    t: ArrayLike = 1.0,
    *,
    model: MatchingFunction | None = None,
) -> Equilibrium:
    r"""A counterfactual from the observed matching alone, with no estimate: Theorem 5.

    If M is a surplus times a product g of powers of the singles, the surplus cancels:

    .. math:: \mu'_{xy} = \hat\mu_{xy}\, t_{xy}\,
              \frac{g_{xy}(\mu'_{\cdot 0},\ \mu'_{0 \cdot})}
                   {g_{xy}(\hat\mu_{\cdot 0},\ \hat\mu_{0 \cdot})}

    This equals the counterfactual of a fit with one coefficient per cell. A pair that never married
    stays empty.

    Parameters
    ----------
    observed : Matching
        The data.
    men, women : array_like
        The new mass of each type.
    t : array_like
        A factor on the matching function: a number, or one per cell.
    model : MatchingFunction, optional
        It gives g, and its surplus is ignored: ``Dagsvik(0)``, ``CobbDouglas(0, 0.4, 0.7)``,
        ``Dynamic(0, 0.95, 0.02)`` or a function of your own. The default is Choo and Siow's.

    Returns
    -------
    Equilibrium

    Raises
    ------
    InputError
        For a model such as `NTU` or `ETU`, whose elasticities depend on the surplus; a type that
        marries but has no singles; or people added to a type that had none.

    Examples
    --------
    >>> import matchfn as mf
    >>> observed = mf.Matching([[50]], single_men=[50], single_women=[50])
    >>> mf.parameter_free(observed, men=[25], women=[100]).couples.round(6)
    array([[20.]])
    """
    model = TU(0.0) if model is None else model
    if not isinstance(observed, Matching) or not isinstance(model, MatchingFunction):
        raise InputError("give the observed Matching first, and a model such as Dagsvik(0) if any")
    labels = observed._labels
    model = model._aligned(labels)._named_by(labels)
    men, women = observed._supplies(men, women)
    observed._check_observed_types(men, women, "Keep it at 0, or rely on a fitted model")
    _check_singles(labels, 0, observed.men, observed.single_men)
    _check_singles(labels, 1, observed.women, observed.single_women)
    factor = labels.surplus_factor(t, observed.couples.shape)
    powers = model.altered(**{name: np.zeros(()) for name in model.surplus if name in vars(model)})
    with np.errstate(all="ignore"):
        log_powers = _log_powers(observed, model, powers)
        married = observed.couples > 0
        weights = np.where(married, np.exp(np.log(observed.couples) - log_powers), 0)
    lost = married & ~((weights > 0) & (weights < np.inf))
    remedy = "no number can hold the ratio, so check that pair and give masses in units nearer 1"
    checks.refuse("log g at the observed singles", log_powers, lost, remedy, labels.pair)
    return solve(powers, men, women, t=factor * weights)._labelled(labels)


def _check_singles(labels: Labels, side: int, available: Array, singles: Array) -> None:
    labels.refuse(
        side,
        "the observed mass of single",
        singles,
        (singles == 0) & (available > 0),
        "all of them married, so the ratio of new singles to old is undefined. "
        "Merge the type with another, or rely on a fitted model",
    )


def _log_powers(observed: Matching, model: MatchingFunction, powers: MatchingFunction) -> Array:
    """log g at the observed singles, once it is seen that the model's surplus cancels."""
    full, bare = (System(each, observed.men, observed.women) for each in (model, powers))
    origin = System.logs_of(observed.singles)
    level = bare.log_couples(origin)
    # NTU and ETU look like a power of one side's singles wherever the other side has plenty, so
    # the probes could miss them.
    bargained = model.smooth_stand_in is not None
    if model.continuation is not None:
        bargained |= np.min(getattr(model, model.continuation.field)) < np.inf
    directions = np.random.default_rng(0).uniform(-1, 1, (len(_PROBES), len(origin)))
    for move in np.multiply(directions.T, _PROBES).T:
        rise = bare.log_couples(origin + move) - level
        fall = level - bare.log_couples(origin - move)
        with_surplus = full.log_couples(origin + move) - full.log_couples(origin)
        gaps = np.abs([fall - rise, with_surplus - rise])
        if bargained or (gaps > 1e-9).any():
            raise InputError(
                f"{type(model).__name__} is not a surplus times powers of the singles: its "
                "elasticities depend on the surplus or on the singles, so the surplus does not "
                "cancel from the ratios. Use estimate, then the fit's counterfactual"
            )
    if not getattr(model, "pairwise", False):
        remedy = "other types' marriages may depend on its singles, so leave this type out"
        for side, masses in enumerate((observed.men, observed.women)):
            observed._labels.refuse(side, "the observed mass of", masses, masses == 0, remedy)
    return level
