"""The first draws of the simulation of the elasticity from supplies."""

from marriage.experiments.supply_coverage import Panel, coverage


def test_the_interval_covers_where_tastes_vary_between_markets():
    found = coverage(Panel(6), replications=80, seed=2006)
    assert found["coverage"] >= 90 and found["width"] < 0.3 and abs(found["bias"]) < 0.02


def test_tastes_that_persist_need_runs_of_periods():
    alone, runs = (coverage(Panel(16, persistence=0.9, runs=r), 25, 2006) for r in (False, True))
    assert alone["coverage"] <= 76 and runs["coverage"] >= 84
