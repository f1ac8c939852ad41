"""Bad or ambiguous files stop with the file, the row, the value and the remedy."""

import gzip
import io

import pandas as pd
import pytest

from markets.sample import MARRIAGES, SINGLES, assert_same, read
from marriage.errors import InputError
from marriage.user_files.reading import formats, rows

PAIR = "husband_age,wife_age,marriages\n1,1,1"


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("2300", "-5", r"singles.csv, row 3: available is '-5', but a count cannot be negative"),
        ("2300", "", r"row 3: available is empty"),
        ("2300", "NaN", r"row 3: available is 'NaN', which is not a number"),
        ("2300", "1e999", r"row 3: available is '1e999', which is beyond the limit"),
        ("2300", "2,300", r"row 3: '300' is beyond the last column.*quotes"),
        ("2300", '"23,5"', r"row 3: available is '23,5', but other numbers have the other decimal"),
        ("2300", "1200", r"row 3: 1200 men with age 25, education Col, region New York .* 1210"),
        ("3020", "1000", r"row 8: 1000 women with age 30.* 1001.25"),
        ("male,25,Col", '\n\nmale,25,"Col', r"row 5: a quote is opened"),
        ("male,25,Col", "1,25,Col", r"row 3: sex is '1'. Write male or female"),
        ("male,25,Col", "male,2S,Col", r"row 3: age is '2S', but its other values are numbers"),
        ("male,25,Col", "male,,Col", r"row 3: age is empty"),
        (
            "male,25,Col",
            "male,25,Coll",
            r"row 3: education is 'Coll'.*studies.mine.traits.education",
        ),
        ("male,25,Col", "male,25,C\0l", r"row 3: .*control character"),
        ("New York,2300", "Total,2300", r"row 3: region is 'Total', which looks like a total"),
        ("New York,2300", "x" * 101 + ",2300", r"row 3: .*100 characters"),
        ("female", "male", r"has no women"),
        ("available", "availble", r"needs a column 'available'.*Is 'availble' meant"),
        ("available", "singles", r"needs a column 'available': everyone who could marry"),
        ("sex", "sx", r"needs a column 'sex'.*Is 'sx' meant"),
        ("region", "regoin", r"no column 'region'. Did you mean 'regoin'"),
        ("region", "Age", r"two columns are called 'Age'"),
        ("available", "available,counterfactal", r"Did you mean 'counterfactual'"),
        ("available", "available,counterfactual", r"row 2: counterfactual is empty"),
        ("available", "available,weight", r"both 'weight'.*and 'available'"),
        ("available", "available,records", r"go together"),
    ],
)
def test_a_fault_in_the_singles(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, SINGLES.replace(old, new, -1 if old == "female" else 1))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (",40", ",-40", r"marriages.csv, row 5: marriages is '-40'"),
        ("25,HS,New York", "26,HS,New York", r"row 5: husband_age is '26', but nobody in"),
        ("25,HS,New York", "25,HS,New Yrok", r"row 5: .*'New Yrok'.*Did you mean 'New York'"),
        (
            "25,HS,New York",
            "25,GS,New York",
            r"row 5: the husband has age 25, education GS, region",
        ),
        ("Québec,1001", ",1001", r"row 6: wife_region is empty"),
        ("wife_region", "wfe_region", r"Did you mean 'wife_region'"),
        ("wife_region", "place", r"needs a column 'wife_region'"),
        ("wife_region", "wife_fitted", r"'fitted' cannot be a trait"),
        ("marriages", "n", r"needs a column 'marriages'"),
    ],
)
def test_a_fault_in_the_marriages(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, marriages=MARRIAGES.replace(old, new, 1))


@pytest.mark.parametrize(
    ("singles", "message"),
    [
        ("", "holds no table"),
        ("sex,age,available\n", "no rows of data"),
        (
            "sex;age;available\nM;1;1.500\nF;1;900",
            r"row 2: .*1.5 with a decimal point and 1500 with",
        ),
        ("sex\tage\tavailable\nM\t1\t900\nF\t1\t1,500", r"row 3: .*decimal: point"),
        ("sex,age,available\nM,Москва,9".encode("cp1251"), r"row 2: this is not UTF-8.*encoding:"),
        (b"sex,age,available\nM,\xc3\xa9,9\nF,\xe9,9", r"row 3: this is not UTF-8"),
        (
            "sex,age,available\nM,1-5,9\nM,4-9,9\nF,1-5,9",
            r"row 3: age is '4-9', which overlaps '1-5'",
        ),
        ("sex,age,available,records,weight_squares\nM,1,90,9,90\nF,1,9,9,9", r"row 2: 9 records"),
        ("sex,age,available,weight_squares\nM,1,9,900\nF,1,9,9", r"row 2: records.*squares 900"),
        ("sex,age,available,weight_squares\nM,1,9,9\nF,1,9,0", r"row 3: records.*squares 0"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "old or password-protected Excel"),
        (b"PK\x03\x04 cut short", "cannot be read"),
        (b"PAR1 cut short", "cannot be read"),
        (b"<stata_dta> cut short", "cannot be read"),
    ],
)
def test_a_file_that_cannot_be_used(tmp_path, singles, message):
    with pytest.raises(InputError, match=f"singles.csv.*{message}"):
        read(tmp_path, singles, PAIR)


def test_a_sex_with_nobody_left_single(tmp_path):
    with pytest.raises(InputError, match=r"all its women are married.*stayed single too"):
        read(tmp_path, "sex,age,available\nM,1,5\nF,1,1\nF,2,0", PAIR)


def test_no_marriages_at_all(tmp_path):
    with pytest.raises(InputError, match="no marriages"):
        read(tmp_path, "sex,age,available\nM,1,5\nF,1,5", PAIR[:-1] + "0")


def test_two_sheets_need_a_choice(tmp_path):
    book, people = io.BytesIO(), pd.read_csv(io.StringIO(SINGLES))
    with pd.ExcelWriter(book) as writer:
        people.to_excel(writer, sheet_name="2010")
        people.assign(available=5e4).to_excel(writer, sheet_name="2020")
    with pytest.raises(InputError, match=r"sheets 2010, 2020 .*sheet: 2010"):
        read(tmp_path, book.getvalue())
    chosen = read(tmp_path, book.getvalue(), options={"sheet": "2020"})
    assert set(chosen.tables.singles.available) == {5e4}


def test_a_refused_column_can_be_ignored(tmp_path):
    singles = SINGLES.replace("available", "available,Weight")
    assert read(tmp_path, singles, options={"ignore": ["weight"]}).notes == []


def test_misspelt_traits_in_the_config(tmp_path):
    for key, entry in {"traits": "unordered", "terms": {"gap": 1}}.items():
        with pytest.raises(InputError, match=f"{key}: .*Did you mean 'age'"):
            read(tmp_path, **{key: {"aeg": entry}})


def test_limits_on_types_and_coefficients(tmp_path):
    def ages(count):
        lines = "".join(f"{sex},{age},9\n" for sex in "MF" for age in range(count))
        return "sex,age,available\n" + lines

    with pytest.raises(InputError, match=r"20,000 types of men, and the limit is 1,500"):
        read(tmp_path, ages(20_000), PAIR)
    with pytest.raises(InputError, match=r"1,198 coefficients a side.*terms: \{age:"):
        read(tmp_path, ages(400), PAIR)
    assert read(tmp_path, ages(400), PAIR, terms={"age": {"levels": 2, "gap": 2}}).tables.shape == (
        400,
        400,
    )


def test_limits_on_files(tmp_path, monkeypatch):
    monkeypatch.setattr(formats, "MOST_MEGABYTES", 1)
    with pytest.raises(InputError, match="more than 1 MB"):
        read(tmp_path, gzip.compress(b"\n" * 2_000_000))
    monkeypatch.setattr(rows, "MOST_ROWS", 6)
    with pytest.raises(InputError, match=r"singles\.csv: it has more than 6 rows"):
        read(tmp_path)


@pytest.mark.parametrize("footnote", ["______", "Quelle: Amt", "(p) provisoire", "出所：統計局"])
def test_footnotes_are_passed_over_only_below_the_last_row(tmp_path, footnote):
    found = read(tmp_path, f"{SINGLES}{footnote}\nStand 2020\n")
    assert_same(found, read(tmp_path))
    assert sum("skipped as a remark" in note for note in found.notes) == 2
    between = SINGLES.replace("female,20", f"{footnote}\nfemale,20")
    with pytest.raises(InputError, match="row 6: available is empty"):
        read(tmp_path, between)
    with pytest.raises(InputError, match="row 9: available is empty"):
        read(tmp_path, f"{SINGLES}female\n")
