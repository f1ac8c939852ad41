"""Where a file can be read in two ways, the run stops, and each line that it shows is right."""

import numpy as np
import pandas as pd
import pytest

from markets.sample import (
    assert_same,
    entry,
    made_up,
    read,
    read_checked,
    refusal,
    remedies,
    warnings,
)
from marriage.counterfactuals.conditions import chosen_types
from marriage.user_files.checking import markets

AGES = ["20-24", "25-29", "30+"]
SINGLES, MARRIAGES = made_up(age=AGES)


def total(study):
    return read_checked(study).tables.matrix().sum()


def register(*more, trait="age"):
    pairs = [(age, age + 1) for age in range(20, 45)] + [(25, age) for age in more]
    return pd.DataFrame(pairs, columns=[f"husband_{trait}", f"wife_{trait}"]).assign(marriages=1)


@pytest.mark.parametrize("codes", [[999], [99], [98, 99], [888], [150]])
@pytest.mark.parametrize(
    "keys", [{}, {"recode": {"age": {"30+": "30+"}}, "where": {"age": {"from": 20}}}]
)
def test_a_code_for_unknown_does_not_join_an_open_band(tmp_path, codes, keys):
    study = entry(tmp_path, SINGLES, register(*codes), keys=keys)
    unknown, true = remedies(
        study, refusal(study, f"row 27: wife_age is {codes[0]}, which lies far")
    )
    assert (total(unknown), total(true)) == (25, 25 + len(codes))


@pytest.mark.parametrize(("trait", "code"), [("age", -9), ("age", 0), ("ikä", 99), ("kor", -1)])
def test_a_code_for_unknown_does_not_become_an_age(tmp_path, trait, code):
    study = entry(tmp_path, *made_up(**{trait: [code, 20, 25, 30, 35]}))
    study = remedies(study, refusal(study, f"singles.csv, row 2: {trait} is {code},"))[0]
    study = remedies(study, refusal(study, f"marriages.csv, row 2: husband_{trait} is {code},"))[0]
    assert read_checked(study).tables.traits[0].levels == (20, 25, 30, 35)


@pytest.mark.parametrize(
    "trait",
    [
        {"age": range(92, 101)},
        {"age": [85, 90, 95, 99]},
        {"age": [0, 1, 2, 3]},
        {"age": [240, 300, 360]},
        {"score": [-2, -1, 0, 1, 2]},
        {"income": [0, 400, 800, 999]},
    ],
)
def test_ordinary_numbers_are_no_codes(tmp_path, trait):
    (found,) = read(tmp_path, *made_up(**trait)).tables.traits
    assert list(found.levels) == list(trait[found.name])


def test_a_declared_level_is_not_dropped_as_a_total(tmp_path):
    sizes = pd.Series({"bas": 20, "moyen": 30, "haut": 50})
    singles, marriages = made_up(edu=list(sizes.index))
    singles["available"] = 100 * singles.edu.map(sizes)
    marriages["marriages"] = marriages.husband_edu.map(sizes) * marriages.wife_edu.map(sizes) / 10
    study = entry(tmp_path, singles, marriages, traits={"edu": list(sizes.index)})
    is_total, is_level = remedies(study, refusal(study, "'haut' is a declared level"))
    assert (total(is_total), total(is_level)) == (250, 1000)


@pytest.mark.parametrize("others", [("200", "30"), ("2.000", "3.000"), ("2000", "30")])
def test_a_point_among_counts_may_mark_thousands(tmp_path, others):
    text = "husband_age,wife_age,marriages\n20-24,20-24,1.258\n25-29,30+,{}\n30+,30+,{}"
    study = entry(tmp_path, made_up(scale=9, age=AGES)[0], text.format(*others))
    readings = remedies(study, refusal(study, "1.258 with a decimal point and 1258 with"))
    assert [read_checked(each).tables.matrix()[0, 0] for each in readings] == [1.258, 1258]


def test_weights_of_three_decimals_are_fractions(tmp_path):
    text = "husband_age,wife_age,weight\n20-24,20-24,1.258\n30+,30+,2.500"
    assert read(tmp_path, SINGLES, text).tables.matrix().sum() == 3.758


@pytest.mark.parametrize(
    "bands",
    [
        ["under 9,000", "9,000-24,999", "25,000-99,999", "100,000+"],
        ["unter 900 €", "900 bis unter 1.500 €", "1.500 bis unter 12.000 €", "12.000 € und mehr"],
        ["moins de 9 000", "de 9 000 à 19 999", "de 20 000 à 99 999", "100 000 ou plus"],
        ["< 90,000", "90,000-2,49,999", "2,50,000-9,99,999", "10,00,000+"],
        ["[50,100)", "[100,200)", "[200,1e+03)", "[1e+03,2e+04)"],
        ["0.5-0.75", "0.75-1.125", "1.125-1.25", "1.25-10.5"],
    ],
)
def test_bands_with_thousands_are_ordered_by_their_numbers(tmp_path, bands):
    (trait,) = read(tmp_path, *(table[::-1] for table in made_up(income=bands))).tables.traits
    assert (trait.kind, trait.levels) == ("ordered", tuple(bands))


@pytest.mark.parametrize("codes", [("010", "10"), ("1.10", "1.1"), ("NO", "0"), (10, "010")])
def test_a_code_in_the_config_is_taken_as_typed(tmp_path, codes):
    areas = [made_up(seed, age=AGES)[1].assign(area=code) for seed, code in enumerate(codes)]
    found = read(tmp_path, SINGLES, pd.concat(areas), keys={"where": {"area": codes[0]}})
    assert_same(found, read(tmp_path, SINGLES, MARRIAGES))
    assert f"was not taken to mean '{codes[1]}'" in warnings(found)[0]


@pytest.mark.parametrize(
    ("typed", "cell"), [("07", 7), ("yes", 1), ("2031-01-31", "2031-01-31 00:00:00")]
)
def test_a_code_finds_its_only_other_spelling(tmp_path, typed, cell):
    given = pd.concat([MARRIAGES.assign(x=cell), MARRIAGES.assign(x=5)])
    found = read(tmp_path, SINGLES, given, keys={"where": {"x": typed}})
    assert_same(found, read(tmp_path, SINGLES, MARRIAGES))


def test_two_codes_do_not_become_one_number(tmp_path):
    study = entry(tmp_path, *made_up(job=["1.1", "1.2", "1.10"]))
    same, apart = remedies(study, refusal(study, "job is '1.10', and elsewhere '1.1'"))
    assert [read_checked(each).tables.shape for each in (same, apart)] == [(2, 2), (3, 3)]


def test_sums_that_the_user_asked_for_have_no_warning(tmp_path):
    years = [MARRIAGES.assign(year=year, sample=f"{year}01") for year in (2017, 2018, 2019)]
    singles = SINGLES.assign(available=9 * SINGLES.available)
    for count in ("marriages", "weight"):
        given = pd.concat(years).rename(columns={"marriages": count})
        for years_meant in ([2017, 2019], {"from": 2018}):
            found = read(tmp_path, singles, given, keys={"where": {"year": years_meant}})
            assert found.tables.matrix().sum() == 2 * MARRIAGES.marriages.sum()
            assert not [note for note in found.notes if "added up" in note]
        assert warnings(read(tmp_path, singles, given, keys={"where": {"year": {"not": 2017}}}))
        each = pd.concat(singles.assign(year=year) for year in (2017, 2018, 2019))
        assert not warnings(read(tmp_path, each, given, markets={"by": ["year"]}))


def test_too_many_pairs_are_refused_before_they_are_made(tmp_path, monkeypatch):
    places = pd.DataFrame({"place": range(200)})
    singles = places.merge(pd.DataFrame({"sex": ["M", "F"], "type": 0, "available": 9}), "cross")
    types = pd.DataFrame({"place": 0, "type": range(1, 1000), "available": 9})
    singles = pd.concat([singles, *(types.assign(sex=sex) for sex in "MF")])
    marriages = places.assign(husband_type=0, wife_type=0, marriages=1)
    monkeypatch.setattr("marriage.user_files.study._sums", lambda *_: pytest.fail("allocated"))
    study = entry(tmp_path, singles, marriages, markets={"by": ["place"]})
    refusal(study, f"200,000,000 pairs in all, and the limit is {markets.MOST_PAIRS:,}")


def test_a_scenario_finds_a_number_by_its_typed_code(tmp_path):
    tables = read(tmp_path, *made_up(area=["008", "010"])).tables
    chosen = chosen_types(tables, {"where": {"area": "010"}}, "key", np.ones(1, dtype=bool))
    assert tables.singles.area[chosen].tolist() == [10, 10]
