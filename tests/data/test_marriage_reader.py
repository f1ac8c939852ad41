import pandas as pd
import pytest

from data.handmade import archive, certificate
from marriage.common.errors import InputError
from marriage.sources.us1987.nchs import count_marriages
from marriage.sources.us1987.type_grid import TypeGrid

GROOM, BRIDE = (30, 12), (28, 16)
CELL = (30, "HS", 28, "Col")


@pytest.fixture
def count(tmp_path, settings):
    """Count one marriage in each of two states and years, and the `others` in 1987."""
    settings |= {"states": ["CA", "NY"], "ages": [20, 31], "marriage_totals": {}}
    settings["columns"] |= {"groom_education": 90, "bride_education": 95}

    def run(*others, available=()):
        paths = []
        for year in (1987, 1988):
            lines = [certificate(GROOM, BRIDE, year=year, state=state) for state in (5, 33)]
            lines += others if year == 1987 else []
            paths.append(archive(tmp_path / f"marr{year % 100}.zip", lines))
        grid = TypeGrid(settings)
        singles = pd.concat([grid.types.assign(sex=sex) for sex in ("male", "female")])
        keys = zip(singles["sex"], singles["age"], singles["education"], strict=True)
        singles = singles.assign(available=[dict(available).get(k, 1e4) for k in keys], records=1)
        table, report = count_marriages(paths, singles, grid, settings)
        return table.set_index(list(table)[:4]).query("records > 0"), report

    return run


@pytest.mark.parametrize(("combine", "years"), [("mean", 2), ("sum", 1)])
def test_years_are_combined_and_weights_squared_as_they_enter(count, settings, combine, years):
    settings["combine_years"] = combine
    cells, report = count(
        certificate(GROOM, BRIDE, weight=20, state=32), certificate((23, 17), (31, 13), weight=5)
    )
    assert cells.loc[CELL].tolist() == [24 / years, 5, 404 / years**2]
    assert cells.loc[(23, "GS", 31, "Col")].tolist() == [5 / years, 1, 25 / years**2]
    assert len(cells) == 2
    assert not report.synthetic


def test_each_dropped_record_is_in_the_flow_once(count):
    cells, report = count(
        certificate((30, "&&"), BRIDE, state=6),
        certificate((99, 12), BRIDE),
        *(certificate(GROOM, (age, 12)) for age in (19, 32)),
        *(certificate(GROOM, (28, code)) for code in (88, 99, "  ")),
        certificate((22, 17), BRIDE, weight=10),
        certificate(GROOM, (20, 13), weight=2),
        available={("female", 20, "Col"): 0},
    )
    assert [row["records_dropped"] for row in report.flow] == [0, 1, 1, 2, 3, 1, 1]
    assert [2 * row["weight_dropped"] for row in report.flow] == [0, 1, 1, 2, 3, 10, 2]
    assert cells["marriages"].sum() == report.flow[-1]["weight_left"] == 2
    assert "female, 20, Col" in report.notes[-1]


def test_more_marriages_than_singles_names_the_type(count):
    with pytest.raises(InputError, match=r"female, 28, Col has 2 marriages but only 1 singles"):
        count(available={("female", 28, "Col"): 1})


@pytest.mark.parametrize(
    ("line", "message"),
    [
        (certificate(GROOM, BRIDE, year=1986), r"marr87\.zip, line 3: year \(column 1\) is '6'"),
        (certificate(GROOM, BRIDE, weight=3), r"weight \(columns 18-20\) is '003'"),
        (certificate(GROOM, BRIDE, state=56), "state .* is '56'"),
        (certificate(GROOM, (28, 55)), r"bride_education .* is '55'.*education_not_stated"),
        (certificate(GROOM, BRIDE)[:139], "line 3: the record has 139 characters, not 140"),
        (certificate(GROOM, BRIDE).replace("305", "307"), "1 of 6 ages are not in their age group"),
    ],
    ids=["year", "weight", "state", "education", "length", "age group"],
)
def test_a_bad_record_is_refused(count, line, message):
    with pytest.raises(InputError, match=message):
        count(line)


def test_trailing_blanks_may_differ_on_request(count, settings):
    settings["pad_records"] = True
    cells, _ = count(certificate(GROOM, BRIDE).rstrip(), certificate(GROOM, BRIDE) + "  ")
    assert cells.loc[CELL, "records"] == 6


def test_the_yearly_total_is_checked(count, settings):
    many = [certificate(GROOM, BRIDE, weight=20)] * 10
    settings["marriage_totals"] = {"marr87": 202}
    assert "weigh 202, the known total" in count(*many)[1].notes[0]
    settings["marriage_totals"] = {"marr87": 203}
    assert count(*many)[1].notes[0].startswith("Warning")
    with pytest.raises(InputError, match=r"weigh 182, but the known total is 203"):
        count(*many[1:])


def test_states_that_do_not_report_education(count, settings):
    _, report = count(certificate(GROOM, (28, 99)))
    assert any("only part of the marriages in CA (50%)" in note for note in report.notes)
    settings["states"] = ["CA", "CO", "TX"]
    with pytest.raises(InputError, match=r"in CO, TX\. Remove"):
        count(certificate((30, "  "), (28, "  "), state=6))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"bride_education": None}, "give both"),
        ({"bride_education": 91}, "overlaps"),
        ({"bride_education": 140}, "beyond the record"),
    ],
)
def test_impossible_columns_are_refused(count, settings, columns, message):
    settings["columns"] |= columns
    with pytest.raises(InputError, match=message):
        count()
