import pandas as pd
import pytest

from data.handmade import as_csv, extract
from marriage.errors import InputError
from marriage.sources.us1987 import fixed_width
from marriage.sources.us1987.census import measure_eligibility

WIDTHS = {"YEAR": 4, "SERIAL": 8, "PERNUM": 4, "PERWT": 10, "POPLOC": 2, "MOMLOC": 2, "AGE": 3}
WIDTHS |= {"MARST": 1, "DISABWRK": 1, "LABFORCE": 1}
ADULT = {"YEAR": 1980, "PERWT": 100_00, "AGE": 50, "MARST": 1, "DISABWRK": 1, "LABFORCE": 2}
ADULT |= {"POPLOC": 0, "MOMLOC": 0}
# The father, the mother and the child's weight.
FAMILIES = [
    ({}, {}, 1),
    (None, {"MARST": 5}, 2),  # deceased
    (None, {"MARST": 4}, 4),
    ({"DISABWRK": 3, "LABFORCE": 1, "AGE": 70}, {}, 8),  # disabled, and not counted again
    ({"DISABWRK": 2}, {"DISABWRK": 3}, 16),
    ({"AGE": 62, "LABFORCE": 1}, None, 32),  # retired
    ({"AGE": 61, "LABFORCE": 1}, {}, 64),
    ({"AGE": 70, "MARST": 5}, None, 128),
    (None, None, 256),
]


def people(ages=(18, 19, 20, 21)):
    rows = []
    for serial, (age, (father, mother, weight)) in enumerate(
        (a, f) for a in ages for f in FAMILIES
    ):
        parents = {k: v for k, v in {"MOMLOC": mother, "POPLOC": father}.items() if v is not None}
        child = {"AGE": age, "PERWT": 100 * weight} | {k: n for n, k in enumerate(parents, 2)}
        for number, member in enumerate([child, *parents.values()], 1):
            rows.append(ADULT | member | {"SERIAL": serial, "PERNUM": number})
    return rows


def measure(folder, rows, settings):
    return measure_eligibility(*extract(folder, "usa", WIDTHS, {"PERWT": 2}, rows), settings)


@pytest.mark.parametrize("block", [1, 2, 5, 1000])
def test_shares_by_hand_wherever_blocks_cut_households(tmp_path, settings, monkeypatch, block):
    monkeypatch.setattr(fixed_width, "BLOCK_RECORDS", block + 1)
    table, report = measure(tmp_path, people(), settings)
    assert table["age"].tolist() == [18, 19, 20, 21]
    for row in table[["rho", "deceased", "disabled", "retired"]].to_numpy():
        assert 255 * row == pytest.approx([42, 2, 8, 32])
    assert report.flow[-1]["weight_dropped"] == 4 * 256


def test_the_retirement_age_is_a_setting(tmp_path, settings):
    table, _ = measure(tmp_path, people(), settings | {"retirement_age": 60})
    assert table["retired"][0] == pytest.approx(96 / 255)


def test_an_extract_without_the_parents_is_refused(tmp_path, settings):
    with pytest.raises(InputError, match=r"line 1: MOMLOC.*everyone in their households"):
        measure(tmp_path, [row for row in people() if row["AGE"] < 22], settings)


def test_a_missing_age_is_refused(tmp_path, settings):
    with pytest.raises(InputError, match=r"nobody aged 21.*aid\.rho"):
        measure(tmp_path, people([18, 19, 20]), settings)


def test_an_unknown_code_is_named(tmp_path, settings):
    rows = people()
    rows[40]["DISABWRK"] = 7
    with pytest.raises(InputError, match=r"usa_00007\.dat, line 41: DISABWRK .* is '7'"):
        measure(tmp_path, rows, settings)


def test_an_extract_ordered_as_csv_gives_the_same_shares(tmp_path, settings, monkeypatch):
    monkeypatch.setattr(fixed_width, "BLOCK_RECORDS", 7)
    rows = [row | {"PERWT": row["PERWT"] + 7} for row in people()]
    files = extract(tmp_path, "usa", WIDTHS, {"PERWT": 2}, rows)
    fixed, its_report = measure_eligibility(*files, settings)
    table, report = measure_eligibility(*as_csv(*files, {"PERWT": 2}, rows), settings)
    pd.testing.assert_frame_equal(table, fixed, rtol=1e-14)
    pd.testing.assert_frame_equal(*map(pd.DataFrame, (report.flow, its_report.flow)), rtol=1e-14)
