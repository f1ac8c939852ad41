import re

import pandas as pd
import pytest

from data.handmade import archive, certificate
from marriage.errors import InputError
from marriage.sources.us1987.nchs import count_marriages
from marriage.sources.us1987.type_grid import TypeGrid

GROOM, BRIDE = (30, 12), (28, 16)
CELL = (30, "HS", 28, "Col")


@pytest.fixture
def count(tmp_path, settings):
    """Count one marriage in each of two states and years, and the `others` in 1987."""
    settings |= {"states": ["CA", "NY"], "ages": [20, 31], "marriage_totals": {}}
    settings["columns"] |= {"groom_education": 90, "bride_education": 95}

    def run(*others, available=(), in_1988=()):
        paths = []
        for year in (1987, 1988):
            lines = [certificate(GROOM, BRIDE, year=year, state=state) for state in (5, 33)]
            lines += others if year == 1987 else in_1988
            paths.append(archive(tmp_path / f"marr{year % 100}.zip", lines))
        grid = TypeGrid(settings)
        singles = pd.concat([grid.types.assign(sex=sex) for sex in ("male", "female")])
        singles = singles[["sex", "age", "education"]]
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
        certificate(GROOM, BRIDE, state=44, weight=5),
        certificate((30, "&&"), BRIDE, state=6),
        certificate((99, 12), BRIDE),
        *(certificate(GROOM, (age, 12)) for age in (19, 32)),
        *(certificate(GROOM, (28, code)) for code in (88, 99, "  ")),
        certificate((22, 17), BRIDE, weight=10),
        certificate(GROOM, (20, 13), weight=2),
        available={("female", 20, "Col"): 0},
    )
    assert [row["records_dropped"] for row in report.flow] == [0, 1, 1, 1, 2, 3, 1, 1]
    assert [2 * row["weight_dropped"] for row in report.flow] == [0, 5, 1, 1, 2, 3, 10, 2]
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
        (
            certificate(GROOM, BRIDE).replace("305", "307"),
            r"groom_age_group .* is '7'.* Of 3 records, 1 fail",
        ),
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
    with pytest.raises(InputError, match=r"in CO, TX \(CO, code 6: 0 marriages, 0% with.*Remove"):
        count(certificate((30, "  "), (28, "  "), state=6))
    settings["ignore_checks"] = ["state_education"]
    assert "ignore_checks accepts this" in count()[1].notes[-1]


MARKED = {79: "2"}
NEW_YORK = [certificate(GROOM, BRIDE, state=33, weight=20)] * 5
ELSEWHERE = certificate(GROOM, BRIDE, state=32, weight=20)


@pytest.mark.parametrize(
    ("lines", "counted", "note"),
    [
        ([ELSEWHERE] * 6, 120, "taken for upstate New York"),
        ([ELSEWHERE], 0, "New Mexico, since it has only 20 marriages beside 101"),
        ([ELSEWHERE] * 6 + [certificate(GROOM, BRIDE, state=48)], 0, "other states .* WA"),
        ([certificate(GROOM, BRIDE, state=32, weight=20, extra=MARKED)] * 6, 0, r"NM \(32\)"),
        ([ELSEWHERE] * 6 + [certificate(GROOM, BRIDE, state=32, extra=MARKED)], 120, "1 records"),
        (
            [certificate(GROOM, BRIDE, year=1980, state=57, weight=3, extra=MARKED)],
            0,
            r"code \(57\)",
        ),
        # Column 79 holds something else.
        ([certificate(GROOM, BRIDE, extra=MARKED)], 1, "^marr87"),
        ([certificate(GROOM, BRIDE, state=7, extra=MARKED), *[ELSEWHERE] * 6], 120, "upstate"),
    ],
    ids=["large", "small", "with others", "marked", "both", "odd", "stray mark", "no mark"],
)
def test_states_outside_the_registration_area_are_left_out(count, lines, counted, note):
    cells, report = count(*NEW_YORK, *lines)
    assert 2 * cells["marriages"].sum() == 4 + 100 + counted
    assert re.search(note, " ".join(report.notes))


@pytest.mark.parametrize("total", [102, 122])
def test_the_known_total_may_count_the_states_outside_or_not(count, settings, total):
    settings["marriage_totals"] = {"marr87": total}
    assert any(f"{total}, the known total" in n for n in count(*NEW_YORK, ELSEWHERE)[1].notes)


@pytest.mark.parametrize(("total", "start"), [(2, "Without the territories"), (22, "marr87")])
def test_the_known_total_may_count_the_territories_or_not(count, settings, total, start):
    settings["marriage_totals"] = {"marr87": total}
    cells, report = count(certificate(GROOM, BRIDE, state=52, weight=20))
    assert report.notes[0].startswith(start) and f"weigh {total}, the known" in report.notes[0]
    assert cells["marriages"].sum() == 2


def test_a_sampling_weight_in_a_state_that_sent_every_record_is_a_warning(count):
    illinois, maine, new_york = 14, 20, 33
    weights = {illinois: 5, maine: 1, new_york: 10}
    later = [certificate(GROOM, BRIDE, year=1988, state=s, weight=w) for s, w in weights.items()]
    _, report = count(certificate(GROOM, BRIDE, state=maine, weight=5), in_1988=later)
    (warning,) = (note for note in report.notes if "weights other than 1" in note)
    assert warning.startswith("Warning: marr88.zip has weights other than 1 in IL, although")


@pytest.mark.parametrize(("codes", "many", "counted"), [([32, 33], 1, 20), ([33], 6, 0)])
def test_the_config_can_say_what_state_32_is(count, settings, codes, many, counted):
    settings["state_codes"] = {"NY": codes}
    assert 2 * count(*NEW_YORK, *[ELSEWHERE] * many)[0]["marriages"].sum() == 104 + counted


@pytest.mark.parametrize(
    ("check", "line", "found", "counted"),
    [
        ("year", certificate(GROOM, BRIDE, year=1986), "'7' in 2, '6' in 1", 1),
        ("state", certificate(GROOM, BRIDE, state=56), "'56' in 1", 0),
        ("weight", certificate(GROOM, BRIDE, weight=3), "'001' in 2, '003' in 1", 3),
        ("age", certificate(GROOM, BRIDE).replace("305", "--5"), "'30' in 2, '--' in 1", 0),
        ("age_group", certificate(GROOM, BRIDE).replace("305", "307"), "'5' in 2, '7' in 1", 1),
    ],
    ids=lambda value: value if str(value).isidentifier() else "",
)
def test_a_failed_check_shows_what_it_found_and_can_be_overridden(
    count, settings, check, line, found, counted
):
    with pytest.raises(InputError, match=rf"{found}.* add {check} to .* us1987\.ignore_checks"):
        count(line)
    settings["ignore_checks"] = [check]
    cells, report = count(line)
    assert 2 * cells["marriages"].sum() == 4 + counted
    assert report.notes[0].startswith("Warning") and found in report.notes[0]


def test_nchs_gets_its_credit_and_its_disclaimer(count):
    credit, disclaimer = count()[1].citations
    assert credit.startswith("National Center for Health Statistics")
    assert "conclusions are the author's, and not those of NCHS" in disclaimer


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
