"""Every model of section 2.2, each beside the paper's formula in masses, written independently."""

from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy import optimize

import matchfn as mf
from matchfn.models.function import MatchingFunction
from matchfn.models.pairwise import Pairwise


@dataclass(frozen=True, eq=False)
class Search(Pairwise):
    """A user's pairwise function, with no derivatives and no degree of homogeneity."""

    phi: Any

    def log_couples(self, u, v):
        return self.phi + u + v - np.logaddexp(0, np.logaddexp(u, v))


@dataclass(frozen=True, eq=False)
class Crowding(MatchingFunction):
    """A user's function in which the singles of all other types get in the way."""

    phi: Any
    strength: float = 0.02

    def log_couples(self, u, v):
        a, b = np.exp(u), np.exp(v)
        others = (a.sum() - a)[:, None] + (b.sum() - b)
        return (self.phi + u[:, None] + v) / 2 - np.log1p(self.strength * others)


def taxed(g, h):
    """A frontier on which the man keeps less of each further transfer."""
    return 0.5 * np.logaddexp(g, h) + 0.2 * g + 0.3 * h


def market(seed, shape=None):
    rng = np.random.default_rng(seed)
    x, y = shape or rng.integers(2, 6, 2)
    return SimpleNamespace(
        alpha=rng.normal(0, 0.7, (x, y)),
        gamma=rng.normal(0, 0.7, (x, y)),
        men=rng.uniform(1, 5, x),
        women=rng.uniform(1, 5, y),
        men_peers=rng.uniform(0, 0.4, (2, x)),
        women_peers=rng.uniform(0, 0.4, (2, y)),
    )


def peer_effects(k):
    return mf.CobbDouglas.from_peer_effects(
        k.alpha + k.gamma,
        married_men=k.men_peers[0],
        single_men=k.men_peers[1],
        married_women=k.women_peers[0],
        single_women=k.women_peers[1],
    )


def peer_formula(k, a, b):
    (psi, psi_single), (big_psi, big_psi_single) = k.men_peers[:, :, None], k.women_peers
    return (a ** (1 - psi_single) * b ** (1 - big_psi_single) * np.exp(k.alpha + k.gamma)) ** (
        1 / (2 - psi - big_psi)
    )


def dynamic_formula(k, a, b, rate=0.95 * 0.98):
    a, n, m = a.ravel(), k.men, k.women
    couples = np.exp((k.alpha + k.gamma) / 2) * np.sqrt(np.outer(n, m))
    for x, y in np.ndindex(couples.shape):
        for j in range(min(len(n) - x, len(m) - y)):
            couples[x, y] *= (a[x + j] / n[x + j] * b[y + j] / m[y + j]) ** (rate**j / 2)
    return couples


def etu_formula(k, a, b, kappa=0.7):
    his, hers = a * np.exp(k.alpha), b * np.exp(k.gamma)
    return ((his ** (-1 / kappa) + hers ** (-1 / kappa)) / 2) ** -kappa


def itu_formula(k, a, b):
    his, hers = a * np.exp(k.alpha), b * np.exp(k.gamma)
    return his**0.2 * hers**0.3 / np.sqrt(1 / his + 1 / hers)


def gain(k):
    return np.exp((k.alpha + k.gamma) / 2)


# The library's model for a market k, and M from a column a of single men and a row b of women.
MODELS = {
    "tu": (lambda k: mf.TU(k.alpha + k.gamma), lambda k, a, b: gain(k) * np.sqrt(a * b)),
    "peer_effects": (peer_effects, peer_formula),
    "csw": (lambda k: mf.CSW(k.alpha + k.gamma, 0.3), lambda k, a, b: gain(k) * a**0.3 * b**0.7),
    "ntu": (
        lambda k: mf.NTU(k.alpha, k.gamma),
        lambda k, a, b: np.minimum(a * np.exp(k.alpha), b * np.exp(k.gamma)),
    ),
    "dagsvik": (lambda k: mf.Dagsvik(k.alpha + k.gamma), lambda k, a, b: gain(k) ** 2 * a * b),
    "itu": (lambda k: mf.ITU(taxed, k.alpha, k.gamma), itu_formula),
    "etu": (lambda k: mf.ETU(k.alpha, k.gamma, 0.7), etu_formula),
    "harmonic": (
        lambda k: mf.Harmonic(k.alpha + k.gamma),
        lambda k, a, b: gain(k) * 2 * a * b / (a + b),
    ),
    "dynamic": (lambda k: mf.Dynamic(k.alpha + k.gamma, 0.95, 0.02), dynamic_formula),
    "search": (
        lambda k: Search(k.alpha + k.gamma),
        lambda k, a, b: gain(k) ** 2 * a * b / (1 + a + b),
    ),
    "crowding": (
        lambda k: Crowding(k.alpha + k.gamma),
        lambda k, a, b: gain(k) * np.sqrt(a * b) / (1 + 0.02 * (a.sum() - a + b.sum() - b)),
    ),
}


def model(name, k):
    return MODELS[name][0](k)


def changed(k, **fields):
    return SimpleNamespace(**vars(k) | fields)


def root(formula, men, women):
    """The couples at the equilibrium, by MINPACK, with no code of the library."""

    def couples(logs):
        return formula(np.exp(logs[: len(men), None]), np.exp(logs[len(men) :]))

    def excess(logs):
        married = np.concatenate([couples(logs).sum(axis=1), couples(logs).sum(axis=0)])
        return np.log((np.exp(logs) + married) / masses)

    masses = np.concatenate([men, women])
    found = optimize.root(excess, np.log(masses / 3), method="lm", tol=1e-15)
    assert np.abs(found.fun).max() < 1e-12
    return couples(found.x)


def reference(name, k, t=1.0):
    return root(lambda a, b: t * MODELS[name][1](k, a, b), k.men, k.women)
