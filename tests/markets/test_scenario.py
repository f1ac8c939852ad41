import numpy as np
import pandas as pd
import pytest

from marriage.counterfactuals.scenario import aid_scenario, configured_scenario, supply_maps
from marriage.errors import InputError
from marriage.study.aid import aid_effects
from marriage.study.tables import StudyTables, pair_types
from marriage.study.traits import Trait

TRAITS = (
    Trait("age", "numeric", (18, 30)),
    Trait("education", "ordered", ("HS", "Col")),
    Trait("region", "unordered", ("East", "West")),
)
TYPES = [(18, "HS", "East"), (18, "Col", "West"), (30, "Col", "East")]
SINGLES = pd.DataFrame(
    [(sex, *row) for sex in ("male", "female") for row in TYPES],
    columns=["sex", "age", "education", "region"],
).assign(available=[100.0, 200, 0, 400, 500, 600])
TABLES = StudyTables(TRAITS, SINGLES, pair_types(SINGLES, TRAITS).assign(marriages=0.0))


def scenario(given=None, **setting):
    return configured_scenario(TABLES, setting, given)


def test_no_scenario_changes_nothing():
    found = scenario()
    assert found.description is None and (found.t == 1).all()
    assert found.supplies.tolist() == SINGLES.available.tolist()


def test_rules_on_supplies_multiply():
    found = scenario(
        supplies=[
            {"sex": "female", "where": {"Age": {"to": 25}}, "factor": 0.5},
            {"where": {"education": {"from": "col"}, "region": ["West"]}, "factor": 3},
        ]
    )
    assert found.supplies.tolist() == [100, 600, 0, 200, 750, 600]
    assert found.description == (
        "Women with Age to 25 × 0.5; men and women with education from col, region West × 3"
    )


def test_a_rule_is_described_by_the_sexes_that_it_reaches():
    singles = SINGLES.assign(region=SINGLES.region.where(SINGLES.sex == "male"))
    tables = StudyTables(TRAITS, singles, pair_types(singles, TRAITS).assign(marriages=0.0))
    rule = {"where": {"region": "West"}, "factor": 2}
    found = configured_scenario(tables, {"supplies": [rule]}, None)
    assert found.description == "Men with region West × 2"
    assert found.supplies.tolist() == [100, 400, 0, 400, 500, 600]


def test_rules_on_the_surplus_multiply():
    rules = [{"different": "region", "t": 2}, {"husband": {"age": 30}, "same": ["age"], "t": 0}]
    assert scenario(surplus=rules).t.reshape(3, 3).tolist() == [[1, 2, 1], [2, 1, 2], [1, 2, 0]]
    assert scenario(surplus=1.5).t.tolist() == [1.5] * 9
    assert scenario(surplus=1.5).description == "Factor t = 1.5 for all couples"


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ({"regoin": "East"}, "Did you mean 'region'"),
        ({"region": "Easst"}, "Did you mean 'East'"),
        ({"age": 19}, "no age '19'"),
        ({"age": {"from": 31}}, "no type meets"),
        ({"region": {"from": "East"}}, "need an order"),
    ],
)
def test_a_rule_that_misses_is_an_error(where, message):
    with pytest.raises(InputError, match=f"rule 1: .*{message}"):
        scenario(supplies=[{"where": where, "factor": 2}])


def test_contradictory_and_empty_scenarios_are_errors():
    with pytest.raises(InputError, match="Keep one"):
        scenario([1.0] * 6, supplies=[{"factor": 2}])
    with pytest.raises(InputError, match="changes nothing"):
        scenario(description="More men")


def test_a_given_column_scales_with_the_available_unless_there_are_none():
    singles = SINGLES.assign(counterfactual=scenario([50, 200, 7, 400, 500, 900]).supplies)
    men, women = supply_maps(singles)
    assert men([100, 200, 0]).tolist() == [50, 200, 7]
    assert men([200, 100, 0]).tolist() == [100, 100, 7]
    assert women.matrix.tolist() == np.diag([1, 1, 1.5]).tolist()


def test_the_aid_moves_people_to_college():
    effects = aid_effects(rho=0.5, gamma=0.2, delta=0.1)
    np.testing.assert_allclose(aid_scenario(TABLES, effects).supplies, [90, 210, 0, 360, 540, 600])
    np.testing.assert_allclose(supply_maps(SINGLES, effects)[0].matrix[:, 0], [0.9, 0.1, 0])


KEYS = pd.DataFrame({"year": ["1970", "1970", "1980"], "place": ["north", "south", "north"]})
STACKED = KEYS.merge(SINGLES, how="cross")
PANEL = StudyTables(TRAITS, STACKED, pair_types(STACKED, TRAITS).assign(marriages=0.0))


def markets_changed(given=None, **setting):
    found = configured_scenario(PANEL, setting, given)
    supplies = (found.supplies != STACKED.available.to_numpy()).reshape(3, -1).any(axis=1)
    return np.flatnonzero(supplies | (found.t != 1).reshape(3, -1).any(axis=1)).tolist()


@pytest.mark.parametrize(
    ("limit", "expected"),
    [
        ({"place": "North"}, [0, 2]),
        ({"year": {"from": 1975}}, [2]),
        ({"year": 1970, "place": ["south"]}, [1]),
        (["1980, north", "1970, south"], [1, 2]),
    ],
)
def test_a_scenario_or_a_rule_can_be_limited_to_some_markets(limit, expected):
    assert markets_changed(markets=limit, supplies=[{"factor": 2}]) == expected
    assert markets_changed(markets=limit, surplus=2) == expected
    assert markets_changed(2 * STACKED.available, markets=limit) == expected
    assert markets_changed(supplies=[{"markets": limit, "factor": 2}]) == expected
    assert markets_changed(surplus=[{"markets": limit, "t": 2}]) == expected
    if isinstance(limit, dict):
        assert markets_changed(supplies=[{"where": limit, "factor": 2}]) == expected
        assert markets_changed(surplus=[{"wife": limit, "t": 2}]) == expected


def test_every_market_meets_a_rule_as_it_would_alone():
    setting = {
        "supplies": [{"sex": "female", "where": {"age": 18}, "factor": 0.5}],
        "surplus": [{"husband": {"age": 30}, "same": ["region"], "t": 3}],
    }
    alone, together = scenario(**setting), configured_scenario(PANEL, setting, None)
    assert together.supplies.tolist() == 3 * alone.supplies.tolist()
    assert together.t.tolist() == 3 * alone.t.tolist()


def test_the_description_names_the_markets():
    setting = {"markets": {"year": 1970}, "surplus": [{"markets": "1970, south", "t": 2}]}
    assert configured_scenario(PANEL, setting, None).description == (
        "Factor t = 2 for couples in 1970, south; only in the markets with year 1970"
    )


@pytest.mark.parametrize(
    ("tables", "limit", "message"),
    [
        (PANEL, {"place": "nort"}, "no place 'nort'. Did you mean 'north'"),
        (PANEL, {"age": 18}, "no by column 'age'"),
        (PANEL, {"year": 1980, "place": "south"}, "no market meets"),
        (PANEL, ["1990, north"], "no market '1990, north'"),
        (TABLES, ["north"], "has only one"),
    ],
)
def test_a_limit_that_names_no_market_is_refused(tables, limit, message):
    with pytest.raises(InputError, match=message):
        configured_scenario(tables, {"markets": limit, "surplus": 2}, None)
