"""The stand-in for the twelve monthly CPS samples: people of every state, age and status."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from marriage.arrays import Floats, Integers
from marriage.sources.synthetic import population as people
from marriage.sources.synthetic.writing import write_extract
from marriage.sources.us1987.fixed_width import BLANK
from marriage.sources.us1987.states import FIPS
from marriage.sources.us1987.variables import EDUC_BY_YEARS

RECORDS_A_MONTH = 150_000
ZERO_WEIGHTS, NOT_STATED = 0.002, 0.001

# The API puts variables of its own among those requested.
_WIDTHS = {"YEAR": 4, "SERIAL": 7, "MONTH": 2, "HWTFINL": 10, "ASECFLAG": 1, "STATEFIP": 2}
_WIDTHS |= {"PERNUM": 2, "WTFINL": 14, "AGE": 2, "SEX": 1, "MARST": 1, "EDUC": 3}
_DECIMALS = {"HWTFINL": 4, "WTFINL": 4}
_EDUC = np.array([codes[0] for codes in EDUC_BY_YEARS])
_NEVER_MARRIED = {19: 1, 25: 0.85, 32: 0.55, 42: 0.28, 55: 0.17, 75: 0.1}


def write_survey(
    codebook: Path, data: Path, year: int, scale: float, rng: np.random.Generator
) -> None:
    inside = scale * np.stack(people.population())
    outside = inside * people.STATE_SIZES[~people.REPORTS].sum()
    outside /= people.STATE_SIZES[people.REPORTS].sum()
    # By reporting state or not, married or not, sex, education and age.
    mass = np.stack([outside, inside]).swapaxes(-1, -2)
    count = round(scale * RECORDS_A_MONTH)
    months = (_month(mass, count, rng) | _dates(year, month) for month in range(1, 13))
    write_extract(codebook, data, "cps", _WIDTHS, _DECIMALS, months)


def _dates(year: int, month: int) -> dict[str, ArrayLike]:
    return {"YEAR": year, "MONTH": month, "ASECFLAG": 2 if month == 3 else BLANK}


def _month(mass: Floats, count: int, rng: np.random.Generator) -> dict[str, ArrayLike]:
    # Half the sample is systematic, so that even a small one has singles of each common type.
    drawn = [people.spread(rng, mass, count // 2), people.draw(rng, mass, count - count // 2)]
    cell = rng.permutation(np.concatenate(drawn))
    reports, married, sex, education, age = np.unravel_index(cell, mass.shape)

    # Small states are oversampled, and so weigh less.
    sampling = people.STATE_SIZES**0.7
    inside, outside = (
        people.draw(rng, sampling * m, count) for m in (people.REPORTS, ~people.REPORTS)
    )
    state = np.where(reports, inside, outside)
    weight = (people.STATE_SIZES / sampling)[state] * rng.lognormal(0, 0.2, count)
    weight[rng.random(count) < ZERO_WEIGHTS] = 0
    educ = _EDUC[people.draw_years(rng, age, education)]
    educ[rng.random(count) < NOT_STATED] = 999
    educ[age < 14] = 1
    weight = np.rint(1e4 * _calibrate(weight, cell, mass, educ != 999))

    status = np.where(married, rng.choice([1, 2], count, p=[0.98, 0.02]), _single_status(age, rng))
    order = np.argsort(state, kind="stable")
    person = {
        "STATEFIP": np.array(list(FIPS.values()))[state],
        "HWTFINL": weight,
        "WTFINL": weight,
        "AGE": age,
        "SEX": sex + 1,
        "MARST": np.where(age < 14, 9, status),
        "EDUC": educ,
    }
    identifiers = {"SERIAL": np.arange(count) // 3 + 1, "PERNUM": np.arange(count) % 3 + 1}
    return {**identifiers, **{name: values[order] for name, values in person.items()}}


def _single_status(age: Integers, rng: np.random.Generator) -> Integers:
    """Never married, separated, or the code that joins the widowed and the divorced."""
    never = rng.random(len(age)) < people.curve(_NEVER_MARRIED)[age]
    return np.where(never, 6, rng.choice([3, 7], len(age), p=[0.15, 0.85]))


def _calibrate(weight: Floats, cell: Integers, mass: Floats, stated: np.ndarray) -> Floats:
    """Scale weights to known totals, as the CPS does: here, the groups of Tables 1 and 4."""
    reports, married, sex, education, age = np.indices(mass.shape).reshape(5, -1)
    young = people.TABLE_4_AGES[age] & (education != people.GS)
    in_tables = (reports == 1) & (married == 0) & people.IS_TYPE[age, education]
    group = np.where(in_tables, 2 + 6 * sex + 2 * education + young, reports)
    target = np.bincount(group, mass.ravel())
    drawn = np.bincount(group[cell], weight * stated, len(target))
    return (
        weight * np.divide(target, drawn, out=np.zeros_like(target), where=drawn > 0)[group[cell]]
    )
