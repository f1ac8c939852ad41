"""A cross-table, however it is laid out and saved, gives the tidy tables' market."""

import io

import openpyxl
import pandas as pd
import pytest

from markets.sample import (
    assert_same,
    entry,
    made_up,
    read,
    read_checked,
    refusal,
    shown_entries,
    warnings,
)
from marriage.errors import InputError

AGES = ["20-24", "25-29", "30-34"]
PLAIN = {"matrix": {"rows": "husband", "traits": ["age"]}}
NESTED = {"matrix": {"rows": "wife", "traits": ["faith", "age"]}}


def wide(marriages, traits=("age",), rows="husband", **options):
    spouses = ["husband", "wife"][:: 1 if rows == "husband" else -1]
    index, columns = ([f"{spouse}_{trait}" for trait in traits] for spouse in spouses)
    return marriages.pivot_table("marriages", index, columns, "sum", **options)


def workbook(table, **options):
    buffer = io.BytesIO()
    table.to_excel(buffer, **options)
    return buffer.getvalue()


def parquet(table):
    return table.rename(columns=str, index=str).to_parquet()


WAYS = {
    "plain": lambda table: table.to_csv(),
    "no corner": lambda table: table.to_csv(index_label=False, sep=" "),
    "title": lambda table: f"Table 7\nYear;2019\n\n{table.to_csv(sep=';')}\nSource: x;2020\n1) y",
    "spanning titles": lambda table: (
        ",,Wife,,\n"
        + "".join(
            f"{'Husband' if number == 1 else ''},{line}\n"
            for number, line in enumerate(table.rename_axis(None).to_csv().splitlines())
        )
    ),
    "thousands": lambda table: table.map("{:,}".format).to_csv(sep="\t"),
    "xlsx": lambda table: workbook(table, startrow=3, startcol=2),
    "Parquet": parquet,
}


@pytest.mark.parametrize("way", WAYS)
@pytest.mark.parametrize("ages", [AGES, [20, 21, 22]])
def test_a_plain_layout_needs_no_cells(tmp_path, way, ages):
    singles, marriages = made_up(age=ages)
    given = WAYS[way](wide(marriages, margins=True, margins_name="Summa"))
    keys = PLAIN | ({"decimal": "point"} if way == "thousands" else {})
    assert_same(read(tmp_path, singles, given, keys=keys), read(tmp_path, singles, marriages))


@pytest.mark.parametrize("margins", [False, True])
@pytest.mark.parametrize("save", [workbook, pd.DataFrame.to_csv])
def test_nested_headers_merged_or_repeated(tmp_path, save, margins):
    singles, marriages = made_up(faith=["A", "B"], age=AGES)
    table = wide(marriages, ["faith", "age"], "wife", margins=margins, margins_name="Σ")
    found = read(tmp_path, singles, save(table), keys=NESTED)
    assert_same(found, read(tmp_path, singles, marriages))


def test_a_total_labelled_at_the_inner_level_alone(tmp_path):
    singles, marriages = made_up(faith=["A", "B"], age=AGES)
    table = wide(marriages, ["faith", "age"], "wife", margins=True)
    for axis in (0, 1):
        table = table.set_axis(
            pd.MultiIndex.from_tuples([*table.axes[axis][:-1], ("", "Σ")]), axis=axis
        )
    found = read(tmp_path, singles, workbook(table), keys=NESTED)
    assert_same(found, read(tmp_path, singles, marriages))


def with_margins(singles, marriages, stayed=False):
    table = wide(marriages)
    men, women = singles.available.to_numpy().reshape(2, -1)
    beside, below = men - stayed * table.sum(axis=1), women - stayed * table.sum()
    table["People"] = beside
    table.loc["People"] = below
    return table


@pytest.mark.parametrize("margins", ["available", "single"])
@pytest.mark.parametrize("cells", [{}, {"cells": "D6:F8"}])
def test_the_singles_from_the_margins(tmp_path, margins, cells):
    tables = made_up(age=AGES)
    book = workbook(with_margins(*tables, margins == "single"), startrow=4, startcol=2)
    keys = {"matrix": PLAIN["matrix"] | cells}
    assert_same(read(tmp_path, None, book, {"margins": margins}, keys), read(tmp_path, *tables))


def test_margins_that_are_totals_are_refused(tmp_path):
    given = wide(made_up(age=AGES)[1], margins=True).to_csv()
    for margins, message in {
        "available": "all its men",
        "single": "totals of the marriages",
    }.items():
        with pytest.raises(InputError, match=message):
            read(tmp_path, None, given, {"margins": margins}, PLAIN)


def test_where_and_recode_reach_the_margins(tmp_path):
    singles, marriages = made_up(age=AGES)
    keys = {"where": {"wife_age": {"to": 29}}, "recode": {"age": {"20-24": "under 25"}}}
    keys["recode"]["marriages"] = {"..": 0}
    given = with_margins(singles, marriages).to_csv()
    tables = read(tmp_path, None, given, {"margins": "available"}, PLAIN | keys).tables
    assert tables.singles.age.tolist() == ["under 25", *AGES[1:], "under 25", "25-29"]
    assert tables.singles.available.tolist() == singles.available[:5].tolist()
    assert tables.matrix().tolist() == wide(marriages).to_numpy()[:, :2].tolist()


@pytest.mark.parametrize("axis", [0, 1])
def test_matrices_stacked_by_year(tmp_path, axis):
    years = {year: made_up(year, age=AGES) for year in (2010, 2020)}
    blocks = {
        year: with_margins(*tables).rename_axis(index="age", columns="age")
        for year, tables in years.items()
    }
    given, margins = (
        workbook(pd.concat(blocks, axis=axis, names=["year"])),
        {"margins": "available"},
    )
    stacked = [pd.concat(t[i].assign(year=year) for year, t in years.items()) for i in (0, 1)]
    by = {"markets": {"by": ["year"]}}
    assert_same(read(tmp_path, None, given, margins, PLAIN, **by), read(tmp_path, *stacked, **by))
    picked = read(tmp_path, None, given, margins, PLAIN | {"where": {"year": 2020}})
    assert_same(picked, read(tmp_path, *years[2020]))
    assert "differ in year (2010, 2020)" in warnings(read(tmp_path, None, given, margins, PLAIN))[0]


def test_a_sheet_among_others_with_empty_cells_and_dashes(tmp_path):
    singles, marriages = made_up(age=AGES)
    marriages.loc[[2, 6], "marriages"] = 0
    book = openpyxl.load_workbook(io.BytesIO(workbook(wide(marriages))))
    book.active["D2"], book.active["B4"] = None, "–"
    people = book.create_sheet("People", 0)
    for row in [list(singles), *singles.to_numpy().tolist()]:
        people.append(row)
    book.save(buffer := io.BytesIO())
    found = read(tmp_path, buffer.getvalue(), buffer.getvalue(), keys=PLAIN)
    assert_same(found, read(tmp_path, singles, marriages))


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        ("A2:D4", "headers for husband_age to their left"),
        ("B2:F9", "ends at D4"),
        ("D4:B2", "top left"),
    ],
)
def test_a_wrong_range(tmp_path, cells, message):
    singles, marriages = made_up(age=AGES)
    with pytest.raises(InputError, match=message):
        read(
            tmp_path,
            singles,
            wide(marriages).to_csv(),
            keys={"matrix": PLAIN["matrix"] | {"cells": cells}},
        )


def test_the_error_shows_the_lines_that_read_a_matrix(tmp_path):
    singles, marriages = made_up(age=AGES)
    given = "Marriages\n" + wide(marriages, rows="wife").to_csv(index_label="Bride / groom")
    study = entry(tmp_path, singles, given)
    (lines,) = shown_entries(refusal(study, "looks like a cross-table"))
    assert_same(read_checked(study | lines), read(tmp_path, singles, marriages))


def test_counts_do_not_pass_for_labels(tmp_path):
    given = (
        ",Total,a,b,c,All\na,60,30,20,10,900\nb,75,5,60,10,800\nc,45,5,10,30,700\nAll,,500,600,700"
    )
    keys = {"matrix": PLAIN["matrix"] | {"cells": "C2:E4"}}
    with pytest.raises(InputError, match="look like counts: 60, 75, 45"):
        read(tmp_path, None, given, {"margins": "available"}, keys)


def test_margins_beyond_an_empty_line_and_none_at_all(tmp_path):
    keys, margins = {"matrix": PLAIN["matrix"] | {"cells": "B2:C3"}}, {"margins": "single"}
    given = ",20,25,,Left\n20,3,1,,50\n25,2,4,,60\n\nLeft,70,80"
    found = read(tmp_path, None, given, margins, keys)
    assert found.tables.singles.available.tolist() == [54, 66, 75, 85]
    with pytest.raises(InputError, match="no margins to the right of the cells B2:C3"):
        read(tmp_path, None, ",20,25,\n20,3,1,\n25,2,4,\n,,,\nSource: x", margins, keys)
    with pytest.raises(InputError, match="'30-34', is no margin"):
        read(tmp_path, None, wide(made_up(age=AGES)[1]).to_csv(), margins, PLAIN)
