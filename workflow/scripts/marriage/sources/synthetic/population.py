"""Who lives in the reporting states, by sex, age and education, and who of them is single."""

from collections.abc import Mapping

import numpy as np

from marriage.arrays import Floats, Integers, Mask
from marriage.sources.us1987.states import REPORTING_EDUCATION, STATES

AGES = np.arange(91)
HS, COL, GS = range(3)

# By sex and education.
TABLE_1 = 1e6 * np.array([[8.79, 4.24, 0.86], [10.41, 4.72, 0.80]])
TABLE_4 = 1e6 * np.array([[2.52, 1.23], [2.05, 1.28]])
TABLE_4_AGES = (AGES >= 18) & (AGES <= 22)
# By age and education: the paper's 173 types.
IS_TYPE: Mask = (AGES[:, None] >= [16, 16, 23]) & (AGES[:, None] <= 75)

# Rough populations in millions. The states that are not listed share the rest evenly.
_MILLIONS = {"CA": 27, "NY": 18, "IL": 11.5, "NC": 6.3, "VA": 5.8, "MO": 5, "TN": 4.8, "WI": 4.8}
_MILLIONS |= {"LA": 4.5, "KY": 3.7, "CT": 3.2, "MS": 2.6, "KS": 2.4, "UT": 1.7, "NE": 1.6}
_MILLIONS |= {"ME": 1.2, "HI": 1.1, "NH": 1, "RI": 1, "MT": 0.8, "VT": 0.5, "WY": 0.5}
STATE_SIZES = np.array([_MILLIONS.get(state, 4.5) for state in STATES])
REPORTS: Mask = np.isin(STATES, REPORTING_EDUCATION)

# Curves are given by their values at a few ages. Cohorts (millions, nationwide) and the
# unmarried shares roughly follow the Social Security Administration's figures for 1986.
_COHORTS = (
    {
        0: 1.95,
        12: 1.75,
        16: 2.0,
        18: 1.95,
        25: 2.35,
        32: 2.15,
        42: 1.45,
        52: 1.1,
        62: 1.05,
        76: 0.5,
    },
    {0: 1.85, 12: 1.7, 16: 1.9, 18: 1.85, 25: 2.25, 32: 2.1, 42: 1.45, 52: 1.1, 62: 1.2, 76: 0.75},
)
_UNMARRIED = (
    {
        15: 1,
        18: 0.97,
        20: 0.88,
        25: 0.57,
        30: 0.35,
        36: 0.25,
        44: 0.2,
        58: 0.17,
        72: 0.21,
        90: 0.45,
    },
    {15: 1, 18: 0.9, 20: 0.76, 25: 0.44, 30: 0.28, 36: 0.23, 48: 0.23, 58: 0.28, 72: 0.54, 90: 0.9},
)
_COLLEGE = {15: 0, 16: 0.002, 17: 0.005, 18: 0.05, 19: 0.3, 20: 0.42, 22: 0.47, 25: 0.43}
_COLLEGE |= {30: 0.42, 38: 0.38, 45: 0.28, 55: 0.19, 65: 0.15, 90: 0.1}
_GRADUATE = {20: 0, 21: 0.002, 22: 0.012, 23: 0.035, 25: 0.075, 30: 0.12, 38: 0.16, 45: 0.13}
_GRADUATE |= {55: 0.08, 65: 0.05, 90: 0.025}

# The chance of each number of years of schooling, within each education group.
_YEARS = (
    {
        0: 0.003,
        3: 0.005,
        5: 0.005,
        6: 0.014,
        7: 0.01,
        8: 0.035,
        9: 0.04,
        10: 0.068,
        11: 0.09,
        12: 0.73,
    },
    {13: 0.2, 14: 0.27, 15: 0.11, 16: 0.42},
    {17: 0.4, 18: 0.6},
)


def curve(knots: Mapping[int, float]) -> Floats:
    return np.interp(AGES, list(knots), list(knots.values()))


def population() -> tuple[Floats, Floats]:
    """The singles and the married of the reporting states, each by sex, age and education."""
    college, graduate = curve(_COLLEGE), curve(_GRADUATE)
    education = np.stack([1 - college - graduate, college, graduate], axis=1)
    cohorts = np.array([curve({**knots, 90: knots[76] / 6}) for knots in _COHORTS])
    people = 1e6 * STATE_SIZES[REPORTS].sum() / STATE_SIZES.sum() * cohorts[:, :, None] * education
    unmarried = np.array([curve(knots) for knots in _UNMARRIED])[:, :, None]
    singles = people * unmarried

    # A smooth tilt around age 20 meets Table 4 with no step at 18 or 23.
    tilt = np.exp(-(((AGES - 20) / 3) ** 2) / 2)[:, None]
    for _ in range(100):
        young = singles[:, TABLE_4_AGES, :GS].sum(axis=1)
        singles[:, :, :GS] *= (TABLE_4 / young)[:, None, :] ** tilt
        singles *= (TABLE_1 / (singles * IS_TYPE).sum(axis=1))[:, None, :]
    return singles, people * (1 - unmarried)


def draw(rng: np.random.Generator, mass: Floats, count: int) -> Integers:
    """Independent draws of cells of the flattened `mass`."""
    return rng.choice(mass.size, count, p=mass.ravel() / mass.sum())


def spread(rng: np.random.Generator, mass: Floats, count: int) -> Integers:
    """A systematic sample of cells of the flattened `mass`: each gets its due, to within one."""
    edges = np.cumsum(mass.ravel())
    return np.searchsorted(edges / edges[-1], (np.arange(count) + rng.random()) / max(count, 1))


def draw_years(rng: np.random.Generator, age: Integers, education: Integers) -> Integers:
    """Years of schooling within each person's group: no more than the age allows, if possible."""
    years = np.empty_like(age)
    for group, chances in enumerate(_YEARS):
        members = education == group
        drawn = rng.choice(list(chances), members.sum(), p=list(chances.values()))
        years[members] = np.minimum(drawn, np.maximum(age[members] - 5, min(chances)))
    return years
