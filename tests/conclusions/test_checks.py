"""Each doubt is raised by a market that deserves it, and by no sound one."""

from dataclasses import replace

import numpy as np
import pytest

from conclusions.small_study import Study, ages, drawn, weighted


def with_available(market, change):
    couples = market.matrix()
    married = np.append(couples.sum(axis=1), couples.sum(axis=0))
    available = change(market.singles["available"], married)
    return replace(market, singles=market.singles.assign(available=available))


def supplies(factor):
    return {"supplies": [{"sex": "female", "where": {"age": 22}, "factor": factor}]}


SOUND = drawn(ages(6))
MEN, FIRST = np.arange(12) < 6, np.arange(12) == 0
CASES = {
    "nearly_all_marry": (with_available(SOUND, lambda _, m: 1.03 * m), {}, "97% of the men"),
    "types_nearly_all_marry": (
        with_available(SOUND, lambda a, m: np.where(FIRST, 1.02 * m, a)),
        {},
        "the men with age 20",
    ),
    "unbalanced_sexes": (with_available(SOUND, lambda a, _: a * (1 + 3 * MEN)), {}, "men for each"),
    "thin_cells": (weighted(drawn(ages(8), singles=60), 500), {}, "fewer than 5 effective"),
    "few_records": (weighted(drawn(ages(8), singles=30), 500), {}, "parameters of TU"),
    "uncertain_dispersion": (drawn(ages(3)), {}, "2 degrees of freedom"),
    "dispersion_from_residuals": (SOUND, {}, "a test that passes is no evidence"),
    "weights_on_one_table": (weighted(SOUND, 9, ["marriages"]), {}, "Only the marriages"),
    "poor_fit": (weighted(SOUND, 9), {"design": "counts"}, "stated design"),
    "scenario_outside_data": (SOUND, {"scenario": supplies(0.2)}, "the women with age 22 from"),
}


@pytest.mark.parametrize("code", CASES)
def test_a_doubt_is_raised(code):
    market, options, words = CASES[code]
    assert words in Study(market, **options).checks[code]


@pytest.mark.parametrize("options", [{}, {"scenario": {"surplus": 1.5}}])
def test_a_sound_study_raises_none(options):
    assert Study(SOUND, design="counts", **options).checks == {}


def test_a_large_change_of_the_surplus_is_outside_the_data():
    assert "by 0.1." in Study(SOUND, scenario={"surplus": 0.1}).checks["scenario_outside_data"]
