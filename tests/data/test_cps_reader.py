import gzip

import pytest

from data.handmade import as_csv, extract
from marriage.errors import InputError
from marriage.sources.us1987.cps import count_singles
from marriage.sources.us1987.states import FIPS, NCHS, REPORTING_EDUCATION
from marriage.sources.us1987.type_grid import TypeGrid

WIDTHS = {"EDUC": 3, "CPSID": 4, "MONTH": 2, "WTFINL": 14, "SEX": 1, "ASECFLAG": 1}
WIDTHS |= {"AGE": 2, "YEAR": 4, "MARST": 1, "STATEFIP": 2}
MAN = {"YEAR": 1986, "CPSID": 1, "ASECFLAG": " ", "STATEFIP": 6, "AGE": 30, "SEX": 1}
MAN |= {"MARST": 6, "EDUC": 72, "WTFINL": 1000_0000}


@pytest.fixture
def count(tmp_path, settings):
    """Count a man and a woman in each of two months, and the `others` in both."""
    settings |= {"states": ["CA"], "cps_months": [1, 2]}

    def run(*others, widths=WIDTHS, edit=lambda codebook: codebook, csv=None):
        rows = [MAN | {"MONTH": m} | other for m in (1, 2) for other in ({}, {"SEX": 2}, *others)]
        codebook, data = extract(tmp_path, "cps", widths, {"WTFINL": 4}, rows)
        if csv:
            codebook, data = as_csv(codebook, data, {"WTFINL": 4}, rows)
            data.write_bytes(csv(gzip.decompress(data.read_bytes())))
        codebook.write_text(edit(codebook.read_text()))
        singles, report = count_singles(codebook, data, TypeGrid(settings), settings)
        return singles.set_index(["sex", "age", "education"]), report

    return run


def test_months_are_averaged_and_weights_squared_as_they_enter(count):
    singles, report = count({"WTFINL": 500_5000, "MARST": 7})
    assert len(singles) == 2 * 173
    assert singles.loc["male", 30, "HS"].tolist() == [1500.5, 4, 2 * (500**2 + 250.25**2)]
    assert singles["available"].sum() == report.flow[-1]["weight_left"] == 2500.5
    assert not report.synthetic


def test_education_is_grouped_by_completed_years(count):
    groups = {2: "HS", 60: "HS", 73: "HS", 80: "Col", 110: "Col", 111: "Col", 120: "GS", 122: "GS"}
    singles, _ = count(*({"EDUC": code, "AGE": 40 + i} for i, code in enumerate(groups)))
    found = singles.query("age >= 40 and available > 0").index.get_level_values("education")
    assert found.tolist() == list(groups.values())


def test_each_dropped_record_is_in_the_flow_once(count):
    _, report = count(
        {"YEAR": 1985},
        {"STATEFIP": 48, "AGE": 5},
        *({"AGE": age} for age in (15, 76)),
        *({"MARST": code} for code in (1, 2, 9)),
        {"SEX": 9},
        {"WTFINL": 0},
        *({"EDUC": code} for code in (0, 1, 999)),
        {"EDUC": 121, "AGE": 22},
    )
    assert [row["records_dropped"] for row in report.flow] == [0, 2, 2, 4, 6, 2, 2, 6, 2]
    assert [row["weight_dropped"] / 1000 for row in report.flow] == [0, 1, 1, 2, 3, 1, 0, 3, 1]
    assert report.flow[-1]["records_left"] == 4
    assert report.notes[-1].startswith("Warning: No CPS record has MARST 3")
    assert "lacks some of the paper's states, so the table cannot decide" in report.notes[-1]


def test_types_follow_the_settings(count, settings):
    settings |= {"ages": [29, 30], "education": {"Less": 0, "HS": 12, "Col": 13, "GS": None}}
    singles, _ = count({"EDUC": 60}, {"EDUC": 125, "WTFINL": 7_0000})
    assert singles.query("sex == 'male'")["available"].tolist() == [0, 0, 0, 1000, 1000, 7]


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ({"EDUC": 74}, r"cps_00007\.dat, line 3: EDUC \(columns 1-3\) is ' 74'"),
        ({"MARST": 8}, "MARST .* is '8', which is not a known code"),
        ({"SEX": 3}, "SEX .* is '3'"),
        ({"STATEFIP": 3}, "STATEFIP .* is ' 3'"),
        ({"WTFINL": ""}, "WTFINL .* not a number"),
        ({"ASECFLAG": 1}, "holds the ASEC"),
        ({"MONTH": 2}, "month . weighs"),
    ],
)
def test_a_bad_record_is_refused(count, other, message):
    with pytest.raises(InputError, match=message):
        count(other)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"cps_months": [1, 2, 3]}, r"months \[3\] of 1986"),
        ({"cps_year": 1987}, r"months \[1, 2\] of 1987"),
        ({"states": ["CA", "WY"]}, "nobody in WY"),
        ({"single_statuses": [4]}, "no male single"),
        ({"ages": [75, 16]}, r"us1987\.ages"),
        ({"education": {"HS": 0, "Col": 13, "GS": 13}}, r"us1987\.education"),
        ({"youngest": {"Grad": 23}}, "Grad is not one of"),
    ],
)
def test_settings_that_the_extract_cannot_meet(count, settings, change, message):
    settings |= change
    with pytest.raises(InputError, match=message):
        count()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("</codeBook>", "", "not a whole IPUMS DDI codebook"),
        ('abbr="cps"', 'abbr="usa"', "is from IPUMS USA"),
        ("fixed length fields", "comma delimited", "comma delimited"),
        ('"MARST"', '"RACE"', "lacks MARST"),
    ],
)
def test_a_wrong_codebook_is_refused(count, old, new, message):
    with pytest.raises(InputError, match=rf"cps_00007\.xml.*{message}"):
        count(edit=lambda text: text.replace(old, new))


def test_a_selection_of_cases_is_pointed_out(count):
    note = "<labl>AGE</labl><notes>Case selection: 30</notes>"
    _, report = count(edit=lambda text: text.replace("<labl>AGE</labl>", note))
    assert "only some cases of AGE" in report.notes[0]


def test_state_codes_are_the_published_ones():
    published = {"CA": (5, 6), "CT": (7, 9), "HI": (12, 15), "IL": (14, 17), "KS": (17, 20)}
    published |= {"MS": (25, 28), "NE": (28, 31), "NY": (33, 36), "RI": (40, 44), "TN": (43, 47)}
    published |= {"VA": (47, 51), "WI": (50, 55), "WY": (51, 56)}
    assert {state: (NCHS[state][-1], FIPS[state]) for state in published} == published


@pytest.mark.parametrize(
    "form", [gzip.compress, bytes, lambda text: b"\xef\xbb\xbf" + text.replace(b"\n", b"\r\n")]
)
def test_an_extract_ordered_as_csv_gives_the_same_tables(count, form):
    others = [{"WTFINL": 1475_5900 + 1237 * i, "AGE": 16 + i, "ASECFLAG": 2} for i in range(60)]
    others += [{"WTFINL": 0}, {"WTFINL": 1}, {"WTFINL": -618_3300}, {"EDUC": 2}, {"MARST": 1}]
    (fixed, its_report), (singles, report) = count(*others), count(*others, csv=form)
    assert singles.equals(fixed) and report.flow == its_report.flow
    assert "2 singles have a negative weight" in report.notes[0]
    assert singles.loc[("male", 30, "HS"), "available"] == pytest.approx(
        1000 + 1477.3218 + 1000.0001 - 618.33
    )


@pytest.mark.parametrize(
    ("other", "form", "message"),
    [
        ({"EDUC": 74}, bytes, r"cps_00007\.csv\.gz, line 4: EDUC is '74'"),
        ({"AGE": 30.5}, bytes, "line 4: AGE is '30.5'"),
        ({"SEX": "Male"}, bytes, "SEX is 'Male'"),
        ({"WTFINL": ""}, bytes, "WTFINL is '', which is not a number"),
        ({"WTFINL": -5_0000, "AGE": 40}, bytes, "male, 40, HS sum to -5.0"),
        ({"ASECFLAG": 1}, bytes, "holds the ASEC"),
        ({}, lambda text: text[:-9], "line 7: the record has 8 values, not 10"),
        ({}, lambda text: gzip.compress(text)[:-9], "cut off or damaged"),
        ({}, lambda text: text.replace(b"MARST", b"RACE"), "line 1: .* lacks MARST"),
        ({}, lambda text: text.splitlines()[0], "holds no records"),
    ],
)
def test_a_bad_csv_extract_is_refused(count, other, form, message):
    with pytest.raises(InputError, match=message):
        count(other, csv=form)


@pytest.mark.parametrize(
    ("share_of_table", "chosen", "verdict", "warns"),
    [
        ((1.0, 0.1), [3, 4, 5, 6, 7], "MARST 3 to 7 matches Table 1, and is", False),
        ((0.9, 0.1), [3, 4, 5, 6, 7], "2 to 7 matches Table 1. The config key", True),
        ((0.9, 0.1), [2, 4, 5, 6, 7], "MARST 2 to 7 matches Table 1, and is", False),
        ((1.0, 0.1), [2, 3, 4, 5, 6, 7], "set it to [3, 4, 5, 6, 7]", True),
        ((0.95, 0.1), [3, 4, 5, 6, 7], "Neither matches", True),
    ],
)
def test_both_definitions_of_single_are_compared_with_table_1(
    count, settings, share_of_table, chosen, verdict, warns
):
    settings["single_statuses"] = chosen
    people = [
        {"STATEFIP": FIPS[state], "SEX": sex, "MARST": code, "WTFINL": round(1e4 * share * n / 22)}
        for state in REPORTING_EDUCATION
        for sex, n in ((1, 13.88e6), (2, 15.94e6))
        for code, share in zip((6, 2), share_of_table, strict=True)
    ]
    note = count(*people)[1].notes[-1]
    assert verdict in note and note.startswith("Warning") == warns
    for name, share in (("3 to 7", share_of_table[0]), ("2 to 7", sum(share_of_table))):
        assert f"{name} gives {share * 13.88e6 + 1000:,.0f} men ({share - 1:+.1%})" in note
