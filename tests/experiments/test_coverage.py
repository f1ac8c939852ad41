"""The quick version of the coverage simulation. docs/experiments.md has the full one's figures."""

import pandas as pd
import pytest
from scipy import stats

import matchfn as mf
from marriage.common.files import read_csv
from marriage.experiments import coverage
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
    assert (
        (summary["mean_se"] / summary["sd_estimate"])
        .between(0.85, 1.5 if conservative else 1.15)
        .all()
    )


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
