"""How often each layer of the conclusion holds the true change, in synthetic studies.

The true model is TU, ETU or NTU, and its surplus lies inside the fitted basis or a little outside.
Each study draws a sample of its own market, and is then fitted and concluded as a user's would be.
"""

import warnings
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.arrays import Floats
from marriage.conclusions.answers import Answers
from marriage.conclusions.layers import conclude
from marriage.counterfactuals.bounds import Bounding
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.intervals import without_rounding
from marriage.counterfactuals.parameter_free import elasticity_path
from marriage.counterfactuals.policy import Policy
from marriage.fitting.outputs import summary
from marriage.fitting.problem import Problem
from marriage.results import views
from marriage.results.frame import long_frame
from marriage.study.markets import Study
from marriage.study.tables import pair_types
from marriage.study.traits import SEXES, Trait

# In the last, one sex binds in every cell. Like TU, it gives all couples the same elasticity.
TRUTHS = ("tu", "etu", "ntu", "ntu_one_side")
SURPLUSES = ("inside", "outside")
SCENARIOS = ("more_college", "fewer_young_men", "more_young_people")
MODELS = ("ntu", "etu_1", "etu_10", "tu")

_AGES = 6
_TRAITS = (
    Trait("education", "ordered", ("HS", "Col")),
    Trait("age", "numeric", tuple(range(20, 20 + 2 * _AGES, 2))),
)
_COLLEGE, _AGE = np.divmod(np.arange(2 * _AGES), _AGES)
_YOUNG = _AGE < _AGES / 2
_SETTINGS = {"terms": None, "design": "counts"}


@dataclass(frozen=True)
class Population:
    """A true model's equilibrium, and the factor by which the scenario changes each type."""

    model: mf.MatchingFunction
    before: mf.Matching
    factors: Floats

    @staticmethod
    def drawn(truth: str, surplus: str, scenario: str, rng: np.random.Generator) -> "Population":
        people = 10 ** rng.uniform(5, 6.7) / 24 * rng.lognormal(0, 0.2, (2, 2 * _AGES))
        men, women = people * np.where(_COLLEGE, 0.8, 1.2) * np.exp(0.15 * (2.5 - _AGE))
        alpha, gamma = (_surplus(surplus == "outside", rng) for _ in SEXES)
        model: mf.MatchingFunction
        if truth == "tu":
            model = mf.TU(alpha + gamma)
        elif truth == "etu":
            model = mf.ETU(alpha, gamma, kappa=1.0)
        elif truth == "ntu":
            model = mf.NTU(alpha, gamma)
        else:
            his_slack, her_slack = rng.permutation([0.0, 10.0])
            model = mf.NTU(alpha + his_slack, gamma + her_slack)
        return Population(model, mf.solve(model, men, women), _factors(scenario, men, women))

    def change(self) -> Floats:
        """In each cell."""
        men, women = np.split(self.factors * np.append(self.before.men, self.before.women), 2)
        return mf.solve(self.model, men, women).couples - self.before.couples

    def sample(self, rng: np.random.Generator) -> Study:
        """Plain counts of as many households as the population has, drawn with replacement."""
        masses = np.append(self.before.couples, self.before.singles)
        counts = rng.multinomial(round(masses.sum()), masses / masses.sum()).astype(float)
        couples, singles = np.split(counts, [self.before.couples.size])
        drawn = mf.Matching(couples.reshape(self.before.couples.shape), *np.split(singles, 2))
        levels, names = [SEXES, *(t.levels for t in _TRAITS)], ["sex", *(t.name for t in _TRAITS)]
        types = pd.DataFrame(product(*levels), columns=names)
        types["available"] = np.append(drawn.men, drawn.women)
        return Study(_TRAITS, types, pair_types(types, _TRAITS).assign(marriages=couples))


def simulate(replications: Iterable[int], seed: int) -> pd.DataFrame:
    """A row for each study and layer, and for each group's bounds.

    Each study has its own stream, so the result does not depend on how they are shared out.
    """
    cases = list(enumerate(product(TRUTHS, SURPLUSES)))
    tables = []
    for replication, (case, (truth, surplus)) in product(replications, cases):
        scenario = SCENARIOS[replication % len(SCENARIOS)]
        rng = np.random.default_rng([seed, case, replication])
        rows = study(Population.drawn(truth, surplus, scenario, rng), rng)
        keys = {
            "model": truth,
            "surplus": surplus,
            "scenario": scenario,
            "replication": replication,
        }
        tables.append(pd.DataFrame([keys | row for row in rows]))
    return pd.concat(tables, ignore_index=True)


def study(population: Population, rng: np.random.Generator) -> Iterator[dict[str, Any]]:
    """The true change beside each range that the study states for it."""
    sample = population.sample(rng)
    singles = sample.singles.assign(counterfactual=population.factors * sample.singles["available"])
    groups, policy = Groups.of_table5(sample), Policy.of(sample, singles, np.ones(sample.shape))
    with warnings.catch_warnings():
        # A user is warned, and gets a conclusion all the same. It is that conclusion that counts.
        warnings.simplefilter("ignore", mf.ConvergenceWarning)
        warnings.simplefilter("ignore", mf.IdentificationWarning)
        conclusion, bounds = _concluded(sample, policy, groups)

    marriages = groups.sums(population.before.couples)
    truths = without_rounding(groups.sums(population.change()), marriages[0])
    selected = [conclusion["selected"]]
    if (mirror := selected[0]["mirror"]) and mirror["indistinguishable"]:
        selected.append(mirror)
    total = {"truth": truths[0], "marriages": marriages[0]}
    for layer, ranges in (
        ("selected_model", selected),
        ("fitted_models", [conclusion]),
        ("any_model", [conclusion["bounds"]]),
    ):
        ends = pd.DataFrame(ranges)
        lower, upper = without_rounding([ends["lower"].min(), ends["upper"].max()], marriages[0])
        yield {"layer": layer, **total, "lower": lower, "upper": upper}
    for place, row in bounds.iloc[1:].iterrows():
        cell = {"truth": truths[place], "marriages": marriages[place]}
        yield {"layer": "any_model_by_group", **cell, "lower": row["lower"], "upper": row["upper"]}


def summarise(draws: pd.DataFrame) -> pd.DataFrame:
    """In percent, but for the counts `ranges` and `wrong_signs`. No range counts as a miss."""
    rise, fall = draws["lower"] > 0, draws["upper"] < 0
    marked = draws.assign(
        covered=100.0 * draws["truth"].between(draws["lower"], draws["upper"]),
        width=100 * (draws["upper"] - draws["lower"]) / draws["marriages"],
        signed=100.0 * (rise | fall),
        wrong=(rise & (draws["truth"] <= 0)) | (fall & (draws["truth"] >= 0)),
    )
    with_total = pd.concat([marked, marked.assign(model="all", surplus="all")])
    table = with_total.groupby(["model", "surplus", "layer"], sort=False).agg(
        ranges=("covered", "size"),
        coverage=("covered", "mean"),
        mean_width=("width", "mean"),
        with_a_sign=("signed", "mean"),
        wrong_signs=("wrong", "sum"),
    )
    return table.reset_index().assign(data="synthetic")


def _concluded(sample: Study, policy: Policy, groups: Groups) -> tuple[Any, pd.DataFrame]:
    problem = Problem(sample, "symmetric", _SETTINGS)
    fits = {
        model: problem.estimate(problem.family(model), sampling=problem.sampling, random_starts=0)
        for model in MODELS
    }
    summaries = {model: summary(fit, problem.design) for model, fit in fits.items()}
    answers = Answers(problem, policy, fits.__getitem__, summaries)
    bounding = Bounding(sample, policy, problem.design)
    bounds = bounding.rows(groups)
    frame = long_frame([bounds, elasticity_path(sample, policy)])
    layers = answers.selected(), answers.anchored(), bounding.common_elasticities()
    return conclude(*layers, frame, summaries=summaries), views.bounds_by_group(bounds)


def _surplus(outside: bool, rng: np.random.Generator) -> Floats:
    """One spouse's. The paper's basis has each spouse's levels, and the size of each gap."""
    his, hers = (rng.normal(0, 0.15, _AGES)[_AGE] + rng.normal(0, 0.15) * _COLLEGE for _ in SEXES)
    age_gap, unlike = _AGE[:, None] - _AGE, _COLLEGE[:, None] != _COLLEGE
    inside = rng.uniform(-4, -2.5) + his[:, None] + hers
    inside -= rng.uniform(0.3, 0.7) * np.abs(age_gap) + rng.uniform(0.6, 1.4) * unlike
    if not outside:
        return inside
    # As in real markets, graduates marry later and husbands are older. The rest has no pattern.
    later = rng.uniform(0, 0.1) * _COLLEGE * (_AGE - _AGE.mean())
    older = rng.uniform(0, 0.3) * np.sign(age_gap)
    return inside + later[:, None] + later + older + rng.normal(0, 0.05, age_gap.shape)


def _factors(scenario: str, men: Floats, women: Floats) -> Floats:
    if scenario == "fewer_young_men":
        return np.append(np.where(_YOUNG, 0.9, 1), np.ones(len(women)))
    if scenario == "more_young_people":
        return np.tile(np.where(_YOUNG, 1.2, 1), 2)
    # As under the paper's student benefit, 13% of the young with high school go to college.
    factors = []
    for people in (men, women):
        leaving = 0.13 * people[:_AGES] * _YOUNG[:_AGES]
        factors.append(1 + np.append(-leaving, leaving) / people)
    return np.concatenate(factors)
