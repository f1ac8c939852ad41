from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import matchfn as mf
from marriage.experiments import timing
from marriage.experiments.tables import estimator_table
from marriage.storage.files import read_csv
from runner import ROOT, snakemake

PAPER = ROOT / "resources/paper_timings.csv"


def test_the_paper_grid_is_the_papers():
    printed = pd.read_csv(PAPER, comment="#").groupby("method")["size"].agg(tuple)
    assert timing.SOLVER_GRIDS["paper"] == timing.Grid(printed["newton"], 50)
    assert timing.ESTIMATOR_GRIDS["paper"] == timing.Grid(printed["mpec"], 50)
    assert timing.Market.draw(0, 50, 0).affinity.shape == (50, 75)


def test_only_the_truth_or_its_exact_twin_is_a_recovery():
    # All types of a sex are alike, so the constant makes the mirror exact.
    basis = np.dstack([np.ones((4, 4)), np.eye(4), np.eye(4)[::-1]])
    family, theta = mf.ETU.linear(basis), np.array([0.2, 1.0, 0.1, -0.5, 0.3, 0.4])
    observed = mf.solve(family.model(theta), np.ones(4), np.full(4, 1.5))
    fit = mf.estimate(observed, family, start=theta)
    assert np.abs(fit.theta - fit.mirror.theta).max() > 0.1
    assert timing.recovered(fit, fit.theta) and timing.recovered(fit, fit.mirror.theta)
    assert not timing.recovered(fit, fit.theta + 1e-3)
    assert not timing.recovered(replace(fit, converged=False), fit.theta)
    worse = mf.evaluate(observed, family, theta + 0.1)
    assert not timing.recovered(replace(fit, mirror=worse), worse.theta)


def test_failures_are_counted_and_printed(monkeypatch):
    estimate = mf.estimate

    def faulty(observed, family, method, start):
        if method == "mpec":
            raise mf.ConvergenceError("made to fail")
        return estimate(observed, family, method, start=start)

    monkeypatch.setattr(mf, "estimate", faulty)
    table = estimator_table(timing.time_estimators(timing.Grid((10,), 2), 0), PAPER, "paper")
    assert list(table.data["percent_failed"]) == [0, 100]
    measured, printed = (panel.rows[0] for panel in table.panels)
    assert (measured[3], measured[4], measured[6]) == ("0", "—", "100")
    assert printed == ["10", "18.64", "5.40", "6", "15.91", "5.10", "8"]


@pytest.fixture(scope="module")
def tables(tmp_path_factory):
    folder = tmp_path_factory.mktemp("experiments")
    snakemake(folder, config={"only": ["experiments"]})
    return folder / "results/experiments/tables"


def test_the_default_run_makes_both_tables_and_says_that_they_are_reduced(tables):
    names = ["table6_solvers", "table7_estimators"]
    assert sorted(path.stem for path in tables.iterdir()) == sorted(2 * names)
    for name in names:
        assert "(reduced grid)" in (tables / f"{name}.tex").read_text()
        data = read_csv(tables / f"{name}.csv")
        assert (data["percent_failed"] == 0).all() and (data["seconds"] > 0).all()
        assert data["paper_iterations"].notna().all()


def test_parallel_ipfp_has_the_cores_and_takes_the_same_steps(tables):
    data = read_csv(tables / "table6_solvers.csv").set_index(["method", "size"])
    serial, parallel = data.loc["ipfp"], data.loc["parallel_ipfp"]
    assert set(serial["threads"]) == {1} and set(parallel["threads"]) == {2}
    assert serial["iterations"].equals(parallel["iterations"])
    assert serial["largest_error"].equals(parallel["largest_error"])
