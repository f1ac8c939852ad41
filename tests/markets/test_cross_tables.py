"""The keys `table`, `sheets` and `count`, and the messages that lead to them."""

import io

import pandas as pd
import pytest
import yaml

from markets.sample import (
    assert_same,
    entry,
    made_up,
    read,
    read_checked,
    refusal,
    remedies,
    shown_entries,
    warnings,
)

AGES = ["20-24", "25-29", "30+"]
SINGLES, MARRIAGES = made_up(age=AGES)
MATRIX = {"matrix": {"rows": "husband", "traits": ["age"]}}
HEADER = ",20-24,25-29,30+"
FIRST = "20-24,50,20,5\n25-29,10,40,25\n30+,1,7,60"
SECOND = "20-24,45,22,4\n25-29,12,38,21\n30+,2,9,66"
COUNTS = [[50, 20, 5], [10, 40, 25], [1, 7, 60]]


def matrix_of(study):
    return read_checked(study).tables.matrix().tolist()


def book(**sheets):
    with pd.ExcelWriter(buffer := io.BytesIO()) as writer:
        for name, table in sheets.items():
            table.to_excel(writer, sheet_name=name, index=table.index.name is not None)
    return buffer.getvalue()


@pytest.mark.parametrize(
    ("body", "cell"),
    [
        ("20-24,50,20,5\n25-29,10,40,25\n30+,1*,7*,60*", "B4"),
        ("20-24,50,20,5\n25-29,10,40,25\n\n30+,,,geheim", "D5"),
        ("20-24,50,20,5\n25-29,10,40,25\n30+,1,7,60\nOkänd,..,..,..", "B5"),
        ("20-24,50,20,(5)\n25-29,10,40,(25)\n30+,1,7,(60)", "D2"),
        ("20-24,50,20,秘匿\n25-29,10,40,秘匿\n30+,1,7,秘匿", "D2"),
        ("20-24,x,x,x\n25-29,10,40,25\n30+,1,7,60", "B2"),
        ("20-24,withheld,20,5\n25-29,withheld,40,25\n30+,withheld,7,60", "B2"),
    ],
)
def test_a_mark_is_no_zero_and_does_not_end_the_table(tmp_path, body, cell):
    refusal(entry(tmp_path, SINGLES, f"{HEADER}\n{body}", keys=MATRIX), f"cell {cell}: marriages")


@pytest.mark.parametrize(
    "text",
    [
        f"Marriages, by age, of groom, and bride\n{HEADER}\n{FIRST}",
        f"{HEADER}\n{FIRST}\n1),Provisional figures\n:,not available",
        f"{HEADER}\n{FIRST}\nRounded, so that totals, may differ, from sums",
        f"{HEADER}\n{FIRST}\n\nLast update,2031",
        f"{HEADER}\n,Number,Number,Number\n{FIRST}",
        f"{HEADER}\nAll regions\n15-19,,,\n{FIRST}",
        f"{HEADER},Age\n" + "\n".join(f"{r},{r.split(',')[0]}" for r in FIRST.splitlines()),
    ],
)
def test_titles_units_and_footnotes(tmp_path, text):
    assert read(tmp_path, SINGLES, text, keys=MATRIX).tables.matrix().tolist() == COUNTS


@pytest.mark.parametrize(
    "text",
    [
        f"{HEADER}\n2018\n{FIRST}\n2019\n{SECOND}",
        f"{HEADER}\n,,2018年\n{FIRST}\n,,2019年\n{SECOND}",
        f"Table 1\nYear 2018\n{HEADER}\n{FIRST}\n\nYear 2019\n{HEADER}\n{SECOND}",
        f"2018{HEADER}\n{FIRST}\n\n2019{HEADER}\n{SECOND}",
        f"{HEADER}\n{FIRST}\ndarunter Erstehen\n{SECOND}",
        f"{HEADER}\nUrban,61,67,90\n{FIRST}\nRural,59,69,91\n{SECOND}",
        f"{HEADER}\nNombre\n{FIRST}\nEn %\n{SECOND}",
        ",Town,,,Country\n"
        + "\n".join(
            a + b[b.index(",") :]
            for a, b in zip(*(f"{HEADER}\n{t}".splitlines() for t in (FIRST, SECOND)), strict=True)
        ),
    ],
)
def test_blocks_are_not_added_up_unasked(tmp_path, text):
    study = entry(tmp_path, SINGLES, text, keys=MATRIX)
    message = refusal(study, "stand in blocks")
    one, markets, added = remedies(study, message)
    named = yaml.safe_load(message.partition("as in ")[2][:-1]) | one["marriages"]
    del named["matrix"]
    assert matrix_of(one) == matrix_of(one | {"marriages": named}) == COUNTS
    assert matrix_of(added) == [[95, 42, 9], [22, 78, 46], [3, 16, 126]]
    assert markets["markets"]["by"] == list(one["marriages"]["where"])


def test_blocks_as_markets_and_under_a_name_of_the_users(tmp_path):
    text = f"{HEADER}\n2018\n{FIRST}\n2019\n{SECOND}"
    singles = pd.concat(SINGLES.assign(year=year) for year in (2018, 2019))
    study = entry(tmp_path, singles, text, keys=MATRIX)
    tables = read_checked(remedies(study, refusal(study, "blocks"))[1]).tables
    assert tables.by_pair(tables.marriages.marriages)[0].tolist() == COUNTS
    for cells in ({}, {"cells": "B3:D9"}):
        table = {"side": ["vuosi", "husband_age"], "top": ["wife_age"]} | cells
        keys = {"table": table, "where": {"vuosi": 2018}}
        assert matrix_of(entry(tmp_path, SINGLES, text, keys=keys)) == COUNTS


def test_blocks_with_no_headings(tmp_path):
    study = entry(tmp_path, SINGLES, f"{HEADER}\n{FIRST}\n\n{SECOND}", keys=MATRIX)
    (first,) = remedies(study, refusal(study, "B6: an earlier cell has the same labels"))
    assert matrix_of(first) == COUNTS


def test_an_outer_label_in_the_middle_of_its_columns_is_refused(tmp_path):
    text = ",,Men,,,Women,\n,a,b,c,a,b,c\n" + "".join(f"{a},900,1,2,800,3,4\n" for a in AGES)
    options = {"table": {"side": ["age"], "top": ["sex", "status"]}}
    refusal(entry(tmp_path, text, MARRIAGES, options), "the first column .* has no sex")


def by_status():
    parts = {"ledig": SINGLES.available - 70, "verheiratet": 5000, "verwitwet": 70}
    long = pd.concat(SINGLES.assign(status=name, available=n) for name, n in parts.items())
    long = long.replace({"male": "Männer", "female": "Frauen"})
    return long.pivot_table("available", "age", ["sex", "status"], "sum")


def test_the_error_shows_the_lines_that_read_a_table_of_singles(tmp_path):
    study = entry(tmp_path, "Tafel 1\n" + by_status().to_csv(sep=";"), MARRIAGES)
    (lines,) = shown_entries(refusal(study, "singles.csv looks like a cross-table"))
    assert "differ in level1" in warnings(read_checked(study | lines))[0]
    lines["singles"]["where"] = {"level1": ["ledig", "verwitwet"]}
    found = read_checked(study | lines)
    assert_same(found, read(tmp_path, SINGLES, MARRIAGES))
    assert not warnings(found)


@pytest.mark.parametrize("trait", [{"age": [20, 21, 22]}, {"kor": AGES}, {"faith": list("ABC")}])
def test_the_error_names_the_traits_and_shows_both_ways_round(tmp_path, trait):
    singles, marriages = made_up(**trait)
    table = marriages.assign(year=2031).pivot_table("marriages", *marriages.columns[:2], "sum")
    text = ",Second spouse,,\n" + table.rename_axis(None).to_csv()
    study = entry(tmp_path, singles, text)
    his, hers = shown_entries(refusal(study, "looks like a cross-table"))
    assert matrix_of(study | his) == table.to_numpy().tolist()
    assert matrix_of(study | hers) == table.to_numpy().T.tolist()


@pytest.mark.parametrize("levels", [(["husband_age"], ["wife_age", "year"]), ([0, 1], ["year"])])
def test_the_error_finds_the_years_at_any_level(tmp_path, levels):
    years = pd.concat(made_up(year, age=AGES)[1].assign(year=year) for year in (2030, 2031))
    side = [years.columns[n] if isinstance(n, int) else n for n in levels[0]]
    table = years.pivot_table("marriages", side, levels[1], "sum")
    table = table.rename_axis(index=[None] * len(side), columns=[None] * len(levels[1]))
    study = entry(tmp_path, SINGLES, table.to_csv())
    lines = shown_entries(refusal(study, "looks like a cross-table"))[0]
    lines["marriages"]["where"] = {"year": 2031}
    assert (
        matrix_of(study | lines)
        == made_up(2031, age=AGES)[1].marriages.to_numpy().reshape(3, 3).tolist()
    )


def test_a_long_table_gets_no_advice_on_shapes(tmp_path):
    singles = SINGLES.assign(counterfactual=SINGLES.available).rename(columns={"age": "Alter"})
    assert "looks like" not in refusal(entry(tmp_path, singles, MARRIAGES), "no column 'age'")


@pytest.mark.parametrize("as_matrix", [False, True])
def test_sheets_as_markets(tmp_path, as_matrix):
    years = {year: made_up(year, age=AGES) for year in (2010, 2019)}
    singles, marriages = (
        pd.concat(tables[i].assign(year=year) for year, tables in years.items()) for i in (0, 1)
    )
    pages = {str(year): tables[1] for year, tables in years.items()}
    if as_matrix:
        pages = {name: t.pivot_table("marriages", *t.columns[:2]) for name, t in pages.items()}
    by = {"markets": {"by": ["year"]}}
    expected = read(tmp_path, singles, marriages, **by)
    study = entry(tmp_path, singles, book(**pages), keys=MATRIX if as_matrix else {}, **by)
    _, every = remedies(study, refusal(study, "sheets 2010, 2019 all hold"))
    assert_same(read_checked(every), expected)
    pages["2019"].iloc[1, -1] = -4
    entry(tmp_path, singles, book(**pages))
    refusal(every, "sheet 2019, row 3(, cell D3)?: marriages is '-4'")


def test_sheets_with_other_columns_are_refused(tmp_path):
    given = book(a=MARRIAGES.assign(husband_job=1), b=MARRIAGES)
    keys = {"sheets": {"year": {"1": "a", "2": "b"}}}
    refusal(entry(tmp_path, SINGLES, given, keys=keys), "sheet b: .* column 'husband_job'")


def test_a_sheet_for_each_sex(tmp_path):
    men, women = (SINGLES[SINGLES.sex == sex].drop(columns="sex") for sex in ("male", "female"))
    options = {"sheets": {"sex": {"female": "K", "male": "M"}}}
    found = read(tmp_path, book(M=men, K=women), MARRIAGES, options)
    assert_same(found, read(tmp_path, SINGLES, MARRIAGES))


def test_registers_of_marriages_and_of_persons(tmp_path):
    tables = made_up(scale=0.05, age=AGES)
    rows = [t.loc[t.index.repeat(t.iloc[:, -1])].iloc[:, :-1].assign(office=7) for t in tables]
    study = entry(tmp_path, *rows)
    for count in ("available", "marriages"):
        message = refusal(study, f"needs a column '{count}'.* register")
        study = remedies(study, message.splitlines()[-1])[-1]
    found = read_checked(study)
    assert found.tables.singles.available.tolist() == tables[0].available.tolist()
    assert found.tables.marriages.marriages.tolist() == tables[1].marriages.tolist()
    assert found.tables.marriages.weight_squares.tolist() == tables[1].marriages.tolist()
    assert len(found.of_persons) == 2 and not warnings(found)
    refusal(entry(tmp_path, *tables, keys={"count": "rows"}), "but it has a column 'marriages'")


def test_the_error_shows_the_lines_that_read_a_register(tmp_path):
    study = entry(tmp_path, SINGLES, "MES;EDAD_EL;EDAD_ELLA\n1;31;22\n2;31;22\n3;26;22")
    his, hers = shown_entries(refusal(study, "looks like a register"))
    assert matrix_of(study | his) == [[0, 0, 0], [1, 0, 0], [2, 0, 0]]
    assert matrix_of(study | hers) == [[0, 1, 2], [0, 0, 0], [0, 0, 0]]


def test_the_error_shows_a_level_that_the_config_lacks(tmp_path):
    rows = (row.replace(",", ",9,").replace(",9,", ",", 1) + ",9" for row in FIRST.splitlines())
    text = ",20-24,,25-29,,30+,\n,N,%,N,%,N,%\n" + "\n".join(rows)
    study = entry(tmp_path, SINGLES, text, keys=MATRIX)
    lines = shown_entries(refusal(study, "and have 2 level"))[0]
    lines["marriages"]["where"] = {"level1": "N"}
    assert matrix_of(study | lines) == COUNTS


def test_counts_that_equal_the_header_are_counts(tmp_path):
    text, singles = "age,20,21,22\n20,20,21,22\n21,1,2,3\n22,4,5,6", made_up(age=[20, 21, 22])[0]
    assert read(tmp_path, singles, text, keys=MATRIX).tables.matrix().sum() == 84


def test_a_range_picks_a_later_block(tmp_path):
    keys = {"matrix": MATRIX["matrix"] | {"cells": "B7:D9"}}
    text = f"{HEADER}\n{FIRST}\n\n{HEADER}\n{FIRST}"
    assert read(tmp_path, SINGLES, text, keys=keys).tables.matrix().tolist() == COUNTS


def test_a_level_too_many_does_not_swallow_a_column(tmp_path):
    keys = {"table": {"side": ["husband_age", "x"], "top": ["wife_age"]}, "ignore": ["x"]}
    refusal(entry(tmp_path, SINGLES, f"{HEADER}\n{FIRST}", keys=keys), "and have 1 level")


def test_labels_may_repeat_in_rows_that_are_left_out(tmp_path):
    shares = HEADER + "".join(f"\n{row}\n%,33.3,33.3,33.3" for row in FIRST.splitlines())
    found = read(tmp_path, SINGLES, shares, keys=MATRIX | {"where": {"age": {"not": "%"}}})
    assert found.tables.matrix().tolist() == COUNTS
    parts = FIRST.replace("30+,1,7,60", "Sum,60,60,30\n30+,1,7,60\nSum,1,7,60")
    found = read(tmp_path, SINGLES, f"{HEADER}\n{parts}", keys=MATRIX)
    assert found.tables.matrix().tolist() == COUNTS


def test_sheets_with_a_column_for_each_sex_and_of_registers(tmp_path):
    def book(**sheets):
        with pd.ExcelWriter(buffer := io.BytesIO(), engine="openpyxl") as writer:
            for name, columns in sheets.items():
                pd.DataFrame(columns).to_excel(writer, sheet_name=name, index=False)
        return buffer.getvalue()

    people = {"age": ["20-24", "25-29"], "men": [90, 80], "women": [70, 60]}
    couples = {"husband_age": [22, 27], "wife_age": [23, 23]}
    sheets = {"sheets": {"jaartal": {"2018": "a", "2019": "b"}}}
    files = book(a=people, b=people | {"men": [9, 8]}), book(a=couples, b=couples)
    study = entry(tmp_path, *files, sheets, sheets | {"count": "rows"})
    found = read_checked(study | {"markets": {"by": ["jaartal"]}})
    assert found.tables.singles["available"].tolist() == [90, 80, 70, 60, 9, 8, 70, 60]
    assert not warnings(found)
    assert sum("differ in jaartal" in warning for warning in warnings(read_checked(study))) == 2
    study["marriages"]["sheets"] = {"jaartal": {"2018": "a", "2019": "A"}}
    refusal(study, "names the sheet 'A' twice")
