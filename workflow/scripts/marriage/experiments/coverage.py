"""How often 95% intervals hold the truth, in samples from a known, synthetic population.

The samples are drawn household by household, with no use of the library's own resampling.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from itertools import product

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.arrays import Floats
from marriage.counterfactuals.intervals import half_width

RECORDS = 50_000
_MEN = 1e6 * np.array([9.0, 6.0, 4.0, 2.0, 1.0])
_WOMEN = 1e6 * np.array([2.0, 7.0, 6.0, 3.0, 5.0])
_GAP = np.subtract.outer(np.arange(5), np.arange(5))
_TERMS = {"constant": np.ones((5, 5)), "gap": np.abs(_GAP) / 2}
_TRUTHS = {"tu": (-1.5, -1.6), "etu": (-0.4, -1.1, -1.0, -0.5)}
# The counterfactual has 20% fewer men of the first two types, and favours couples of one type.
_MEN_FACTOR = np.array([0.8, 0.8, 1, 1, 1])
_SURPLUS_FACTOR = np.where(_GAP == 0, 1.1, 1.0)
_GROUPS = {"all marriages": np.ones((5, 5)), "older husbands": 1.0 * (_GAP > 0)}

# Where the weights are not told, the design's name stands in place of a Sampling.
Sample = tuple[mf.Matching, mf.Sampling | str]


@dataclass(frozen=True)
class Population:
    """A model's equilibrium, and the true value of each quantity that a sample estimates."""

    family: mf.Family
    theta: Floats
    matching: mf.Matching
    truth: pd.Series

    @staticmethod
    def of(model: str) -> "Population":
        kind = mf.TU if model == "tu" else mf.ETU
        family = kind.linear(np.dstack(list(_TERMS.values()))).named(list(_TERMS))
        theta = np.array(_TRUTHS[model])
        before = mf.solve(family.model(theta), _MEN, _WOMEN)
        after = mf.solve(family.model(theta), _MEN * _MEN_FACTOR, _WOMEN, t=_SURPLUS_FACTOR)
        truth = dict(zip(family.names, theta, strict=True))
        for name, cells in _GROUPS.items():
            truth[f"change in {name}"] = (cells * (after.couples - before.couples)).sum()
        return Population(family, theta, before, pd.Series(truth))


def unweighted(population: mf.Matching, rng: np.random.Generator) -> Sample:
    """Every household has the same chance."""
    masses = np.append(population.couples, population.singles)
    counts = rng.multinomial(RECORDS, masses / masses.sum())
    sample = mf.Matching(*_parts(counts * masses.sum() / RECORDS))
    return sample, mf.Sampling(size=RECORDS)


def weighted(population: mf.Matching, rng: np.random.Generator) -> Sample:
    """One survey of couples and singles."""
    totals, squares = _survey(np.append(population.couples, population.singles), rng)
    scale = population.households / totals.sum()
    sampling = mf.Sampling.of_households(*_parts(scale**2 * squares))
    return mf.Matching(*_parts(scale * totals)), sampling


def two_sources(population: mf.Matching, rng: np.random.Generator) -> Sample:
    """A sample of marriages, and a survey of the available people apart, as in the paper."""
    marriages = _survey(population.couples.ravel(), rng)
    people = _survey(np.append(population.men, population.women), rng)
    totals, squares = np.hstack([marriages, people])
    scale = population.households / (people[0].sum() - marriages[0].sum())
    sampling = mf.Sampling.of_sources(*_parts(scale**2 * squares))
    return mf.Matching.from_supplies(*_parts(scale * totals)), sampling


def weights_not_told(population: mf.Matching, rng: np.random.Generator) -> Sample:
    """One survey whose weights differ within every cell alike, published as totals alone."""
    totals, _ = _survey(np.append(population.couples, population.singles), rng, kinds=1)
    return mf.Matching(*_parts(totals * population.households / totals.sum())), "one_survey"


def two_sources_not_told(population: mf.Matching, rng: np.random.Generator) -> Sample:
    """`two_sources` as totals alone, although no one dispersion holds for all of its counts."""
    return two_sources(population, rng)[0], "two_sources"


DESIGNS: dict[str, Callable[[mf.Matching, np.random.Generator], Sample]] = {
    "unweighted": unweighted,
    "weighted": weighted,
    "two_sources": two_sources,
    "weights_not_told": weights_not_told,
    "two_sources_not_told": two_sources_not_told,
}


def simulate(replications: Iterable[int], seed: int) -> pd.DataFrame:
    """A row for each model, design, replication and quantity. A failed fit has no numbers.

    Each replication has its own stream, so the result does not depend on how they are shared out.
    """
    populations = {model: Population.of(model) for model in _TRUTHS}
    # A case's place names its stream.
    cases = sorted(product(populations, DESIGNS), key=lambda case: case[1].endswith("not_told"))
    rows = []
    for replication, (case, (model, design)) in product(replications, enumerate(cases)):
        population = populations[model]
        rng = np.random.default_rng([seed, case, replication])
        numbers = _intervals(population, *DESIGNS[design](population.matching, rng))
        for (quantity, truth), found in zip(population.truth.items(), numbers.T, strict=True):
            rows.append((model, design, quantity, replication, truth, *found))
    labels = ["model", "design", "quantity", "replication"]
    return pd.DataFrame(rows, columns=[*labels, "truth", "estimate", "se", "lower", "upper"])


def summarise(draws: pd.DataFrame) -> pd.DataFrame:
    """Coverage in percent, in which a sample that gave no interval counts as a miss."""
    covered = draws["truth"].between(draws["lower"], draws["upper"])
    marked = draws.assign(covered=100.0 * covered, failed=draws["se"].isna())
    summary = marked.groupby(["model", "design", "quantity"], sort=False).agg(
        truth=("truth", "first"),
        mean_estimate=("estimate", "mean"),
        sd_estimate=("estimate", "std"),
        mean_se=("se", "mean"),
        coverage=("covered", "mean"),
        replications=("covered", "size"),
        failed=("failed", "sum"),
    )
    return summary.reset_index().assign(data="synthetic")


def _intervals(population: Population, sample: mf.Matching, sampling: mf.Sampling | str) -> Floats:
    """Four rows: each quantity's estimate, its standard error, and the ends of its interval."""
    freedom = None
    try:
        fit = mf.estimate(sample, population.family, start=population.theta)
        if not fit.converged:
            raise mf.ConvergenceError(fit.message)
        if isinstance(sampling, str):
            dispersion, freedom = mf.pearson_dispersion(sample, fit.matching, fit.identified)
            sampling = mf.Sampling.of_dispersion(sample, dispersion, sampling == "two_sources")
        fit = replace(fit, sampling=sampling)
        men, groups = sample.men * _MEN_FACTOR, list(_GROUPS.values())
        effect = fit.effect(men, sample.women, _SURPLUS_FACTOR, groups=groups)
    except mf.ConvergenceError:
        return np.full((4, len(population.truth)), np.nan)
    estimates, se = np.append(fit.theta, effect.change), np.append(fit.se, effect.se)
    half = half_width(se, freedom)
    return np.array([estimates, se, estimates - half, estimates + half])


def _survey(masses: Floats, rng: np.random.Generator, kinds: int = 3) -> Floats:
    """Two rows: each kind's sum of weights, and of squared weights.

    Each unit is sampled by itself, and its weight is the inverse of its chance. Some kinds are
    `kinds` times as likely as others, and a fifth of each kind has a sixth of the rest's chance.
    """
    shares = np.array([0.8, 0.2])
    chances = np.outer(1 + np.arange(len(masses)) % kinds, [6.0, 1.0])
    chances *= RECORDS / (masses @ chances @ shares)
    records = rng.binomial(np.rint(np.outer(masses, shares)).astype(int), chances)
    return np.array([(records / chances**power).sum(axis=1) for power in (1, 2)])


def _parts(households: Floats) -> tuple[Floats, Floats, Floats]:
    couples, men, women = np.split(households, [_GAP.size, _GAP.size + len(_MEN)])
    return couples.reshape(_GAP.shape), men, women
