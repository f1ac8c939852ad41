"""A file of persons gives the market that a merge and a group-by give."""

import gzip
import io
import logging
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd
import pytest

from markets import writers
from markets.sample import (
    assert_same,
    entry,
    read_checked,
    refusal,
    remedies,
    save,
    shown_entries,
    warnings,
)
from marriage.errors import InputError
from marriage.user_files.reading import streaming
from marriage.user_files.reshaping import people as reader
from marriage.user_files.study import read_inputs

KEYS = {
    "household": ["SERIAL"],
    "person": "PERNUM",
    "spouse": "SPLOC",
    "single": {"MARST": [3, 4, 5, 6]},
    "newly_married": {"MARRINYR": 2},
    "columns": {"sex": "SEX", "age": "AGE", "weight": "PERWT"},
    "recode": {"sex": {"1": "male", "2": "female"}},
}
HEADERS = ["SERIAL", "PERNUM", "SPLOC", "SEX", "AGE", "MARST", "MARRINYR", "PERWT"]


def survey(seed=0, households=150):
    """Synthetic households: new couples, earlier ones and singles, in no order."""
    random, rows = np.random.default_rng(seed), []
    for serial in range(1, households + 1):
        kind, sexes = random.integers(3), random.permutation([1, 2])
        for person, sex in enumerate(sexes, 1):
            status = (3 - person, 1, kind) if kind else (0, random.choice([4, 6]), 1)
            age, weight = random.choice([22, 27, 32]), random.integers(200, 800) / 4
            rows.append((serial, person, status[0], sex, age, *status[1:], weight))
    return pd.DataFrame(rows, columns=HEADERS).sample(frac=1, random_state=seed)


def read_people(folder, content, markets=None, **keys):
    entry = KEYS | keys | {"path": save(folder / "people.csv", content)}
    return read_inputs({"people": entry, "markets": markets}, "studies.mine")


def with_partners(people):
    """As IPUMS attaches the spouse's variables."""
    spouses = people[["SERIAL", "PERNUM", "SEX", "AGE"]].rename(columns={"PERNUM": "SPLOC"})
    return people.merge(spouses, "left", ["SERIAL", "SPLOC"], suffixes=("", "_SP"))


def reports(folder, content, **keys):
    own = {key: KEYS[key] for key in ("single", "newly_married", "columns", "recode")}
    own |= {"partner": {"sex": "SEX_SP", "age": "AGE_SP"}}
    return {"people": own | keys | {"path": save(folder / "people.csv", content)}}


def with_rows(*rows):
    return pd.concat([survey(), pd.DataFrame(rows, columns=HEADERS)])


def test_the_sums_are_those_of_a_merge(tmp_path):
    people = survey()
    new = people[people.MARRINYR == 2]
    couples = new[new.SEX == 1].merge(new[new.SEX == 2], on="SERIAL")
    couples["PERWT"] = (couples.PERWT_x + couples.PERWT_y) / 2
    spouses = [couples.assign(SEX=sex, AGE=couples[f"AGE_{s}"]) for sex, s in ((1, "x"), (2, "y"))]
    available = pd.concat([people[people.MARST > 2], *spouses])
    found = read_people(tmp_path, people)
    for table, rows, keys in (
        (found.tables.marriages, couples, ["AGE_x", "AGE_y"]),
        (found.tables.singles, available, ["SEX", "AGE"]),
    ):
        expected = rows.groupby(keys).PERWT.agg(["sum", "size", lambda w: (w**2).sum()])
        np.testing.assert_allclose(table.iloc[:, -3:], expected, rtol=1e-13)
        assert list(table)[-2:] == ["records", "weight_squares"]
    assert not warnings(found)


def stata(table):
    buffer = io.BytesIO()
    ages = {age: str(age) for age in range(1, 32)} | {32: "32 (32+ in 1980)"}
    labels = {"MARST": {1: "Married", 4: "Other", 6: "Other"}, "SEX": {1: "Male", 2: "Female"}}
    table.to_stata(buffer, write_index=False, value_labels=labels | {"AGE": ages})
    return buffer.getvalue()


def spss(table, **options):
    with TemporaryDirectory() as folder:
        return writers.spss(table, Path(folder), **options)


WAYS = {
    "gzip": lambda table: gzip.compress(table.to_csv(index=False).encode()),
    "German": lambda table: f"Titel\n\n{table.to_csv(sep=';', decimal=',')}\nSource: x".encode(
        "utf-16"
    ),
    "floats": lambda table: table.astype({"SPLOC": float}).replace({"SPLOC": {0: None}}),
    "long ids": lambda table: table.assign(
        SERIAL=table.SERIAL.map("20190000000000000{:05}".format)
    ),
    "Parquet": lambda table: table.to_parquet(),
    "Stata": stata,
    "SPSS": spss,
}


@pytest.mark.parametrize("way", WAYS)
def test_a_long_file_is_read_in_batches(tmp_path, monkeypatch, caplog, way):
    expected = read_people(tmp_path, survey())
    monkeypatch.setattr(streaming, "SHORT_BYTES", 1024)
    monkeypatch.setattr(streaming, "BATCH_ROWS", 120)
    monkeypatch.setattr(reader, "PROGRESS_ROWS", 300)
    with caplog.at_level(logging.INFO):
        assert_same(read_people(tmp_path, WAYS[way](survey())), expected)
    assert "rows read" in caplog.text


def test_a_code_means_the_same_in_a_batch_that_lacks_it(tmp_path, monkeypatch):
    waves = pd.concat([survey(0).assign(WAVE=1), survey(1).eval("WAVE = 2\nSERIAL = SERIAL + 900")])
    expected = read_people(tmp_path, survey(1))
    monkeypatch.setattr(streaming, "SHORT_BYTES", 1024)
    monkeypatch.setattr(streaming, "BATCH_ROWS", 120)
    recode = KEYS["recode"] | {"WAVE": {"1": 2, "2": 3}}
    found = read_people(tmp_path, waves.to_parquet(), recode=recode, where={"WAVE": 2})
    assert_same(found, expected)


def test_a_ragged_row_in_a_long_file_is_named(tmp_path, monkeypatch):
    monkeypatch.setattr(streaming, "SHORT_BYTES", 1024)
    with pytest.raises(InputError, match="row 302: this row has 3 values, and the header 8"):
        read_people(tmp_path, survey().to_csv(index=False) + "7,1,0")


def test_what_the_model_cannot_hold_is_counted_and_left_out(tmp_path):
    given = with_rows(
        *[(901, person, 3 - person, 1, 22, 1, 2, 10) for person in (1, 2)],  # two men
        (902, 1, 0, 1, 22, 2, 2, 11),  # the spouse lives elsewhere
        (903, 1, 5, 1, 22, 1, 2, 12),  # nobody has that number
        (904, 1, 1, 1, 22, 1, 2, 13),  # oneself
        *[(905, person, 3 - person, person, 22, 1, person, 14) for person in (1, 2)],
        *[(906, person, 3 - person, person, age, 1, 2, 15) for person, age in ((1, 22), (2, 70))],
        (907, 1, 0, None, 22, 6, 1, 16),
    )
    found = read_people(tmp_path, given, where={"AGE": {"to": 40}})
    assert_same(found, read_people(tmp_path, survey()))
    text = "\n".join(warnings(found))
    for count in (
        "1 newly married couples of the same sex, which the model cannot hold (weight 10)",
        "1 newly married people who name no spouse (weight 11; the first is in row 304)",
        "3 newly married people who name a spouse who is missing",
        "1 newly married people who have a spouse whom where leaves out",
        "1 singles with no sex",
    ):
        assert count in text


def test_one_who_married_and_is_single_again_counts_once(tmp_path):
    totals = [
        read_people(tmp_path, t).tables.men.available.sum()
        for t in (survey(), with_rows((901, 1, 0, 1, 22, 4, 2, 10)))
    ]
    assert totals[1] == totals[0] + 10


def test_surveys_that_number_their_households_anew(tmp_path):
    both = pd.concat(survey(seed).assign(YEAR=2018 + seed) for seed in (0, 1))
    each = [read_people(tmp_path, survey(seed)) for seed in (0, 1)]
    tables = read_people(tmp_path, both, {"by": ["year"]}).tables
    assert tables.by_pair(tables.marriages["marriages"]).tolist() == [
        e.tables.matrix().tolist() for e in each
    ]
    assert_same(read_people(tmp_path, both, where={"YEAR": 2019}), each[1])
    summed = read_people(tmp_path, both)
    assert summed.tables.matrix().sum() == sum(one.tables.matrix().sum() for one in each)
    assert "different YEAR (2018, 2019) were added up" in warnings(summed)[0]
    with pytest.raises(InputError, match=r"same household and person as row \d+.*household"):
        read_people(tmp_path, both.rename(columns={"YEAR": "STATE"}))


def test_a_condition_on_a_header_that_is_spelt_like_another_trait(tmp_path):
    people = survey().assign(GROUP=lambda table: table.AGE // 10)
    columns = KEYS["columns"] | {"age": "GROUP"}
    found = read_people(tmp_path, people, columns=columns, where={"AGE": {"from": 25}})
    assert_same(found, read_people(tmp_path, people[people.AGE >= 25], columns=columns))
    assert found.tables.traits[0].levels == (2, 3)


def test_a_trait_that_fits_both_decimal_marks(tmp_path):
    people = survey().assign(AGE=lambda table: table.AGE.map("{}.500".format))
    with pytest.raises(InputError, match=r"with a decimal comma\. To say which"):
        read_people(tmp_path, people.assign(PERWT=1))


def test_ages_recoded_to_bands(tmp_path):
    recode = KEYS["recode"] | {"age": {"20-29": "20-29", "30+": "30+"}}
    found = read_people(tmp_path, survey(), recode=recode).tables
    whole = read_people(tmp_path, survey()).tables.matrix()
    assert (
        found.traits[0].levels == ("20-29", "30+") and found.matrix()[0, 0] == whole[:2, :2].sum()
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"spouse": "SPLOK"}, "people.spouse names a column.*Did you mean 'SPLOC'"),
        ({"newly_married": {"MARRINYR": 7}}, "newly_married: there is no MARRINYR '7'"),
        ({"recode": {}}, r"sex is '[12]'.*sex: {MEN: male.*people.recode"),
        ({"spouse": "AGE"}, "no newly married man and woman who name each other.*broken link"),
    ],
)
def test_a_wrong_key(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        read_people(tmp_path, survey(), **keys)


@pytest.mark.parametrize("shape", [pd.DataFrame, with_partners])
def test_the_error_shows_the_lines_that_read_persons(tmp_path, shape):
    given = shape(survey())
    (lines,) = shown_entries(refusal(entry(tmp_path, given, given), "looks like a file of persons"))
    found, expected = read_checked(lines).tables, read_people(tmp_path, survey()).tables
    assert found.matrix().tolist() == expected.matrix().tolist()


@pytest.mark.parametrize("partner", [{"sex": "SEX_SP", "age": "AGE_SP"}, {"age": "AGE_SP"}])
@pytest.mark.parametrize("where", [{}, {"AGE": {"to": 30}}])
def test_reports_of_both_partners_add_up_to_the_linked_couples(tmp_path, partner, where):
    study = reports(tmp_path, with_partners(survey()), partner=partner, where=where)
    found, linked = read_checked(study).tables, read_people(tmp_path, survey(), where=where).tables
    assert found.matrix().tolist() == linked.matrix().tolist()
    assert found.singles.available.tolist() == linked.singles.available.tolist()


def test_a_report_counts_at_half_its_weight(tmp_path):
    given = (
        "SEX,AGE,MARST,MARRINYR,SEX_SP,AGE_SP,PERWT\n1,22,6,1,,,500\n2,27,6,1,,,600\n"
        "2,27,1,2,1,22,40\n1,22,1,2,2,27,60\n1,22,1,2,1,22,70\n1,22,1,2,,,80\n1,22,4,2,,,9"
    )
    found = read_checked(reports(tmp_path, given))
    assert found.tables.marriages.iloc[0, -3:].tolist() == [50, 2, 20**2 + 30**2]
    assert found.tables.singles.available.tolist() == [559, 650]
    absent, same = warnings(found)
    assert "name no spouse (weight 80" in absent and "same sex" in same


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"partner": {"sex": "SEX_SP"}}, "needs the header of the partner's age"),
        ({"partner": {"aeg": "AGE_SP"}}, "Did you mean 'age'"),
        ({"recode": {"AGE_SP": {"1": 2}}}, "Give it under age"),
    ],
)
def test_a_wrong_partner(tmp_path, keys, message):
    refusal(reports(tmp_path, with_partners(survey()), **keys), message)


def test_a_partners_code_for_unknown_does_not_join_an_open_band(tmp_path):
    people = with_partners(survey())
    people.loc[people.index[people.MARRINYR == 2][0], "AGE_SP"] = 999
    study = reports(tmp_path, people, recode=KEYS["recode"] | {"age": {"20-29": "a", "30+": "b"}})
    unknown, true = map(
        read_checked, remedies(study, refusal(study, "AGE is 999.0, which lies far"))
    )
    lost = people.PERWT[people.AGE_SP == 999].item() / 2
    assert true.tables.matrix().sum() - unknown.tables.matrix().sum() == lost


def test_declared_missing_codes_and_orders(tmp_path):
    labels = {"AGE": {22: "young", 27: "middle", 32: "old", 77: "refused"}}
    declared = {"missing_ranges": {"AGE": [77]}, "variable_measure": {"AGE": "ordinal"}}
    given = spss(with_rows((901, 1, 0, 1, 77, 6, 1, 16)), variable_value_labels=labels, **declared)
    found = read_people(tmp_path, given)
    assert found.tables.traits[0].levels == ("young", "middle", "old")
    assert "1 singles with no sex or no age (weight 16)" in warnings(found)[0]


def test_a_column_that_follows_from_the_markets_is_not_warned_of(tmp_path):
    both = pd.concat(survey(n).assign(YEAR=2018 + n, SAMPLE=201801 + 100 * n) for n in (0, 1))
    assert not warnings(read_people(tmp_path, both, {"by": ["year"]}))
    assert not warnings(read_people(tmp_path, both, where={"YEAR": [2018, 2019]}))
    assert len(warnings(read_people(tmp_path, both))) == 1


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_titles_and_a_stray_byte_in_a_long_file(tmp_path, monkeypatch, newline):
    expected = read_people(tmp_path, survey())
    monkeypatch.setattr(streaming, "SHORT_BYTES", 1024)
    text = f'"A title,\nin two lines"\n\n{survey().to_csv(index=False)}'.replace("\n", newline)
    assert_same(read_people(tmp_path, text), expected)
    with pytest.raises(InputError, match="row 305: this row has 3 values"):
        read_people(tmp_path, text + "7,1,0")
    with pytest.raises(InputError, match="it is not utf-8 text throughout"):
        read_people(tmp_path, text.encode() + b"Source: Qu\xe9bec")
