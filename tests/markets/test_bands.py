"""Bands are ordered by their numbers, and finer ones are summed into the other table's."""

import numpy as np
import pandas as pd
import pytest

from markets.sample import assert_same, made_up, read, read_study, warnings
from marriage.errors import InputError
from marriage.specification.terms import build_basis

# Each stands for the ages up to 19, 20 to 24, 25 to 29, and from 30.
WORDINGS = [
    ["Y_LT20", "Y20-24", "Y25-29", "Y_GE30"],
    ["unter 20", "20 bis unter 25", "25 bis unter 30", "30 und mehr"],
    ["Moins de 20 ans", "De 20 à 24 ans", "De 25 à 29 ans", "30 ans ou plus"],
    ["19歳以下", "２０～２４歳", "２５～２９歳", "30歳以上"],
    ["до 19 лет", "20-24 года", "25-29 лет", "30 лет и старше"],
    ["20 évesnél fiatalabb", "20–24 éves", "25–29 éves", "30 éves és idősebb"],
    ["-19", "20-24", "25-29", "30-"],
    ["(-Inf,19]", "(19,24]", "(24,29]", "(29, Inf]"],
    ["<20", "[20,25)", "[25,30)", ">=30"],
    ["19 and under", "20 to 24 years", "25 to 29 years", "over 29"],
    ["1: under 20", "2: 20-25", "3: 25-30", "4: 30+"],
]
BANDS = ["20-24", "25-29", "30-34", "35+"]


def in_years(singles, years):
    """Each band's people spread over its single years."""
    rows = []
    for row in singles.itertuples():
        shares = np.random.default_rng(row.Index).dirichlet([9] * len(years[row.age]))
        counts = np.random.default_rng(0).multinomial(row.available, shares)
        rows += [(row.sex, *pair) for pair in zip(years[row.age], counts, strict=True)]
    return pd.DataFrame(rows, columns=singles.columns)


@pytest.mark.parametrize("bands", WORDINGS, ids=lambda bands: bands[-1])
def test_bands_in_any_words_are_ordered_and_take_their_single_years(tmp_path, bands):
    singles, marriages = made_up(age=bands)
    renamed = (
        t[::-1].rename(columns=lambda c: c.replace("age", "kor") if c != "marriages" else c)
        for t in (singles, marriages)
    )
    (trait,) = read(tmp_path, *renamed).tables.traits
    assert (trait.kind, trait.levels) == ("ordered", tuple(bands))
    years = dict(zip(bands, np.split(np.arange(17, 36), [3, 8, 13]), strict=True))
    found = read(tmp_path, in_years(singles, years), marriages)
    assert_same(found, read(tmp_path, singles, marriages))
    assert not warnings(found)


@pytest.mark.parametrize("names", [["Zone 1", "Zone 2", "Zone 10"], ["A1-2", "A3-4", "B1-2"]])
def test_names_with_numbers_are_no_bands(tmp_path, names):
    assert read(tmp_path, *made_up(zone=names)).tables.traits[0].kind == "unordered"


def test_single_years_of_marriages_are_summed_into_bands(tmp_path):
    singles, marriages = made_up(age=range(20, 26))
    band = {age: "20-22" if age < 23 else "23-25" for age in range(20, 26)}
    singles = singles.replace({"age": band}).groupby(["sex", "age"], as_index=False).sum()
    expected = marriages.marriages.to_numpy().reshape(2, 3, 2, 3).sum(axis=(1, 3))
    assert read(tmp_path, singles, marriages).tables.matrix().tolist() == expected.tolist()


def test_years_beside_their_bands_and_wider_ones(tmp_path):
    singles, marriages = made_up(age=BANDS)
    years = in_years(singles, dict(zip(BANDS, np.arange(20, 40).reshape(4, 5), strict=True)))
    wide = singles[singles.age != "20-24"].assign(age="25+").groupby(["sex", "age"]).sum()
    given = pd.concat([years, singles, wide.reset_index()])
    assert_same(read(tmp_path, given, marriages), read(tmp_path, singles, marriages))


@pytest.mark.parametrize("declared", [None, "unordered", ["20-24", "25-29", "25-34", *BANDS[2:]]])
def test_a_subtotal_band_goes_whatever_the_trait_is_declared(tmp_path, declared):
    singles, marriages = made_up(age=BANDS)
    wide = singles[singles.age.isin(BANDS[1:3])].assign(age="25-34").groupby(["sex", "age"]).sum()
    given, traits = pd.concat([singles, wide.reset_index()]), declared and {"age": declared}
    found = read(tmp_path, given, marriages, traits=traits)
    assert found.tables.singles.available.sum() == singles.available.sum()


def test_an_overlap_that_is_no_subtotal_stops_with_a_safe_remedy(tmp_path):
    singles, marriages = made_up(age=BANDS)
    given = singles.to_csv(index=False) + "male,25-34,999"
    with pytest.raises(InputError, match=r"overlaps .*where: {age: {not: \['25-34'\]") as error:
        read(tmp_path, given, marriages)
    assert "unordered" not in str(error.value)
    found = read(tmp_path, given, marriages, {"where": {"age": {"not": ["25-34"]}}})
    assert_same(found, read(tmp_path, singles, marriages))


def test_bands_that_cross_stop(tmp_path):
    singles, marriages = made_up(age=["20-24", "25-29"])
    with pytest.raises(InputError, match="overlaps the other table's '20-26' in part"):
        read(tmp_path, singles, marriages.replace({"20-24": "20-26", "25-29": "27-29"}))


def test_years_outside_the_bands_and_missing_from_them_are_warned_of(tmp_path):
    singles, marriages = made_up(age=["20-24", "25-29"])
    years = in_years(singles, {"20-24": range(20, 25), "25-29": range(25, 29)})
    found = read(tmp_path, years.to_csv(index=False) + "male,15,500", marriages)
    assert found.tables.singles.available.tolist() == singles.available.tolist()
    assert "only part of the band 25-29" in warnings(found)[0]
    assert "Left out: men with age 15" in warnings(found)[1]


@pytest.mark.parametrize("specification", ["symmetric", "asymmetric"])
def test_each_sex_counts_steps_among_its_own_bands(tmp_path, specification):
    singles, marriages = made_up(age=BANDS)
    shared = read_study(tmp_path, singles, marriages)
    hers = dict(zip(BANDS, ["under 23", "23-27", "28-32", "33+"], strict=True))
    singles.loc[singles.sex == "female", "age"] = list(hers.values())
    own = read_study(tmp_path, singles[::-1], marriages.replace({"wife_age": hers}))
    assert own.women.age.tolist() == list(hers.values())
    assert own.matrix().tolist() == shared.matrix().tolist()
    found, expected = (build_basis(study.pooled, specification) for study in (own, shared))
    assert (found.matrix != expected.matrix).nnz == 0 and "wife_age=23-27" in found.names
