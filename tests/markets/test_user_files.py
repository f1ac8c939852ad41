"""Files as people save them give the clean files' market."""

import gzip
import io
import re

import numpy as np
import pandas as pd
import pytest

from markets.sample import MARRIAGES, SINGLES, assert_same, read
from marriage.errors import InputError


def frame(text):
    return pd.read_csv(io.StringIO(text))


def saved(method, **options):
    def save(text):
        buffer = io.BytesIO()
        getattr(frame(text), method)(buffer, **options)
        return buffer.getvalue()

    return save


def grouped(thousands, decimal, delimiter):
    def save(text):
        table = frame(text)
        marks = str.maketrans({",": thousands, ".": decimal})
        count = table.columns[-1]
        table[count] = [f"{value:,.10g}".translate(marks) for value in table[count]]
        return table.to_csv(index=False, sep=delimiter)

    return save


def labelled_stata(text):
    table = frame(text)
    types = dict.fromkeys(table.select_dtypes(exclude="number"), "category")
    buffer = io.BytesIO()
    table.astype(types | {table.columns[-1]: "float32"}).to_stata(buffer, write_index=False)
    return buffer.getvalue()


def untidy_header(text):
    header, rest = text.split("\n", 1)
    return " " + header.title().replace("_", " ").replace(",", " , ") + "\n" + rest


WAYS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16 and tabs": lambda text: text.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "UTF-16 unmarked": lambda text: text.encode("utf-16-be"),
    "Windows-1252": lambda text: text.encode("cp1252"),
    "old Mac line ends": lambda text: text.replace("\n", "\r"),
    "decomposed accents": lambda text: text.replace("é", "e\u0301"),
    "decimal commas": lambda text: "sep=;\n" + text.replace(",", ";").replace(".", ","),
    "English thousands": grouped(",", ".", ","),
    "German thousands": grouped(".", ",", ";"),
    "French thousands": grouped("\u202f", ",", ";"),
    "Swiss thousands": grouped("’", ".", ";"),
    "exponents": lambda text: text.replace(",2300", ",2.300E+03"),
    "untidy header": untidy_header,
    "untidy labels": lambda text: text.replace("HS", " hs\xa0").replace("20,", "20.0,"),
    "M and F": lambda text: text.replace("female", "F").replace("male", "m"),
    "men and women": lambda text: text.replace("female", "Women").replace("male", "MEN"),
    "gender": lambda text: text.replace("sex", "Gender"),
    "empty rows": lambda text: "\n" + text.replace("\n", ",,\n \n,,,,\n"),
    "title and source": lambda text: f"Marriages\nSex, age, 2020\n\n{text}\nSource: census, 2020",
    "reversed rows": lambda text: frame(text)[::-1].to_csv(index=False),
    "row names and an id": lambda text: frame(text).reset_index(names="id").to_csv(),
    "spaces": lambda text: frame(text).to_csv(index=False, sep=" "),
    "gzip": lambda text: gzip.compress(text.encode()),
    "xlsx": saved("to_excel", index=False, startrow=2, startcol=1),
    "Stata 10": saved("to_stata", version=114),
    "Stata 14": saved("to_stata", version=118),
    "Stata labels": labelled_stata,
    "Parquet": saved("to_parquet"),
}


def test_the_clean_files(tmp_path):
    inputs = read(tmp_path)
    tables = inputs.tables
    assert [(t.name, t.kind, t.levels) for t in tables.traits] == [
        ("age", "numeric", (20, 25, 30)),
        ("education", "ordered", ("HS", "Col", "GS")),
        ("region", "unordered", ("New York", "Québec")),
    ]
    assert tables.singles.available.tolist() == [12345.5, 980.25, 2300, 4100, 11000, 1250400, 3020]
    assert tables.matrix().tolist() == [[1500, 12.5, 0], [40, 0, 0], [0, 1210, 0], [0, 7, 1001.25]]
    assert inputs.given is None and inputs.notes == []


@pytest.mark.parametrize("way", WAYS)
def test_another_way_to_save_them(tmp_path, way):
    assert_same(read(tmp_path, WAYS[way](SINGLES), WAYS[way](MARRIAGES)), read(tmp_path))


def test_both_tables_in_one_workbook(tmp_path):
    book = io.BytesIO()
    with pd.ExcelWriter(book) as writer:
        pd.DataFrame({"Read me": ["sex and age"]}).to_excel(writer, sheet_name="Notes")
        frame(MARRIAGES).to_excel(writer, sheet_name="Couples", index=False)
        frame(SINGLES).to_excel(writer, sheet_name="People", index=False)
    assert_same(read(tmp_path, book.getvalue(), book.getvalue()), read(tmp_path))


def test_a_stated_encoding_and_decimal_mark(tmp_path):
    singles = "sex;city;available\nM;Москва;1.500\nF;Москва;2.000".encode("cp1251")
    marriages = "husband_city,wife_city,marriages\nМОСКВА,москва,1"
    options = {"encoding": "cp1251", "decimal": "comma"}
    tables = read(tmp_path, singles, marriages, options).tables
    assert tables.singles.to_numpy().tolist() == [
        ["male", "Москва", 1500],
        ["female", "Москва", 2000],
    ]


def test_a_guessed_code_page_and_an_unused_column_are_noted(tmp_path):
    singles = frame(SINGLES).assign(year=2020).to_csv(index=False).encode("cp1252")
    notes = read(tmp_path, singles).notes
    assert "Windows-1252" in notes[0] and "Québec" in notes[0] and "Not used: year" in notes[1]


def test_repeated_rows_add_up_but_are_not_taken_for_records(tmp_path):
    inputs = read(tmp_path, marriages=MARRIAGES + "20,HS,Québec,20,HS,Québec,25\n")
    assert inputs.tables.matrix()[0, 0] == 1525 and "records" not in inputs.tables.marriages
    assert "added up (1 repeats)" in inputs.notes[0]


def test_weighted_records_agree_with_a_group_by(tmp_path):
    random = np.random.default_rng(5)
    people = frame(SINGLES).drop(columns="available").sample(300, replace=True, random_state=1)
    people["weight"] = random.uniform(500, 900, len(people))
    found = read(tmp_path, people.to_csv(index=False)).tables.singles
    keys = ["sex", "age", "education", "region"]
    groups = people.assign(squares=people.weight**2).groupby(keys)
    expected = groups.agg(a=("weight", "sum"), b=("weight", "size"), c=("squares", "sum"))
    found_by_type = found.set_index(keys).loc[expected.index]
    np.testing.assert_allclose(found_by_type[["available", "records", "weight_squares"]], expected)
    assert read(tmp_path, people[::-1].to_csv(index=False)).tables.singles.equals(found)


def test_a_studys_results_can_be_its_inputs(tmp_path):
    texts = (text.replace("Québec", "=1+1") for text in (SINGLES, MARRIAGES))
    first = read(tmp_path, *(text.replace("New York", "R&D_50% <b> $x$") for text in texts))
    assert first.tables.traits[2].levels == ("=1+1", "R&D_50% <b> $x$")
    paths = pd.Series({name: tmp_path / name for name in ("available", "marriages", "traits")})
    first.tables.write(*paths)
    assert_same(read(tmp_path, paths.available.read_bytes(), paths.marriages.read_bytes()), first)


def test_a_counterfactual_column_is_kept_apart(tmp_path):
    table = frame(SINGLES)
    assert read(tmp_path, table.assign(counterfactual=table.available).to_csv()).given is None
    inputs = read(tmp_path, table.assign(counterfactual=2 * table.available).to_csv())
    assert inputs.given.tolist() == (2 * inputs.tables.singles.available).tolist()
    assert_same(inputs, read(tmp_path))


@pytest.mark.parametrize(
    ("values", "declared", "kind", "levels"),
    [
        (
            ["65+", "5-9", "under 5", "10 to 64"],
            None,
            "ordered",
            ("under 5", "5-9", "10 to 64", "65+"),
        ),
        (["9", "10", "11+"], None, "ordered", ("9", "10", "11+")),
        (["2", "10", "1.5"], None, "numeric", (1.5, 2, 10)),
        (["2", "01"], "unordered", "unordered", ("01", "2")),
        (["HIGH", "low"], ["Low", "Mid", "High"], "ordered", ("Low", "High")),
        (["NA", "None", "EU"], None, "unordered", ("EU", "NA", "None")),
    ],
)
def test_the_kind_of_a_trait(tmp_path, values, declared, kind, levels):
    singles = "sex,x,available\n" + "".join(f"{s},{v},9\n" for s in "MF" for v in values)
    marriages = f"x_husband,Wife's X,marriages\n{values[0]},{values[1]},1"
    (trait,) = read(tmp_path, singles, marriages, traits=declared and {"X": declared}).tables.traits
    assert (trait.kind, trait.levels) == (kind, levels)


def test_a_trait_of_one_sex(tmp_path):
    singles = "sex,age,job,available\nM,20,farm,9\nM,20,mine,8\nF,20,,7\nF,21,,6"
    tables = read(
        tmp_path, singles, "husband_age,husband_job,wife_age,marriages\n20,mine,21,2"
    ).tables
    assert tables.matrix().tolist() == [[0, 0], [0, 2]] and tables.cells.wife_job.isna().all()


def test_a_trait_of_one_sex_may_be_na_for_the_other(tmp_path):
    singles = "sex,age,kids,available\nM,20,NA,9\nM,21,NA,9\nM,22,NA,9\nF,20,0,7\nF,20,2,6"
    marriages = "husband_age,husband_kids,wife_age,wife_kids,marriages\n21,NA,20,2,3"
    found = read(tmp_path, singles, marriages)
    assert found.tables.traits[1].levels == (0, 2)
    assert_same(found, read(tmp_path, singles.replace("NA", ""), marriages.replace("NA", "")))


def test_a_label_that_never_marries_is_noted_as_a_likely_slip(tmp_path):
    (note,) = read(tmp_path, SINGLES + "male,20,HS,Quebec,5\n").notes
    assert "men with region Quebec married. Is 'Quebec' meant to be 'Québec'?" in note


@pytest.mark.parametrize(("levels", "noted"), [("HS Col PhD GS", True), ("HS Col GS PhD", False)])
def test_an_absent_level_is_noted_if_it_shortens_a_gap(tmp_path, levels, noted):
    notes = read(tmp_path, traits={"education": levels.split()}).notes
    assert ["No row has education PhD" in note for note in notes] == [True] * noted


def test_a_pair_with_no_marriages_need_not_exist(tmp_path):
    assert_same(read(tmp_path, marriages=MARRIAGES + "16,GS,Ohio,20,HS,Québec,0\n"), read(tmp_path))


@pytest.mark.parametrize("seed", range(25))
def test_random_counts_are_read_exactly_or_refused_as_ambiguous(tmp_path, seed):
    random = np.random.default_rng(seed)
    digits = random.choice([0, 2, 3])
    counts = (1 + 10 ** random.uniform(0, random.choice([2.9, 5, 9]), 4)).round(digits)
    for thousands, decimal in [("", "."), ("", ","), (",", "."), (".", ","), (" ", ",")]:
        marks = str.maketrans({",": thousands, ".": decimal})
        texts = [f"{count:,.{digits}f}".translate(marks) for count in counts]
        singles = "sex;x;available\nM;a;{}\nM;b;{}\nF;a;{}\nF;b;{}".format(*texts)
        marriages = "husband_x,wife_x,marriages\na,a,1"
        options = {}
        if all(re.fullmatch(r"\d+|\d{1,3}[.,]\d{3}", t) for t in texts) and re.search(
            "[.,]", singles
        ):
            with pytest.raises(InputError, match="with a decimal point and"):
                read(tmp_path, singles, marriages)
            options = {"decimal": {".": "point", ",": "comma"}[decimal]}
        found = read(tmp_path, singles, marriages, options).tables.singles.available
        assert found.tolist() == counts.tolist()


def test_squared_weights_need_no_count_of_records(tmp_path):
    singles = "sex,age,available,weight_squares\nM,20,90,810\nF,20,80,700\n"
    marriages = "husband_age,wife_age,marriages,weight_squares\n20,20,30,120\n"
    tables = read(tmp_path, singles, marriages).tables
    assert tables.singles["weight_squares"].tolist() == [810, 700]
    assert tables.marriages["weight_squares"].tolist() == [120]
