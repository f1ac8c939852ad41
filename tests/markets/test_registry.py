"""One entry in marriage/models.py is all that the workflow needs to know of a model."""

import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from marriage import models
from marriage.config import settings
from marriage.exhibits.figures.lines import LINES, line_of
from marriage.fitting import outputs
from marriage.fitting.problem import Problem
from marriage.study.markets import Study
from marriage.study.tables import pair_types
from marriage.study.traits import Trait
from runner import ROOT


def study():
    traits = (Trait("age", "numeric", (20, 21, 22)),)
    singles = pd.DataFrame({"sex": np.repeat(["male", "female"], 3), "age": [20, 21, 22] * 2})
    singles["available"] = [900, 700, 500, 800, 750, 400]
    marriages = pair_types(singles, traits).assign(marriages=[90, 40, 9, 60, 70, 20, 15, 45, 50])
    return Study(traits, singles, marriages)


def test_a_new_entry_is_accepted_fitted_named_and_drawn(monkeypatch):
    family = models.on_basis("CSW", men_exponent=0.3)
    monkeypatch.setitem(models.MODELS, "tilted", models.Model("tilted", "Tilted", family))

    assert settings.load(ROOT, {"models": ["TU", "Tilted"]})["models"] == ["tu", "tilted"]
    assert re.fullmatch(models.pattern(), "tilted")
    problem = Problem(study(), "symmetric", {"terms": None})
    fit = problem.estimate(problem.family("tilted"))
    assert fit.men_elasticity == pytest.approx(0.3)
    assert outputs.cells(study(), fit)["alpha"].to_numpy() == pytest.approx(
        fit.markets["market"].model.phi.ravel() / 2
    )
    assert models.label("tilted", {"converged": False}) == "Tilted (not converged)"
    assert line_of("tilted").colour not in {line.colour for line in LINES.values()}


def test_no_two_entries_share_a_label_or_a_line():
    entries = models.MODELS.values()
    assert len({e.label for e in entries}) == len(set(map(line_of, models.MODELS))) == len(entries)


def test_a_fixed_kappa_is_read_from_the_name():
    assert models.by_kappa(["etu_10", "tu", "etu_free", "ntu", "etu_0.5"]) == [
        "ntu",
        "etu_0.5",
        "etu_10",
    ]
    assert models.label("etu_0.5") == "ETU (κ = 0.5)"
    assert not re.fullmatch(models.pattern(), "etu_0.00")


def test_the_registry_and_the_config_load_without_numpy():
    modules = "marriage.models, marriage.config.settings, marriage.sources.locations"
    code = f"import sys, {modules}; sys.exit('numpy' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], cwd=ROOT / "workflow" / "scripts", check=True)
