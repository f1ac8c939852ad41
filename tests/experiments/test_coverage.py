"""The quick version of the coverage simulation. docs/experiments.md has the full one's figures."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import matchfn as mf
from marriage.experiments import coverage
from marriage.storage.files import read_csv
from matchfn.inference.dispersion import pearson_dispersion
from runner import snakemake

pytestmark = pytest.mark.slow
REPLICATIONS, SEED = 250, 1965


@pytest.fixture(scope="module")
def draws():
    return coverage.simulate(range(REPLICATIONS), SEED)


@pytest.mark.parametrize("model", ["tu", "etu"])
@pytest.mark.parametrize("design", coverage.DESIGNS)
def test_intervals_cover_between_93_and_97_percent(draws, model, design):
    summary = coverage.summarise(draws).query("model == @model and design == @design")
    assert not summary["failed"].any()
    # So few samples measure one quantity's coverage to ±1.4 points only, and the mean better.
    # Singles noisier than the marriages inflate a dispersion that has to serve both.
    conservative = design == "two_sources_not_told"
    assert 93 <= summary["coverage"].mean() <= (99 if conservative else 97)
    least = 100 * stats.binom.ppf(0.001, REPLICATIONS, 0.95) / REPLICATIONS
    assert summary["coverage"].min() >= least
    assert (summary["mean_se"] / summary["sd_estimate"]).min() >= 0.85
    expected = errors_at_the_expected_dispersion(model) if conservative else summary["sd_estimate"]
    assert (summary["mean_se"] / expected).between(0.85, 1.15).all()


def errors_at_the_expected_dispersion(model):
    """Pearson's statistic is quadratic in the noise, so each count's variance adds its own part."""
    population = coverage.Population.of(model)
    true, parameters = population.matching, population.family.size
    counts = np.concatenate([true.couples.ravel(), true.men, true.women])
    sampling = coverage.two_sources(true, np.random.default_rng(SEED))[1]
    dispersion = 0
    for shift in np.diag(np.sqrt(np.concatenate([np.ravel(part) for part in sampling.squares]))):
        sample = mf.Matching.from_supplies(*coverage._parts(counts + shift))
        fit = mf.estimate(sample, population.family, start=population.theta)
        dispersion += pearson_dispersion(sample, fit.matching, parameters).value
    return coverage._intervals(population, true, mf.Sampling.of_dispersion(true, dispersion, True))[
        1
    ]


def test_the_simulation_exposes_intervals_that_ignore_the_weights(monkeypatch):
    def naive(population, rng):
        return coverage.weighted(population, rng)[0], mf.Sampling(size=coverage.RECORDS)

    monkeypatch.setattr(coverage, "DESIGNS", {"naive": naive})
    assert coverage.summarise(coverage.simulate(range(50), SEED))["coverage"].mean() < 88


def test_a_sample_with_no_interval_is_a_miss(monkeypatch):
    def failing(*arguments, **options):
        raise mf.ConvergenceError("made to fail")

    monkeypatch.setattr(mf, "estimate", failing)
    summary = coverage.summarise(coverage.simulate(range(2), SEED))
    assert (summary["coverage"] == 0).all() and (summary["failed"] == 2).all()


def test_the_target_does_not_depend_on_its_chunks(draws, tmp_path):
    target = "results/experiments/tables/coverage.csv"
    snakemake(tmp_path, target, config={"coverage": {"replications": 3, "chunks": 2, "seed": SEED}})
    expected = coverage.summarise(draws[draws["replication"] < 3])
    pd.testing.assert_frame_equal(read_csv(tmp_path / target), expected, rtol=1e-6)
