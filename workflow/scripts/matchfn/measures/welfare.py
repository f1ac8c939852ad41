"""Expected utility by type, and its change under a scenario."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from matchfn._by_market import of_one_market
from matchfn._checks import Array
from matchfn.errors import InputError
from matchfn.fit import Fit
from matchfn.inference.effects import State, Term
from matchfn.matching import Equilibrium, Matching
from matchfn.measures.estimates import Measures, measured
from matchfn.measures.groups import group_names, weights_of_people
from matchfn.models.function import MatchingFunction

_STEP = 1e-6


def expected_utility(model: MatchingFunction, matching: Matching) -> tuple[Array, Array]:
    r"""Each type's expected gain from being in the market.

    .. math:: U_x = -\sigma_x \log \frac{\mu_{x0}}{n_x}, \qquad
              V_y = -\tau_y \log \frac{\mu_{0y}}{m_y}

    It is the expected utility of the best option, less that of having to stay single. σ and τ are
    the scales of the taste shocks. They are 1 in most models. `Heteroskedastic` has its own, and
    under `CSW` with one exponent k they are 2k and 2(1 − k).

    Parameters
    ----------
    model : MatchingFunction
        One that has `utility_scales`. `CobbDouglas` and `Dynamic` define no welfare.
    matching : Matching
        The model's equilibrium, or observed households.

    Returns
    -------
    men, women : ndarray
        NaN for a type that has nobody.

    Examples
    --------
    >>> import matchfn as mf
    >>> men, women = mf.expected_utility(mf.TU(0), mf.solve(mf.TU(0), [1], [1]))
    >>> print(f"{men[0]:.4f}")
    0.6931
    """
    model, matching = of_one_market("model", model), of_one_market("matching", matching)
    if not (isinstance(model, MatchingFunction) and isinstance(matching, Matching)):
        raise InputError("give a model such as TU(phi), then a Matching such as its equilibrium")
    _check_singles(matching)
    scales = _scales(model._aligned(matching._labels), matching.couples.shape)
    with np.errstate(divide="ignore", invalid="ignore"):
        utilities = scales * (
            np.log(np.append(matching.men, matching.women)) - _log_singles(matching)
        )
    return utilities[: len(matching.couples)], utilities[len(matching.couples) :]


def welfare(
    fit: Fit,
    men: Any = None,
    women: Any = None,
    t: Any = 1.0,
    *,
    groups: ArrayLike | None = None,
    jacobians: Any = None,
) -> Measures:
    """The fit's `expected_utility` and its change under a scenario, with standard errors.

    Parameters
    ----------
    fit : Fit
        Of a model that defines welfare.
    men, women, t, jacobians : optional
        The scenario, as for `Fit.effect`. A side that is left out keeps its supplies.
    groups : array_like, optional
        A row for each group of people, with a weight for each type: men, then women, and with
        several markets each in turn. A group's value is the mean over its observed people, both
        before and after, so that a change in the group's composition does not move it. By default
        each type is a group.

    Returns
    -------
    Measures
        A type that has nobody, before or after, is left out of its groups.

    Examples
    --------
    With fewer men, a man gains and a woman loses.

    >>> import numpy as np
    >>> import matchfn as mf
    >>> fit = mf.estimate(mf.Matching([[500]], [500], [500]), mf.TU.linear(np.ones((1, 1, 1))))
    >>> mf.welfare(fit, men=[800]).change.value.round(3).tolist()
    [0.118, -0.105]
    """
    if not isinstance(fit, Fit):
        raise InputError("give a Fit: for a model and its equilibrium, use expected_utility")
    members = list(fit.markets.values())
    for member in members:
        _check_singles(member.matching)
    scales = [_scales(member.model, member.observed.couples.shape) for member in members]
    slopes = list(map(_scale_slopes, members))
    before, after = fit.states(men, women, t, jacobians)
    counted = np.concatenate([state.tangent.system.present for state in after or before])
    people = np.concatenate([state.tangent.system.masses for state in before])
    weights = weights_of_people(groups, members) * counted
    totals = weights @ people
    with np.errstate(invalid="ignore", divide="ignore"):
        weights = np.nan_to_num(weights / totals[:, None], posinf=0)
    ends = np.cumsum(list(map(len, scales)))[:-1]
    shares, per_person = np.split(weights * people, ends, axis=1), np.split(weights, ends, axis=1)

    def statistic(states: Sequence[State]) -> tuple[Array, list[Term]]:
        gains = [s.tangent.system.log_masses - s.tangent.log_singles for s in states]
        means = np.hstack(shares) @ (np.concatenate(scales) * np.concatenate(gains))
        terms, through_weights = [], []
        for index, (state, share, scale) in enumerate(zip(states, shares, scales, strict=True)):
            in_theta, in_supplies = state.gradients(None, -share * scale)
            in_theta += ((share * gains[index]) @ slopes[index]).T
            in_supplies += (share * scale * np.exp(-state.tangent.system.log_masses)).T
            terms.append(Term(state, in_theta, in_supplies))
            # The observed people, over whom the mean is taken, are estimates too.
            apart = per_person[index] * (scale * gains[index] - means[:, None])
            through_weights.append(Term(before[index], np.zeros_like(in_theta), apart.T))
        return np.where(totals > 0, means, np.nan), terms + through_weights

    names = group_names(fit, groups, len(weights))
    return measured(fit.inference, names, statistic, before, after)


def _log_singles(matching: Matching) -> Array:
    """An equilibrium keeps the logs of singles that are too few for a float."""
    if isinstance(matching, Equilibrium):
        return matching.log_singles
    with np.errstate(divide="ignore"):
        return np.log(matching.singles)


def _check_singles(matching: Matching) -> None:
    if not np.isfinite(_log_singles(matching)).any():
        raise InputError(
            "a market without singles defines no welfare, since it has no option to compare "
            "marriage with: give the singles"
        )


def _scales(model: MatchingFunction, shape: tuple[int, int]) -> Array:
    if (scales := model.utility_scales()) is None:
        raise InputError(
            f"{type(model).__name__} defines no welfare, since its singles do not give the utility "
            "of a choice: use a model such as TU, or give your own its `utility_scales`"
        )
    model.check_shapes(shape)
    return np.concatenate(list(map(np.broadcast_to, scales, shape)), dtype=float)


def _scale_slopes(fit: Fit) -> Array:
    """d scales / dθ, by central differences in the few parameters that are no surplus's."""
    family, shape = fit.family, fit.observed.couples.shape
    slopes = np.zeros((sum(shape), family.size))
    reach = np.concatenate([family.basis_of(name).reach for name in family.blocks])
    for index in range(family.blocks[family.linear[-1]].stop, family.size):
        step = _STEP / (reach[index] or 1) * (np.arange(family.size) == index)
        above, below = (np.clip(fit.theta + move, *family.bounds) for move in (step, -step))
        run = above[index] - below[index]
        if run > 0:  # else it is held beyond its bound
            upper = _scales(family.model(above, shape), shape)
            slopes[:, index] = (upper - _scales(family.model(below, shape), shape)) / run
    return slopes
