"""Seeded hard markets, and their equilibria to as many digits as they need."""

import mpmath
import numpy as np

import matchfn as mf

KAPPAS = [0.0, 0.001, 0.1, 1.0, 1e6, np.inf, "per cell", "TU"]


def hard_market(seed, most_types=5):
    """A small market with several of the hardships at once."""
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(1, most_types + 1, 2))
    spread, shift = rng.choice([1, 5, 30]), rng.choice([-20, 0, 0, 20, 750])
    alpha, gamma = shift + spread * rng.standard_normal((2, *shape))
    if rng.random() < 0.3:
        alpha[rng.random(shape) < 0.4] = -np.inf
    style = rng.integers(3)
    if style == 0:
        men, women = (10 ** rng.uniform(-4, 4, types) for types in shape)
    elif style == 1:
        men, women = (rng.uniform(1, 2, types) for types in shape)
    else:
        # Whole numbers, so that the sides, and often smaller groups, balance exactly.
        men, women = np.full(shape[0], float(shape[1])), np.full(shape[1], float(shape[0]))
    if rng.random() < 0.15:
        men[rng.integers(shape[0])] = 0
    kappa = KAPPAS[seed % len(KAPPAS)]
    if kappa == "TU":
        return mf.TU(alpha + gamma), men, women
    if kappa == "per cell":
        kappa = rng.choice(KAPPAS[:6], shape)
    model = mf.ETU(alpha, gamma, kappa) if np.any(kappa) else mf.NTU(alpha, gamma)
    return model, men, women


def exact_log_singles(model, men, women, guess):
    """Newton's method on the plain margins, with enough digits to see every type's singles.

    The equilibrium is unique, so the guess decides only how soon it is found.
    """
    shape, masses = (len(men), len(women)), np.concatenate([men, women])
    fields = (
        (model.phi, 0.0, np.inf)
        if isinstance(model, mf.TU)
        else (model.alpha, model.gamma, model.kappa)
    )
    alpha, gamma, kappa = (np.broadcast_to(field, shape) for field in fields)
    present = np.flatnonzero(masses)
    cells = [
        (x, y)
        for x, y in np.ndindex(shape)
        if men[x] and women[y] and alpha[x, y] + gamma[x, y] > -np.inf
    ]
    with mpmath.workdps(50 + int((np.log(masses[present]) - guess[present]).max() / 2)):
        logs = mpmath.matrix(np.where(masses > 0, guess, 0).tolist())
        for _ in range(20):
            singles = logs.apply(mpmath.exp)
            residual = singles - mpmath.matrix(np.where(masses > 0, masses, 1).tolist())
            jacobian = mpmath.diag(singles)
            for x, y in cells:
                man, woman = x, shape[0] + y
                p, q = logs[man] + alpha[x, y], logs[woman] + gamma[x, y]
                couples, his = _couples_and_elasticity(p, q, kappa[x, y])
                for spouse in (man, woman):
                    residual[spouse] += couples
                    jacobian[spouse, man] += couples * his
                    jacobian[spouse, woman] += couples * (1 - his)
            step = mpmath.lu_solve(jacobian, residual)
            logs -= step
            if mpmath.norm(step) < 1e-14:
                return np.where(masses > 0, np.array(logs.tolist(), float).ravel(), -np.inf)
    raise AssertionError("the guess is far from the equilibrium")


def _couples_and_elasticity(p, q, kappa):
    if kappa == 0:
        return mpmath.exp(min(p, q)), (1 + mpmath.sign(q - p)) / 2
    if kappa == np.inf:
        return mpmath.exp((p + q) / 2), 0.5
    his, hers = mpmath.exp(-p / kappa), mpmath.exp(-q / kappa)
    return ((his + hers) / 2) ** -kappa, his / (his + hers)
