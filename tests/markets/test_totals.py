"""Totals and subtotals are found by their arithmetic, and years are not added up in silence."""

import numpy as np
import pandas as pd
import pytest

from markets.sample import assert_same, made_up, read, warnings
from marriage.errors import InputError

REGIONS = ["Bergen", "Dale", "Fana", "Hamar", "Mo", "Voss"]
AGES = ["20-24", "25-29", "30-34"]
COUNTS = ("available", "marriages")


def with_sum(table, trait, name, parts=None):
    """The table with a further level that is the sum of `parts`, in each column of the trait."""
    for column in [c for c in table if c in (trait, f"husband_{trait}", f"wife_{trait}")]:
        rows = table[table[column].isin(parts)] if parts else table
        keys = [c for c in table if c not in COUNTS]
        sums = rows.assign(**{column: name}).groupby(keys, as_index=False, sort=False).sum()
        table = pd.concat([table, sums], ignore_index=True)
    return table


def rounded(table, unit):
    return table.assign(**{c: (table[c] / unit).round() * unit for c in COUNTS if c in table})


def split(table, column, levels, seed=1):
    """Each row shared out among the levels of a further column."""
    count, random = table.columns[-1], np.random.default_rng(seed)
    shares = random.multinomial(table[count], random.dirichlet([4] * len(levels), len(table)))
    parts = (table.assign(**{count: shares[:, i], column: v}) for i, v in enumerate(levels))
    return pd.concat(parts, ignore_index=True)


@pytest.mark.parametrize("name", ["Hele landet", "全国", "Total", "0", ""])
@pytest.mark.parametrize("where", [(0, 1), (0,), (1,)])
def test_a_total_under_any_name_in_either_table(tmp_path, name, where):
    tables = made_up(region=REGIONS)
    given = [with_sum(t, "region", name) if i in where else t for i, t in enumerate(tables)]
    found = read(tmp_path, *given)
    assert_same(found, read(tmp_path, *tables))
    assert (0 in where) == any(f"(rows 14, 15): region {name!r}" in n for n in found.notes)
    assert not warnings(found)


@pytest.mark.parametrize("seed", range(6))
def test_nested_subtotals_in_any_order_and_rounded(tmp_path, seed):
    random = np.random.default_rng(seed)
    towns = list(random.permutation([f"Town {letter}" for letter in "ABCDEFGHI"]))
    tables, unit = made_up(seed, 20, region=towns), [1, 5, 10][seed % 3]
    sums = {"West": towns[:3], "East": towns[3:5], "Coast": towns[:5], "Inland": towns[5:]}

    def published(table):
        for name, parts in (sums | {"Land": towns}).items():
            table = with_sum(table, "region", name, parts)
        return rounded(table, unit).sample(frac=1, random_state=seed)

    expected = read(tmp_path, *(rounded(table, unit) for table in tables))
    assert_same(read(tmp_path, *map(published, tables)), expected)


def test_many_subtotals_among_the_singles_alone(tmp_path):
    codes = [f"R{state}{county}" for state in "ABCDEFGH" for county in "abcde"]
    singles, marriages = made_up(region=codes)
    given = with_sum(singles, "region", "R")
    for state in "ABCDEFGH":
        given = with_sum(given, "region", f"R{state}", [c for c in codes if c[1] == state])
    assert_same(read(tmp_path, given, marriages), read(tmp_path, singles, marriages))


def test_a_region_with_one_district_is_counted_once(tmp_path):
    tables = made_up(region=["A1", "A2", "B1", "C1", "C2"])
    sums = {"A": ["A1", "A2"], "B": ["B1"], "C": ["C1", "C2"], "Z": ["A", "B", "C"]}
    given = list(tables)
    for name, parts in sums.items():
        given = [with_sum(table, "region", name, parts) for table in given]
    assert_same(read(tmp_path, *given), read(tmp_path, *tables))


def test_totals_over_every_column_at_once(tmp_path):
    singles, marriages = made_up(age=AGES, region=REGIONS[:3])
    given = [split(singles, "born", ["here", "abroad"]), marriages]
    for column, name in {"age": "Ikä", "region": "Maa", "born": "Kaikki", "sex": "Yht"}.items():
        given = [with_sum(table, column, name) for table in given]
    assert_same(read(tmp_path, *given), read(tmp_path, singles, marriages))


@pytest.mark.parametrize("labels", [["Σ"] * 4, ["Σ", "", "", ""]])
def test_a_grand_total_with_no_margins(tmp_path, labels):
    singles, marriages = made_up(age=AGES, region=REGIONS[:2])
    given = marriages.copy()
    given.loc[len(given)] = [*labels, marriages.marriages.sum()]
    assert_same(read(tmp_path, singles, given), read(tmp_path, singles, marriages))


def test_a_total_in_a_column_that_is_no_trait(tmp_path):
    singles, marriages = made_up(age=AGES)
    given = with_sum(split(marriages, "rite", ["civil", "church", "other"]), "rite", "Celkem")
    given = given.assign(code=given.rite.str[:2], share=given.marriages / 77, id=range(len(given)))
    # Where it is not broken down, the total is all there is.
    given = given[(given.rite == "Celkem") | (given.husband_age != "30-34")]
    for keys in ({}, {"ignore": ["rite", "code"]}):
        assert_same(read(tmp_path, singles, given, keys=keys), read(tmp_path, singles, marriages))


def test_the_whole_country_is_not_a_further_market(tmp_path):
    tables = [split(table, "place", ["N", "S", "W"]) for table in made_up(scale=9, age=AGES)]
    given = [with_sum(table, "place", "Land") for table in tables]
    by = {"markets": {"by": ["place"]}}
    assert_same(read(tmp_path, *given, **by), read(tmp_path, *tables, **by))


@pytest.mark.parametrize("sexes", [["male"], ["male", "female"]])
def test_a_level_that_equals_the_sum_by_chance_stays(tmp_path, sexes):
    singles, marriages = made_up(region=REGIONS[:3])
    for sex in sexes:
        rows = singles.index[singles.sex == sex]
        singles.loc[rows[2], "available"] = singles.available[rows[:2]].sum()
    found = read(tmp_path, singles, marriages)
    assert found.tables.singles.available.tolist() == singles.available.tolist()
    assert len(warnings(found)) == len(sexes) - 1


@pytest.mark.parametrize("seed", range(8))
def test_markets_without_totals_lose_nothing(tmp_path, seed):
    random = np.random.default_rng(seed)
    levels = [f"place {letter}" for letter in "abcdefghijklmnop"[: random.integers(3, 16)]]
    singles, marriages = made_up(seed, random.choice([0.01, 0.1, 10]), region=levels)
    given = split(marriages, "rite", list("uvwxyz")[: random.integers(2, 7)], seed)
    tables = read(tmp_path, singles, given[given.marriages > 0]).tables
    assert tables.marriages.marriages.tolist() == marriages.marriages.tolist()
    assert tables.singles.available.tolist() == singles.available.tolist()


def unlisted_part():
    tables = made_up(region=[*REGIONS, "Rest"])
    small = [
        t.assign(**{t.columns[-1]: t.iloc[:, -1] // np.where(t.eq("Rest").any(axis=1), 4, 1)})
        for t in tables
    ]
    return [t[~t.eq("Rest").any(axis=1)] for t in (with_sum(t, "region", "Land") for t in small)]


def one_slip():
    singles, marriages = (with_sum(table, "region", "Land") for table in made_up(region=REGIONS))
    marriages.loc[len(marriages) - 2, "marriages"] -= 900
    return singles, marriages


def too_small():
    singles = "sex,region,available\nM,A,5\nM,B,4\nM,Land,9\nF,A,2\nF,B,6\nF,Land,8"
    return singles, "husband_region,wife_region,marriages\nA,B,1\nB,A,1"


@pytest.mark.parametrize(
    ("tables", "why"),
    [(unlisted_part, "a little more"), (one_slip, "not in all"), (too_small, "rule out chance")],
)
def test_what_is_ambiguous_stops_until_the_config_says(tmp_path, tables, why):
    with pytest.raises(
        InputError, match=rf"row \d+: .*'Land' .*{why}.*totals: {{region: \['Land'\]"
    ):
        read(tmp_path, *tables())
    for totals in (["Land"], []):
        (trait,) = read(tmp_path, *tables(), {"totals": {"region": totals}}).tables.traits
        assert ("Land" in trait.levels) == (not totals)


def test_two_breakdowns_in_one_column_stop(tmp_path):
    singles, marriages = made_up(age=AGES)
    parts = [split(marriages, "kind", levels, seed) for seed, levels in enumerate(["ab", "xyz"])]
    given = pd.concat([marriages.assign(kind="Alles"), *parts])
    with pytest.raises(
        InputError, match=r"'Alles' is a total that is counted 2 times.*where: {kind: 'Alles'}"
    ):
        read(tmp_path, singles, given)
    found = read(tmp_path, singles, given, keys={"where": {"kind": "Alles"}})
    assert_same(found, read(tmp_path, singles, marriages))


def test_an_of_which_row_stops(tmp_path):
    singles, marriages = made_up(age=AGES)
    given = with_sum(split(marriages, "kind", ["first", "later"]), "kind", "Insgesamt")
    among = given[given.kind == "later"].assign(
        kind="darunter", marriages=lambda t: t.marriages // 3
    )
    with pytest.raises(InputError, match="'darunter' may lie within another level"):
        read(tmp_path, singles, pd.concat([given, among]))


def test_years_add_up_with_a_warning_even_if_one_is_the_sum_of_others(tmp_path):
    singles, marriages = made_up(age=AGES)
    years = [marriages.assign(marriages=marriages.marriages * n, Jahr=2016 + n) for n in (1, 2, 3)]
    found = read(tmp_path, singles.assign(available=singles.available * 6), pd.concat(years))
    assert found.tables.matrix().sum() == 6 * marriages.marriages.sum()
    (warning,) = warnings(found)
    assert all(text in warning for text in ("Jahr (2017, 2018, 2019)", "where: {Jahr:", "markets:"))


def test_weighted_records_warn_of_years_alone(tmp_path):
    singles, marriages = made_up(age=AGES)
    records = split(singles, "state", list("abc")).rename(columns={"available": "weight"})
    assert not warnings(read(tmp_path, records, marriages))
    assert warnings(read(tmp_path, records.assign(year=records.index % 2 + 2010), marriages))


def test_files_that_code_the_same_labels_differently(tmp_path):
    tables = made_up(region=REGIONS)
    given, keys = [], []
    for table, order in zip(tables, (1, -1), strict=True):
        codes = {name: code for code, name in enumerate(["Land", *REGIONS][::order], 1)}
        given.append(with_sum(table, "region", "Land").replace(codes))
        keys.append({"recode": {"region": {str(code): name for name, code in codes.items()}}})
    found = read(tmp_path, *given, *keys)
    assert_same(found, read(tmp_path, *tables))
    assert not warnings(found)


def test_a_subtotal_goes_before_recode_merges_its_parts_into_it(tmp_path):
    tables = made_up(region=REGIONS)
    keys = {"recode": {"region": dict.fromkeys(REGIONS[:3], "West")}}
    given = (with_sum(table, "region", "West", REGIONS[:3]) for table in tables)
    assert_same(read(tmp_path, *given, keys, keys), read(tmp_path, *tables, keys, keys))


@pytest.mark.parametrize("own", ["", "NA", "navy"])
@pytest.mark.parametrize("men", [900, 905])
def test_one_sex_is_never_the_total_of_the_other(tmp_path, own, men):
    """The men lack the trait, or have a level of their own, and are as many as the women."""
    singles = f"sex,job,available\nM,{own},{men}001\nF,law,500001\nF,art,400000\n"
    marriages = f"husband_job,wife_job,marriages\n{own},law,9001\n{own},art,7000\n"
    if own != "navy":
        marriages = "wife_job,marriages\nlaw,9001\nart,7000\n"
    found = read(tmp_path, singles, marriages)
    assert found.tables.singles["available"].sum() == 1000 * men + 900002
    assert not found.notes
