"""The experiment on the conclusion's coverage: its truths, its counting, and a short run."""

import numpy as np
import pandas as pd
import pytest

import matchfn as mf
from marriage.experiments.conclusion_coverage import SURPLUSES, TRUTHS, Population, summarise
from marriage.specification.terms import build_basis
from runner import snakemake


@pytest.mark.parametrize("surplus", SURPLUSES)
def test_a_surplus_is_inside_the_basis_only_where_it_is_said_to_be(surplus):
    rng = np.random.default_rng(0)
    population = Population.drawn("tu", surplus, "more_college", rng)
    basis = build_basis(population.sample(rng).pooled, "symmetric", None)
    fit = mf.estimate(population.before, mf.TU.linear(basis))
    assert (fit.deviance < 1e-4) == (surplus == "inside")
    people = np.append(population.before.men, population.before.women)
    assert population.factors @ people == pytest.approx(people.sum())


@pytest.mark.parametrize("seed", range(4))
def test_where_one_sex_binds_marriages_follow_that_sex_alone(seed):
    rng = np.random.default_rng(seed)
    population = Population.drawn("ntu_one_side", "outside", "more_college", rng)
    his, hers = np.split(population.factors - 1, 2)
    growth = population.change() / population.before.couples
    assert np.allclose(growth, his[:, None]) != np.allclose(growth, hers)


def test_misses_and_wrong_signs_are_counted():
    rows = [(5, 1, 9), (0, -9, -1), (-5, -4, 2), (5, np.nan, np.nan)]
    draws = pd.DataFrame(rows, columns=["truth", "lower", "upper"])
    keys = {"model": "tu", "surplus": "inside", "layer": "any_model", "marriages": 200}
    row = summarise(draws.assign(**keys)).iloc[0]
    assert row[["ranges", "coverage", "with_a_sign", "wrong_signs"]].tolist() == [4, 25, 50, 1]
    assert row["mean_width"] == pytest.approx(22 / 3 / 2)


def test_a_short_run_through_the_workflow(tmp_path):
    target = "results/experiments/tables/conclusion_coverage.csv"
    snakemake(tmp_path, target, config={"conclusion_coverage": {"replications": 1, "chunks": 1}})
    table = pd.read_csv(tmp_path / target).set_index(["model", "layer"])
    assert set(table.index.unique("model")) == {*TRUTHS, "all"} and set(table["data"]) == {
        "synthetic"
    }
    overall = table.loc["all"]
    assert overall.loc["any_model", ["ranges", "coverage", "wrong_signs"]].tolist() == [8, 100, 0]
    assert overall["mean_width"][:3].is_monotonic_increasing
    assert overall["coverage"]["selected_model"] < 100
