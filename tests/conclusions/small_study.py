"""Small synthetic markets, and a study's steps from fit to conclusion without Snakemake."""

from dataclasses import replace
from functools import cached_property
from itertools import product

import numpy as np
import pandas as pd

from marriage.conclusions.answers import Answers
from marriage.conclusions.checks import checks
from marriage.conclusions.groups import bounds_of, most_moved
from marriage.conclusions.layers import conclude
from marriage.counterfactuals.bounds import ANY_ELASTICITY, Bounding
from marriage.counterfactuals.changes import changes
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.parameter_free import elasticity_path
from marriage.counterfactuals.policy import Policy
from marriage.counterfactuals.scenario import configured_scenario
from marriage.fitting import outputs
from marriage.fitting.design import design_file, estimated_design, stated_design
from marriage.fitting.problem import Problem
from marriage.fitting.selection import select
from marriage.fitting.storage import record, restore
from marriage.results import views
from marriage.results.frame import long_frame
from marriage.study import markets
from marriage.study.tables import pair_types
from marriage.study.traits import Trait

FEWER_YOUNG_MEN = {"supplies": [{"sex": "male", "where": {"age": {"to": 21}}, "factor": 0.8}]}


def ages(count):
    return Trait("age", "numeric", tuple(range(20, 20 + count)))


def drawn(*traits, singles=3000, surplus=-2.5, seed=0, noise=True):
    """Poisson counts around a TU equilibrium, whose surplus falls with every gap."""
    names, rng = [trait.name for trait in traits], np.random.default_rng(seed)
    types = pd.DataFrame(product(*(trait.levels for trait in traits)), columns=names)
    places = np.array(list(product(*(range(len(trait.levels)) for trait in traits))))
    men, women = singles * rng.uniform(0.6, 1.4, (2, len(types)))
    gaps = np.abs(places[:, None] - places).sum(axis=2)
    expected = np.exp(surplus - 0.3 * gaps) * np.sqrt(np.outer(men, women))
    couples, men, women = (rng.poisson(m) if noise else m for m in (expected, men, women))
    table = pd.concat([types.assign(sex=sex) for sex in ("male", "female")], ignore_index=True)
    available = np.append(men + couples.sum(axis=1), women + couples.sum(axis=0))
    table = table[["sex", *names]].assign(available=available)
    return markets.Study(traits, table, pair_types(table, traits).assign(marriages=couples.ravel()))


def weighted(market, weight, told=()):
    """Every record with one weight, which the tables named in `told` disclose."""
    tables = {}
    for name, count in (("singles", "available"), ("marriages", "marriages")):
        records = getattr(market, name)[count]
        squares = {"weight_squares": weight**2 * records} if name in told else {}
        tables[name] = getattr(market, name).assign(**{count: weight * records}, **squares)
    return replace(market, **tables)


class Study:
    """Given `like`, the same market in another unit, it takes over those estimates."""

    def __init__(self, market, models=("tu",), scenario=FEWER_YOUNG_MEN, like=None, **settings):
        settings = {"terms": None, "kappa_bounds": (0.1, 100)} | settings
        first = Problem(market, "symmetric", settings)
        if like:
            unit = market.households / like.market.households
            self.saved = {model: _in_unit(like.saved[model], unit) for model in models}
        else:
            found = {m: first.estimate(first.family(m), random_starts=0) for m in models}
            self.saved = {model: record(fit) for model, fit in found.items()}
        self.market, self.design = market, stated_design(market, settings)
        if self.design.source == "unknown":
            self.design = estimated_design(market, self.design, self._restored(first))
        self.problem = Problem(market, "symmetric", settings, self.design)
        self.fits = self._restored(self.problem)
        sampling = {"sampling": design_file(market, self.design)}
        self.summaries = {
            m: outputs.summary(fit, self.design) | sampling for m, fit in self.fits.items()
        }
        self.selection = select(self.summaries)
        new = configured_scenario(market, scenario, None)
        singles = market.singles.assign(counterfactual=new.supplies)
        self.policy = Policy.of(market, singles, new.t, new.matrix)

    def _restored(self, problem):
        return {m: restore(problem, problem.family(m), saved) for m, saved in self.saved.items()}

    def bounding(self, elasticity=None):
        return Bounding(self.market, self.policy, self.design, elasticity or ANY_ELASTICITY)

    def conclude(self, elasticity=None, **counts):
        groups = most_moved(self.market, self.policy, self.fits[self.selection["best"]])
        answers = Answers(self.problem, self.policy, self.fits.get, self.summaries, groups)
        bounding = self.bounding(elasticity)
        frame = long_frame([bounding.rows(Groups.of_table5(self.market)), self.path])
        return conclude(
            answers.selected(),
            answers.anchored(),
            bounding.common_elasticities(groups),
            frame,
            groups=bounds_of(groups, frame, bounding),
            summaries=self.summaries,
            elasticity=elasticity,
            **counts,
        )

    @cached_property
    def path(self):
        return elasticity_path(self.market, self.policy)

    @property
    def observed(self):
        return self.market.markets["market"]

    @property
    def new_supplies(self):
        return self.policy.supplies("market", self.observed)

    def changes(self, model):
        """The model's rows of the frame of results."""
        groups, freedom = Groups.of_every_trait(self.market), self.design.degrees_of_freedom
        return changes(groups, self.policy, model, self.fits[model], freedom)

    def total(self, model):
        """The first row of its file in changes/."""
        return views.changes(self.market, self.changes(model)).iloc[0]

    @property
    def checks(self):
        found = checks(self.market, [self.policy], self.design, self.summaries)
        return {check["code"]: check["message"] for check in found}


def _in_unit(saved, unit):
    return saved and saved | {
        "loglik": unit * saved["loglik"],
        "mirror": _in_unit(saved["mirror"], unit),
        "maxima": [_in_unit(other, unit) for other in saved["maxima"]],
    }
