"""The stages of the search for the highest maximum, as docs/estimation.md numbers them."""

from collections.abc import Sequence

import numpy as np

from matchfn.search.continuation import allowed_kappa, continuation_of, has_free_kappa
from matchfn.search.finishing import finish, finish_from, follow_to_own_kappa, walk_ridge
from matchfn.search.independent import independent_starts
from matchfn.search.local import LocalSearch
from matchfn.search.mirror import Branches
from matchfn.search.multistart import Multistart
from matchfn.search.neighbours import Neighbour, on_long_ridges, starts_from_neighbours, take_over
from matchfn.search.pool import Pool, leading
from matchfn.search.restarts import anneal_best, restart, try_other_peaks


def search(
    multistart: Multistart, neighbours: Sequence[Neighbour], random_starts: int
) -> list[Branches]:
    """The best maxima found, each with its mirror if the model has one.

    The `neighbours` lie along the family's continuation, so a family without one has none.
    """
    local, settings, family = multistart.local, multistart.settings, multistart.local.family
    if not family.two_sided:
        return [_from_the_data(multistart)]
    if len(local.likelihood.markets) > 1:
        random_starts *= settings.several_markets_factor

    # 1. Choose the κ at which the starts compete, unless a neighbour has searched there already.
    pool = Pool(local.likelihood)
    if family.continuation:
        kappa = _easy_kappa(local, neighbours)
        if found := take_over(multistart, neighbours, kappa, random_starts):
            return found
        pool = Pool(local.at_kappa(kappa))

    # 2. Start from the fits at other κ.
    neighbouring = [each.best for each in neighbours]
    pool = starts_from_neighbours(multistart, pool, neighbouring)

    # 3. Make the independent starts, and their mirrors.
    pool = independent_starts(multistart, pool, random_starts)

    # 4. Move a free κ. The best maximum at one κ need not be the best at another, so if it moves
    # far, the starts compete again.
    if has_free_kappa(family):
        walked = walk_ridge(multistart, pool.best, *continuation_of(family).easy)
        if abs(np.log(walked.kappa / pool.kappa)) > np.log(settings.near_factor):
            pool = Pool(local.at_kappa(walked.kappa), (walked,))
            pool = independent_starts(multistart, pool, random_starts)

    # 5. Restart around the best few. A basis with indicators needs that where its maxima crowd
    # together, as they may in a model with no κ. Any other needs it if the starts disagree.
    rugged = np.isnan(pool.best.kappa) or pool.best.kappa <= settings.rugged_kappa
    in_doubt = pool.agreeing(local.resolution) < settings.agreement
    needs_restarts = rugged if multistart.factors else in_doubt
    if needs_restarts:
        patience = random_starts if in_doubt else random_starts // settings.agreed_divisor
        pool = restart(multistart, pool, patience)

    # 6. Anneal the best, and try its indicators' other peaks.
    if random_starts:
        divisor = settings.annealing_divisor
        if rugged and in_doubt:
            divisor = settings.doubtful_annealing_divisor
        patience = max(random_starts // divisor, settings.least_annealings)
        pool = anneal_best(multistart, pool, patience)
        if rugged:
            pool = try_other_peaks(multistart, pool)

    # 7. Follow the leading maxima to the model's own κ.
    maxima = leading(local, pool.maxima) + on_long_ridges(local, neighbouring)
    arrived = follow_to_own_kappa(multistart, maxima, random_starts)

    # 8. Finish them to full accuracy, each with its mirror.
    return finish(multistart, arrived)


def _from_the_data(multistart: Multistart) -> Branches:
    """The one start of a model that does not have two sides."""
    local = multistart.local
    theta = local.starts.from_data(local.likelihood)
    theta, guess = local.fit_surpluses(local.likelihood, theta, None, local.settings.fine_tolerance)
    return finish_from(multistart, "from the data", theta, guess)


def _easy_kappa(local: LocalSearch, neighbours: Sequence[Neighbour]) -> float:
    """The easy κ that is nearest to the family's own, or if that is free, to the best fit's."""
    kappa = local.settings.first_free_kappa
    if neighbours:
        kappa = max(neighbours, key=lambda each: each.best.value).best.kappa
    return float(np.clip(allowed_kappa(local, kappa), *continuation_of(local.family).easy))
