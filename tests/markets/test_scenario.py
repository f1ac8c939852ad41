import numpy as np
import pandas as pd
import pytest

from marriage.counterfactuals.scenario import aid_scenario, configured_scenario
from marriage.counterfactuals.supplies import SupplyMap, matrix_table, table_matrix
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
    found = scenario([50, 200, 7, 400, 500, 900])
    supplies = SupplyMap.of(SINGLES.assign(counterfactual=found.supplies), found.matrix)
    assert supplies(SINGLES.available).tolist() == [50, 200, 7, 400, 500, 900]
    assert supplies([200, 100, 0, 1, 1, 2]).tolist() == [100, 100, 7, 1, 1, 3]


def test_the_aid_moves_people_to_college():
    effects = aid_effects(rho=0.5, gamma=0.2, delta=0.1)
    np.testing.assert_allclose(aid_scenario(TABLES, effects).supplies, [90, 210, 0, 360, 540, 600])
    np.testing.assert_allclose(aid_scenario(TABLES, effects).matrix.toarray()[:3, 0], [0.9, 0.1, 0])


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


def full_grid(**changes):
    """Two places, in each of which both sexes have every age and education."""
    levels = [["north", "south"], ["male", "female"], *(trait.levels for trait in TRAITS[:2])]
    singles = pd.MultiIndex.from_product(levels, names=["place", "sex", "age", "education"])
    singles = singles.to_frame(index=False).assign(available=100.0 + 10 * np.arange(16))
    if rows := changes.get("without"):
        singles = singles.query(f"not ({rows})").reset_index(drop=True)
    if rows := changes.get("empty"):
        singles.loc[singles.eval(rows), "available"] = 0
    return StudyTables(TRAITS[:2], singles, pair_types(singles, TRAITS[:2]).assign(marriages=0.0))


AS_MANY = {"sex": "male", "where": {"age": 18}, "equal_to": "female"}
TO_COLLEGE = {"where": {"education": "HS"}, "move_to": {"education": "col"}, "share": 0.2}


def after(*rules, tables=None, **setting):
    tables = tables or full_grid()
    found = configured_scenario(tables, {"supplies": list(rules)} | setting, None)
    stored = table_matrix(matrix_table(found.matrix), len(tables.singles))
    np.testing.assert_allclose(stored @ tables.singles["available"], found.supplies)
    return found


def test_one_sex_gets_as_many_of_each_type_as_the_other_has_in_that_market():
    found = after(AS_MANY)
    assert found.supplies[:8].tolist() == [140, 150, 120, 130, 140, 150, 160, 170]
    assert found.supplies[8:10].tolist() == [220, 230]
    assert found.description == "As many men with age 18 as there are such women"
    # The new men follow the count of women, and no longer their own.
    assert found.matrix.toarray()[0].tolist() == np.eye(16)[4].tolist()


def test_a_share_moves_and_keeps_its_other_traits():
    found = after(TO_COLLEGE | {"sex": "female"}, markets="north")
    np.testing.assert_allclose(found.supplies[4:8], [112, 150 + 28, 128, 170 + 32])
    others = np.r_[:4, 8:16]
    assert (found.supplies[others] == full_grid().singles["available"][others]).all()
    assert found.description.startswith("20% of women with education HS move to education col")
    assert after({"move_to": {"age": 30}}).supplies[:4].tolist() == [0, 0, 220, 240]


def test_a_rule_applies_to_what_the_rules_before_it_left():
    double = {"sex": "female", "factor": 2}
    assert after(double, AS_MANY).supplies[0] == 280 and after(AS_MANY, double).supplies[0] == 140


YOUNG_GRADUATES = "age == 18 and education == 'Col'"


@pytest.mark.parametrize(
    ("rule", "changes", "message"),
    [
        (TO_COLLEGE, {"without": YOUNG_GRADUATES}, "men with age 18, education HS in north cannot"),
        (TO_COLLEGE, {"empty": YOUNG_GRADUATES}, "needs the men with age 18, education Col in no"),
        (AS_MANY, {"without": f"{YOUNG_GRADUATES} and sex == 'female'"}, "among the women"),
        (AS_MANY, {"without": f"{YOUNG_GRADUATES} and sex == 'male'"}, "among the men"),
        (AS_MANY, {"empty": f"{YOUNG_GRADUATES} and sex == 'male'"}, "nobody of that type"),
        ({"move_to": {"education": "PhD"}}, {}, "no education 'PhD'"),
        ({"move_to": {"place": "south"}}, {}, "no trait 'place'"),
        ({"where": {"age": 30}, "move_to": {"age": 30}}, {}, "moves nobody"),
    ],
)
def test_a_rule_that_cannot_be_carried_out_is_refused(rule, changes, message):
    with pytest.raises(InputError, match=f"rule 1: .*{message}"):
        after(rule, tables=full_grid(**changes))
