"""`where`, `columns`, `recode` and `sheet` work together, in every format."""

from pathlib import Path

import pandas as pd
import pytest
import rdata

from markets import writers
from markets.sample import assert_same, made_up, read, warnings
from marriage.errors import InputError

AGES = ["20-24", "25-29", "30-34"]
CODES = {band: code for code, band in enumerate(AGES, 1)}
BANDS = {str(code): band for band, code in CODES.items()}


def rds(table, folder):
    rdata.write_rds(folder / "saved", table.reset_index(drop=True), compression="xz")
    return (folder / "saved").read_bytes()


def rda(table, folder):
    objects = {"notes": pd.DataFrame({"a": [1]}), "counts": table.reset_index(drop=True)}
    rdata.write_rda(folder / "saved", objects, compression="bzip2")
    return (folder / "saved").read_bytes()


def saved(method, **options):
    def save(table, folder):
        getattr(table, method)(folder / "saved.xlsx", **options)
        return (folder / "saved.xlsx").read_bytes()

    return save


FORMATS = {
    "CSV": lambda table, _: "Tabelle 1; Jahr; Stand\n" + table.to_csv(index=False, sep=";"),
    "zip": saved("to_csv", compression="zip"),
    "xlsx": saved("to_excel"),
    "Stata": saved("to_stata", write_index=False),
    "Parquet": saved("to_parquet"),
    "ods": lambda table, _: writers.ods([list(table), *table.to_numpy().tolist()]),
    "SPSS": writers.spss,
    "rds": rds,
    "RData": rda,
}


@pytest.mark.parametrize("kind", FORMATS)
def test_own_headers_and_codes_and_one_year_of_two(tmp_path, kind):
    headers = [["Geschlecht", "Alter", "Zahl"], ["Mann", "Frau", "Zahl"]]
    codes, given = CODES | {"male": 1, "female": 2}, []
    for side, names in enumerate(headers):
        years = (
            made_up(year, age=AGES)[side].set_axis(names, axis=1).assign(Jahr=year)
            for year in (1, 2)
        )
        given.append(FORMATS[kind](pd.concat(years).map(lambda v: codes.get(v, v)), tmp_path))
    shared = {"where": {"Jahr": 2}, "recode": {"age": BANDS}}
    options = shared | {"columns": {"sex": "Geschlecht", "age": "alter", "available": "Zahl"}}
    options["recode"] = {"age": BANDS, "sex": {"1": "male", "2": "female"}}
    keys = shared | {"columns": {"husband_age": "Mann", "wife_age": "Frau", "marriages": "Zahl"}}
    found = read(tmp_path, *given, options, keys)
    assert_same(found, read(tmp_path, *made_up(2, age=AGES)))
    assert found.notes == []


def test_an_xls_workbook(tmp_path):
    book = (Path(__file__).parent / "synthetic.xls").read_bytes()
    keys = {"sheet": "couples", "matrix": {"rows": "wife", "traits": ["age"], "cells": "C4:D5"}}
    tables = read(tmp_path, book, book, keys=keys).tables
    assert tables.singles.available.tolist() == [100, 80, 90, 70.5]
    assert tables.matrix().tolist() == [[30, 10], [15, 20]]


@pytest.mark.parametrize(
    ("condition", "kept"),
    [
        ({"from": 25}, AGES[1:]),
        ({"from": 18, "to": 31}, AGES[:2]),
        ({"from": "25-29", "to": "30-34"}, AGES[1:]),
        ({"not": "25-29"}, AGES[::2]),
        (AGES[:2], AGES[:2]),
    ],
)
def test_a_condition_on_a_trait_holds_for_both_spouses(tmp_path, condition, kept):
    singles, marriages = made_up(age=AGES)
    where = {"where": {"age": condition}}
    expected = (
        singles[singles.age.isin(kept)],
        marriages[marriages.iloc[:, :2].isin(kept).all(axis=1)],
    )
    assert_same(read(tmp_path, singles, marriages, where, where), read(tmp_path, *expected))


def test_a_word_that_yaml_reads_as_false(tmp_path):
    singles, marriages = made_up(age=AGES)
    given = pd.concat([singles.assign(geo="NO"), singles.assign(geo="SE", available=":")])
    found = read(tmp_path, given, marriages, {"where": {"geo": False}})
    assert_same(found, read(tmp_path, singles, marriages))


def test_a_mapped_column_takes_the_name_of_another(tmp_path):
    singles, marriages = made_up(age=AGES)
    given = singles.assign(band=singles.age, age=0, **{"2019": singles.available, "available": 1})
    found = read(tmp_path, given, marriages, {"columns": {"age": "band", "available": 2019}})
    assert_same(found, read(tmp_path, singles, marriages))


def test_a_header_may_repeat_if_it_is_ignored(tmp_path):
    singles, marriages = made_up(age=AGES)
    rows = [singles.assign(one=one, two=two) for one, two in ("aa", "ab", "ba")]
    given = pd.concat(rows).rename(columns={"one": "Flag", "two": "Flag"})
    found = read(tmp_path, given, marriages, {"ignore": ["flag"], "where": {"flag": "a"}})
    assert_same(found, read(tmp_path, singles, marriages))


def test_a_column_of_men_and_one_of_women(tmp_path):
    singles, marriages = made_up(age=AGES)
    given = singles.pivot_table("available", "age", "sex", "sum", margins=True, margins_name="Σ")
    expected = read(tmp_path, singles, marriages)
    assert_same(read(tmp_path, given.to_csv(), marriages), expected)
    own = given.rename(columns={"male": "Hommes", "female": "Femmes"}).to_csv()
    assert_same(
        read(tmp_path, own, marriages, {"columns": {"men": "Hommes", "women": "Femmes"}}), expected
    )


def test_a_listed_value_that_no_row_has_is_warned_of(tmp_path):
    found = read(tmp_path, options={"where": {"region": ["Québec", "New York", "Ohio"]}})
    assert "no region 'Ohio'" in warnings(found)[0]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": {"regoin": "Québec"}}, "singles.where names a column.*Did you mean 'region'"),
        ({"where": {"region": "Quebec"}}, "no region 'Quebec'. Did you mean 'Québec'"),
        ({"where": {"age": 20, "education": "GS"}}, "no row meets all the conditions"),
        ({"columns": {"age": "Alter"}}, "no column 'Alter'"),
        ({"recode": {"faith": {"1": "A"}}}, "singles.recode names a column"),
    ],
)
def test_a_wrong_key(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, options=options)


def test_labels_merged_down_the_first_columns(tmp_path):
    tables = made_up(age=AGES, faith=["A", "B"])
    given = (saved("to_excel")(t.set_index(list(t)[:-1]), tmp_path) for t in tables)
    assert_same(read(tmp_path, *given), read(tmp_path, *tables))
