"""The benchmarks' checks, baseline and table. Nothing here judges a time."""

from dataclasses import replace

import numpy as np
import pytest
from benchmarks import equilibria, paper_method, table
from benchmarks.__main__ import BENCHMARKS
from benchmarks.measure import BenchmarkError, agree, in_turns

import matchfn as mf


@pytest.mark.parametrize("found", [1.001, np.nan])
def test_answers_that_differ_give_no_figure(found):
    with pytest.raises(BenchmarkError, match="the couples differ"):
        agree("the couples", [1, found], np.ones(2), 1e-6)


def test_sides_take_turns_and_each_keeps_its_best_time():
    timings = iter([(3, "a"), (5, "b"), (1, "c"), (6, "d"), (2, "e"), (7, "f")])
    assert in_turns(3, timings.__next__, timings.__next__) == [(1, "e"), (5, "f")]


def test_a_wrong_equilibrium_gives_no_figure():
    market = equilibria.Market.of((6, 9))
    found = market.solve_etu()
    market.check_etu(found)
    with pytest.raises(BenchmarkError, match="formula"):
        market.check_etu(replace(found, couples=found.couples[::-1]))


def test_a_large_solve_needs_under_five_matrices(tmp_path):
    assert equilibria.memory((1000, 1500), tmp_path).met


def test_the_papers_method_reaches_the_same_maximum():
    rng = np.random.default_rng(0)
    observed = mf.Matching(rng.poisson(9, (5, 6)), rng.uniform(50, 99, 5), rng.uniform(50, 99, 6))
    fit = mf.estimate(observed, mf.TU.linear(rng.random((5, 6, 3))))
    outcome = paper_method.maximise(fit.likelihood, np.zeros(3), np.inf, 60)
    assert outcome.loglik == pytest.approx(fit.loglik, abs=1e-5)


def test_a_missed_target_shows():
    assert table.line("a", table.faster("work", 1, "peer", 4.9, 5)).endswith("5×: **missed** |")
    assert table.line("a", table.faster("work", 1, "peer", 5.1, 5)).endswith("5×: met |")


def test_writing_a_row_keeps_the_others_from_this_machine_alone():
    def write(page, **works):
        lines = {
            name: table.line(name, table.Row(work, "", "", "")) for name, work in works.items()
        }
        return table.updated(page, lines, list(BENCHMARKS))

    page = write(table.PAGE.read_text(encoding="utf-8"), tu="OLD", etu="KEPT")
    assert write(page, tu="NEW") == page.replace("OLD", "NEW")
    assert "KEPT" not in write(page.replace("Measured on", "Measured elsewhere on"), tu="NEW")
