import gzip
import zipfile
from collections import Counter

import numpy as np
import pandas as pd
import pytest

from marriage.sources.synthetic.stand_in import write_stand_in
from marriage.sources.us1987.census import measure_eligibility
from marriage.sources.us1987.cps import count_singles
from marriage.sources.us1987.nchs import count_marriages
from marriage.sources.us1987.type_grid import TypeGrid
from marriage.study.tables import StudyTables

LEVELS = ["HS", "Col", "GS"]


def read(folder, settings):
    grid = TypeGrid(settings)
    singles, cps = count_singles(
        folder / "cps_00001.xml", folder / "cps_00001.dat.gz", grid, settings
    )
    marriages, nchs = count_marriages(sorted(folder.glob("*.zip")), singles, grid, settings)
    return StudyTables(grid.traits, singles, marriages), cps, nchs


def test_the_full_stand_in_has_the_papers_totals_and_realistic_mess(tmp_path, settings):
    write_stand_in(tmp_path, seed=1986, scale=1, cps_year=1986, marriage_years=[1987, 1988])
    market, cps, nchs = read(tmp_path, settings)
    assert market.shape == (173, 173)

    def millions(singles):
        return singles.groupby(["sex", "education"], sort=False)["available"].sum() / 1e6

    table_1 = [8.79, 4.24, 0.86, 10.41, 4.72, 0.80]
    np.testing.assert_allclose(millions(market.singles), table_1, rtol=1e-6)
    table_4 = [2.52, 1.23, 2.05, 1.28]
    np.testing.assert_allclose(
        millions(market.singles.query("18 <= age <= 22")), table_4, rtol=1e-6
    )
    cells = market.marriages
    found = cells.pivot_table("marriages", "husband_education", "wife_education", "sum")
    table_2 = [[573.96, 167.71, 11.35], [153.47, 303.81, 34.10], [14.40, 53.21, 40.39]]
    np.testing.assert_allclose(found.loc[LEVELS, LEVELS] / 1e3, table_2, rtol=0.03)

    gap = cells["husband_age"] - cells["wife_age"]
    young, old = (cells["husband_age"].between(*ages) for ages in ((20, 24), (50, 59)))
    assert 0 < np.average(gap, weights=cells["marriages"] * young) < 2
    assert 4 < np.average(gap, weights=cells["marriages"] * old) < 9
    assert 0.2 < (cells["marriages"] == 0).mean() < 0.7
    assert cps.flow[0]["records_left"] == 1_800_000
    assert nchs.flow[0]["records_left"] > 1_400_000
    assert sum(row["records_dropped"] > 0 for row in cps.flow) == 6
    assert cps.synthetic
    assert nchs.synthetic
    assert not [note for note in cps.notes + nchs.notes if note.startswith("Warning")]


def test_the_readers_agree_with_a_plain_count(stand_in, settings):
    """The same sums by slicing lines and pandas, with the paper's rules written out."""
    market, *_ = read(stand_in, settings)
    fips = [6, 9, 15, 17, 20, 21, 22, 23, 28, 29, 30, 31, 33, 36, 37, 44, 47, 49, 50, 51, 55, 56]
    spans = {"state": (24, 26), "w": (28, 42), "age": (42, 44), "sex": (44, 45), "marst": (45, 46)}
    spans["educ"] = (46, 49)
    with gzip.open(stand_in / "cps_00001.dat.gz") as file:
        cps = pd.read_fwf(file, colspecs=list(spans.values()), names=list(spans))
    cps = cps.query(f"state in {fips} and 16 <= age <= 75 and 3 <= marst <= 7 and 2 <= educ <= 125")
    cps = cps.assign(level=np.digitize(cps["educ"], [80, 120])).query("level < 2 or age >= 23")
    expected = cps.query("w > 0").groupby(["sex", "age", "level"])["w"].sum() / 12e4
    np.testing.assert_allclose(market.singles.query("records > 0")["available"], expected)

    def type_of(sex, age, years):
        level = LEVELS[(years > "12") + (years > "16")] if "00" <= years <= "17" else None
        return sex, int(age), level

    present = set(market.singles.query("records > 0").set_index(["sex", "age", "education"]).index)
    expected = Counter()
    for name in ("marr87", "marr88"):
        for line in zipfile.Path(stand_in / f"{name}.zip", f"{name}.dat").read_text().splitlines():
            groom = type_of("male", line[40:42], line[47:49])
            bride = type_of("female", line[69:71], line[76:78])
            if groom in present and bride in present:
                expected[*groom[1:], *bride[1:]] += int(line[17:20]) / 2
    found = market.marriages.query("records > 0").set_index(list(market.cells))["marriages"]
    assert found.to_dict() == expected


@pytest.mark.parametrize("seed", range(3))
def test_the_smallest_stand_in_is_a_valid_market(tmp_path, settings, seed):
    write_stand_in(tmp_path, seed, scale=0.01, cps_year=1986, marriage_years=[1987, 1988])
    market, _, nchs = read(tmp_path, settings)
    assert (market.matrix().sum(axis=1) <= market.men["available"]).all()
    assert nchs.flow[-2]["weight_left"] == pytest.approx(13_524, rel=0.03)
    shares, _ = measure_eligibility(
        tmp_path / "usa_00001.xml", tmp_path / "usa_00001.dat.gz", settings
    )
    assert shares["rho"].between(0.03, 0.3).all()


def test_the_seed_alone_decides_the_bytes(stand_in, tmp_path):
    for seed, same in ((1, True), (2, False)):
        write_stand_in(tmp_path, seed, scale=0.02, cps_year=1986, marriage_years=[1987, 1988])
        for file in [*stand_in.glob("*.gz"), *stand_in.glob("*.zip")]:
            assert (file.read_bytes() == (tmp_path / file.name).read_bytes()) == same
