"""The stand-in for a year's sample of marriage certificates.

Couples come from marriage rates by age and a skewed age gap that widens with age, scaled to
Table 2. No matching function is involved, and the paper's specification cannot express them.
"""

import zipfile
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from marriage.arrays import Floats, Integers
from marriage.sources.synthetic import population as people
from marriage.sources.synthetic.writing import LABEL, encode
from marriage.sources.us1987.fixed_width import BLANK, Field
from marriage.sources.us1987.nchs_layout import SPOUSES, WIDTHS, age_group
from marriage.sources.us1987.states import NCHS, STATES, UNREGISTERED
from marriage.sources.us1987.type_grid import MOST_YEARS

# By the husband's education and the wife's.
TABLE_2 = 1e3 * np.array([[573.96, 167.71, 11.35], [153.47, 303.81, 34.10], [14.40, 53.21, 40.39]])
MARRIAGES_A_YEAR = 1_880_000  # in the whole registration area
NOT_STATED = 0.04
RECORD_LENGTH = 140

# Marriages a year per single, up to a factor that Table 2 sets.
_GROOM_RATES = {13: 1e-7, 15: 5e-5, 16: 0.001, 17: 0.004, 18: 0.02, 19: 0.036, 22: 0.085}
_GROOM_RATES |= {25: 0.115, 28: 0.12, 37: 0.1, 47: 0.07, 57: 0.042, 67: 0.02, 90: 0.003}
_BRIDE_RATES = {13: 1e-5, 15: 0.003, 16: 0.015, 17: 0.025, 18: 0.07, 19: 0.085, 22: 0.12}
_BRIDE_RATES |= {25: 0.13, 28: 0.12, 37: 0.07, 47: 0.038, 57: 0.014, 67: 0.004, 90: 0.0002}
_STUDENT_DELAY = {19: 0.4, 21: 0.65, 23: 1.0}

# Invented sampling weights. Any other state has 5.
_WEIGHTS = dict.fromkeys(["IL", "ME", "MO", "MT", "NE", "NH", "NY", "RI", "VT", "VA", "WI"], 1)
_WEIGHTS |= {"UT": 2, "WY": 2, "KY": 10, "LA": 10, "NC": 10, "TN": 10, "CA": 20, "OH": 20, "FL": 1}

_STARTS = {"year": 1, "state": 8, "weight": 18, "groom_age": 41, "groom_age_group": 43, "area": 79}
# The real files' education columns are not known. These are invented, as are the decoys.
_STARTS |= {"bride_age": 70, "bride_age_group": 72, "groom_education": 48, "bride_education": 77}
_FIELDS = {name: Field(name, start, WIDTHS[name]) for name, start in _STARTS.items()}
_REGION = Field("New York City or upstate", 22, 1)
_BRIDE_OFFSET = 29


def write_certificates(path: Path, year: int, scale: float, rng: np.random.Generator) -> None:
    couples = _couples()
    registered = ~np.isin(STATES, UNREGISTERED)
    inside = people.STATE_SIZES * people.REPORTS
    outside = people.STATE_SIZES * (registered & ~people.REPORTS)
    reported = couples.sum() * (1 + NOT_STATED)
    marriages = reported * inside / inside.sum()
    marriages += (MARRIAGES_A_YEAR - reported) * outside / outside.sum()

    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.comment = LABEL.encode()
        # A member opened by name is dated 1980, so the same seed gives the same bytes.
        with archive.open(f"{path.stem}.dat", "w", force_zip64=True) as file:
            for index in np.flatnonzero(registered):
                state = STATES[index]
                weight = _WEIGHTS.get(state, 5)
                count = round(scale * marriages[index] / weight)
                for part in np.array_split(_draw_cells(couples, count, rng), 1 + count // 200_000):
                    columns = _spouses(part, couples.shape, people.REPORTS[index], rng)
                    columns[_FIELDS["year"]] = year % 10
                    columns[_FIELDS["state"]] = NCHS[state][-1]
                    columns[_FIELDS["area"]] = 1
                    columns[_REGION] = rng.choice([1, 2] if state == "NY" else [0], len(part))
                    columns[_FIELDS["weight"]] = weight
                    file.write(encode(columns, len(part), RECORD_LENGTH))


@cache
def _couples() -> Floats:
    """A year's expected marriages by the groom's and bride's education, then their ages."""
    singles, _ = people.population()
    delay = np.stack([np.ones(len(people.AGES)), *[people.curve(_STUDENT_DELAY)] * 2])
    grooms, brides = (
        side.T * delay * np.exp(people.curve({age: np.log(rate) for age, rate in rates.items()}))
        for side, rates in zip(singles, (_GROOM_RATES, _BRIDE_RATES), strict=True)
    )
    for side, totals in ((grooms, TABLE_2.sum(axis=1)), (brides, TABLE_2.sum(axis=0))):
        side[:, :14] = 0
        side *= (totals / side.sum(axis=1))[:, None]

    # The gap is measured in the ratio of ages past 8, and has the longer tail for older grooms.
    adult = np.log(np.maximum(people.AGES - 8, 1))
    gap = adult[:, None] - adult - 0.06
    closeness = np.exp(-np.sqrt(0.5 + (gap / np.where(gap > 0, 0.15, 0.11)) ** 2))
    couples = TABLE_2[:, :, None, None] * closeness
    is_cell = people.IS_TYPE.T[:, None, :, None] & people.IS_TYPE.T[None, :, None, :]
    for _ in range(50):
        couples *= _ratio(grooms, couples.sum(axis=(1, 3)))[:, None, :, None]
        couples *= _ratio(brides, couples.sum(axis=(0, 2)))[None, :, None, :]
        couples *= (TABLE_2 / (couples * is_cell).sum(axis=(2, 3)))[:, :, None, None]
    return couples


def _ratio(target: Floats, current: Floats) -> Floats:
    return np.divide(target, current, out=np.zeros_like(target), where=current > 0)


def _draw_cells(couples: Floats, count: int, rng: np.random.Generator) -> Integers:
    """Each pair of educations gets its due, which holds Table 2; the ages are drawn at random."""
    blocks = couples.reshape(TABLE_2.size, -1)
    sizes = np.bincount(people.spread(rng, blocks.sum(axis=1), count), minlength=len(blocks))
    cells = [i * blocks.shape[1] + people.draw(rng, blocks[i], n) for i, n in enumerate(sizes)]
    return rng.permutation(np.concatenate(cells))


def _spouses(
    cells: Integers, shape: tuple[int, ...], reports: bool, rng: np.random.Generator
) -> dict[Field, ArrayLike]:
    count = len(cells)
    *educations, groom_age, bride_age = np.unravel_index(cells, shape)
    # Left out: the groom's education (1), the bride's (2) or both (3).
    omitted = (rng.random(count) < NOT_STATED / (1 + NOT_STATED)) * rng.integers(1, 4, count)
    columns: dict[Field, ArrayLike] = {
        Field("month", 12, 2): rng.integers(1, 13, count),
        Field("day", 14, 2): rng.integers(1, 29, count),
    }
    for side, (spouse, age) in enumerate(zip(SPOUSES, (groom_age, bride_age), strict=True)):
        years = np.minimum(people.draw_years(rng, age, educations[side]), MOST_YEARS)
        years = np.where(omitted & (1 << side), 99, years) if reports else np.full(count, BLANK)
        remarried = rng.random(count) < (age - 18) / 25
        shift = side * _BRIDE_OFFSET
        recoded = np.where(
            years < 0, BLANK, np.searchsorted([9, 12, 13, 16, 18], years, "right") + 1
        )
        columns |= {
            _FIELDS[f"{spouse}_age"]: age,
            _FIELDS[f"{spouse}_age_group"]: age_group(age),
            _FIELDS[f"{spouse}_education"]: years,
            Field("marriage number", 33 + shift, 2): 1 + remarried,
            Field("earlier status", 35 + shift, 1): 1 + 2 * remarried,
            Field("race", 47 + shift, 1): rng.choice([1, 2, 3], count, p=[0.85, 0.12, 0.03]),
            Field("recoded education", 52 + shift, 1): recoded,
        }
    return columns
