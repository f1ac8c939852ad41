"""Small simulated markets, and a likelihood written apart from the library's."""

import numpy as np
from scipy.special import xlogy

import matchfn as mf

SHAPE = (5, 4)
_x, _y = np.linspace(0, 1, 5)[:, None], np.linspace(0, 1, 4)
BASIS = np.dstack(np.broadcast_arrays(1.0, _x * _y, np.abs(_x - _y)))
MEN = 1e4 * np.array([0.4, 2.5, 1.0, 0.3, 3.0])
WOMEN = 1e4 * np.array([2.0, 0.5, 3.5, 0.8])
ALPHA, GAMMA, KAPPA = np.array([-2.0, 1.0, -1.0]), np.array([-1.5, 0.2, -2.0]), 0.7
THETA = np.array([*ALPHA, *GAMMA, KAPPA])
EXACT = mf.solve(mf.ETU(BASIS @ ALPHA, BASIS @ GAMMA, KAPPA), MEN, WOMEN)


def households(matching):
    return np.concatenate([matching.couples.ravel(), matching.single_men, matching.single_women])


def matching_of(counts, shape=SHAPE):
    couples, men, women = np.split(counts, np.cumsum([shape[0] * shape[1], shape[0]]))
    return mf.Matching(couples.reshape(shape), men, women)


def sampled(matching, seed=0):
    counts = np.random.default_rng(seed).poisson(households(matching))
    return matching_of(counts.astype(float), matching.couples.shape)


def log_likelihood(observed, model):
    fitted = households(mf.solve(model, observed.men, observed.women, tolerance=1e-13))
    return xlogy(households(observed), fitted / fitted.sum()).sum()


def jacobian(function, at, step=1e-5):
    """By central differences, with a column for each argument."""
    moves = np.diag(np.broadcast_to(step, len(at)))
    slopes = [(function(at + move) - function(at - move)) / (2 * move.sum()) for move in moves]
    return np.stack(slopes, axis=-1)


def indicator_basis(types):
    """The paper's kind: a constant, each spouse's level, and the size of the gap."""
    x, y = np.indices((types, types))
    keys = (x, y, np.abs(x - y))
    columns = [key == level for key in keys for level in range(1, types)]
    return np.dstack([np.ones((types, types)), *columns])


NOISY = sampled(EXACT)


def numerical_se(fit, statistic):
    """The delta method by brute force: refit with each count moved, in a sample of fixed size."""
    counts, shape = households(fit.observed), fit.observed.couples.shape
    seen, here = np.flatnonzero(counts), np.asarray(statistic(fit))
    slopes = []
    for index in seen:
        moved = counts * (1 + 1e-3 * (np.arange(len(counts)) == index))
        refitted = mf.refit(fit, matching_of(moved * counts.sum() / moved.sum(), shape))
        slopes.append((statistic(refitted) - here) / (1e-3 * counts[index]))
    return np.sqrt(counts[seen] @ np.square(slopes))
