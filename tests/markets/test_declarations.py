"""What a file declares is honoured: errors, labels, missing codes, orders and yearly dates."""

import io
import struct
from pathlib import Path
from warnings import catch_warnings

import numpy as np
import pandas as pd
import pytest
import rdata
from rdata.conversion import convert_python_to_r_data as r_data

from markets import writers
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

AGES = ["20-24", "25-29", "30+"]
SCHOOLS = ["school", "college", "graduate"]
SINGLES, MARRIAGES = made_up(age=AGES)
MATRIX = {"matrix": {"rows": "husband", "traits": ["age"]}}


def labelled(table, labels):
    return {name: labels for name in table if name.endswith("edu")}


def stata(table, **options):
    table.to_stata(buffer := io.BytesIO(), write_index=False, **options)
    return buffer.getvalue()


def for_r(table):
    texts = dict.fromkeys(table.select_dtypes("str"), pd.StringDtype("python"))
    return table.reset_index(drop=True).astype(texts)


def rds(table, **columns):
    """With these attributes on some columns."""
    data = r_data(for_r(table))
    for name, attributes in columns.items():
        column = data.object.value[list(table).index(name)]
        column.attributes = r_data(attributes, file_type="rda").object
        column.info.attributes = column.info.object = True
    return rdata.unparser.unparse_data(data, file_type="rds")


@pytest.mark.parametrize(
    ("save", "cell"), [(writers.xlsx, "#DIV/0!"), (writers.xlsx, "=B2+1"), (writers.ods, "#DIV/0!")]
)
def test_an_error_cell_is_no_zero(tmp_path, save, cell):
    rows = [["", *AGES], [AGES[0], 9, 8, 7], [AGES[1], 6, 5, 4], [AGES[2], 3, 2, cell]]
    refusal(entry(tmp_path, SINGLES, save(rows), keys=MATRIX), f"cell D4: marriages is '{cell[:3]}")


def test_an_error_cell_in_an_xls_workbook(tmp_path):
    book = (Path(__file__).parent / "synthetic_error.xls").read_bytes()
    refusal(entry(tmp_path, SINGLES, book, keys=MATRIX), "cell D4: marriages is '#REF!'")


@pytest.mark.parametrize("kind", ["Stata", "SPSS"])
def test_codes_that_share_a_label_stay_apart(tmp_path, kind):
    labels = {1: "Hill", 2: "Other", 3: "Other", 4: "Hill"}
    tables = made_up(edu=[1, 2, 3])
    given = [
        stata(t, value_labels=labelled(t, labels))
        if kind == "Stata"
        else writers.spss(t, tmp_path, variable_value_labels=labelled(t, labels))
        for t in tables
    ]
    study = entry(tmp_path, *given)
    found = read_checked(study)
    assert found.tables.traits[0].levels == ("Hill", "Other (2)", "Other (3)")
    assert found.tables.marriages.marriages.tolist() == tables[1].marriages.tolist()
    for warning in warnings(found):
        (study,) = remedies(study, warning)
    assert read_checked(study).tables.traits[0].levels == ("Hill", "Other")


def test_a_yearly_date_of_stata_is_its_year(tmp_path):
    years = [MARRIAGES.assign(year=pd.Timestamp(year, 1, 1)) for year in (2018, 2019)]
    given = stata(pd.concat(years), convert_dates={"year": "ty"})
    singles = pd.concat(SINGLES.assign(year=year) for year in (2018, 2019))
    found = read(tmp_path, singles, given, markets={"by": ["year"]})
    assert found.tables.names == ("2018", "2019")


@pytest.mark.parametrize("kind", ["R", "Parquet", "SPSS"])
def test_a_declared_order(tmp_path, kind):
    singles, marriages = made_up(edu=SCHOOLS)
    factor = singles.astype({"edu": pd.CategoricalDtype([*SCHOOLS, "unused"], ordered=True)})
    if kind == "R":
        ranks = {"levels": np.array(SCHOOLS), "class": np.array(["ordered", "factor"])}
        given = rds(factor.assign(edu=factor.edu.cat.codes.astype("int32") + 1), edu=ranks)
    elif kind == "SPSS":
        options = {"variable_value_labels": {"edu": dict(enumerate(SCHOOLS))}}
        options["variable_measure"] = {"edu": "ordinal"}
        given = writers.spss(factor.assign(edu=factor.edu.cat.codes), tmp_path, **options)
    else:
        given = factor.to_parquet()
    expected = read(tmp_path, singles, marriages, traits={"edu": SCHOOLS})
    assert_same(read(tmp_path, given, marriages), expected)
    keys = {"recode": {"edu": {"college": "upper", "graduate": "upper"}}}
    assert read(tmp_path, given, marriages, keys, keys).tables.traits[0].levels == (
        "school",
        "upper",
    )


@pytest.mark.parametrize("kind", ["R", "SPSS"])
@pytest.mark.parametrize(("name", "code"), [("available", 99999.0), ("age", 77.0)])
def test_a_code_declared_missing_is_refused(tmp_path, kind, name, code):
    singles, marriages = made_up(age=[20, 25, 30])
    table = pd.concat([singles, singles[:1].assign(**{name: code})])
    if kind == "R":
        missing = {"na_values": np.array([code]), "class": np.array(["haven_labelled_spss"])}
        given = rds(table, **{name: missing})
    else:
        given = writers.spss(table, tmp_path, missing_ranges={name: [{"lo": code, "hi": 1e6}]})
    study = entry(tmp_path, given, marriages)
    (without,) = remedies(study, refusal(study, rf"row 7: {name} is 'declared missing' \(code"))
    assert_same(read_checked(without), read(tmp_path, singles, marriages))


def test_integers_of_64_bits_in_r(tmp_path):
    stored = MARRIAGES.assign(marriages=MARRIAGES.marriages.to_numpy(np.int64).view(np.float64))
    given = rds(stored, marriages={"class": np.array(["integer64"])})
    assert_same(read(tmp_path, SINGLES, given), read(tmp_path, SINGLES, MARRIAGES))


def test_a_function_beside_an_r_frame(tmp_path):
    data = r_data({"helper": np.int32([7777]), "people": for_r(SINGLES)}, file_type="rda")
    packed = rdata.unparser.unparse_data(data, file_type="rda")
    # rdata writes no function. One with no arguments and no body takes the place of the vector.
    vector, function = struct.pack(">3i", 13, 1, 7777), struct.pack(">4i", 0x403, 253, 254, 254)
    assert packed.count(vector) == 1
    packed = packed.replace(vector, function)
    assert_same(read(tmp_path, packed, MARRIAGES), read(tmp_path, SINGLES, MARRIAGES))


def test_a_pc_axis_file_with_codes_marks_and_two_languages(tmp_path):
    areas = {"Łódź": SINGLES.available, "Kraków": "..", "Gdańsk": "-"}
    table = pd.concat(SINGLES.assign(area=area, available=n) for area, n in areas.items())
    more = (
        'CODEPAGE="windows-1250";\nLANGUAGES="pl","en";\nVALUES[en]("area")="a","b","c";\n'
        'CODES("area")="010","008","10";\n'
    )
    given = writers.pc_axis(table[["area", "sex", "age", "available"]], more).encode("cp1250")
    expected = read(tmp_path, SINGLES, MARRIAGES)
    for area in ("010", ["Łódź", "Gdańsk"]):
        assert_same(read(tmp_path, given, MARRIAGES, {"where": {"area": area}}), expected)
    refusal(entry(tmp_path, given, MARRIAGES), r"DATA is '\.\.', which is not a number")
    refusal(entry(tmp_path, given[:-9], MARRIAGES), "make 18 cells, but DATA has 1[56] values")


def test_pc_axis_codes_that_count_the_ages_are_no_ages(tmp_path):
    singles, marriages = made_up(age=["20 år", "21 år", "22 år"])
    given = writers.pc_axis(singles, 'CODES("age")="19","20","21";\n')
    keys = {"where": {"age": {"from": 21}}, "recode": {"age": {"21-21": "x"}}}
    found = read(tmp_path, given, marriages, keys, keys)
    assert found.tables.traits[0].levels == ("21 år", "22 år")


def test_a_range_does_not_take_a_code_that_is_labelled_unknown(tmp_path):
    couples = pd.DataFrame({"husband_age": [22, 27, 32], "wife_age": [22, 27, 99], "marriages": 5})
    given = stata(couples, value_labels={"wife_age": {99: "inconnu"}})
    study = entry(tmp_path, SINGLES, given, keys={"recode": {"age": {"30+": "30+"}}})
    unknown, _ = remedies(study, refusal(study, "wife_age is 99, which lies far"))
    assert read_checked(unknown).tables.matrix().sum() == 10


@pytest.mark.parametrize("version", [114, 118])
def test_stata_labels_in_an_old_code_page(tmp_path, version):
    labels = {1: "Lycee", 2: "Master"}
    tables = made_up(edu=[1, 2])
    given = [stata(t, value_labels=labelled(t, labels), version=version) for t in tables]
    with catch_warnings(action="ignore", category=UnicodeWarning):
        found = read(tmp_path, *(file.replace(b"Lycee", b"Lyc\xe9e") for file in given))
    assert found.tables.traits[0].levels == ("Lycée", "Master")
