"""The stand-in for the census: households with someone aged 18 to 21. Its rates are invented."""

from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from marriage.sources.synthetic.writing import write_extract
from marriage.sources.us1987 import variables

HOUSEHOLDS = 170_000  # about what a 1% sample has
_BLOCK = 50_000
_WIDTHS = {"YEAR": 4, "SAMPLE": 6, "SERIAL": 8, "HHWT": 10, "GQ": 1, "PERNUM": 4, "PERWT": 10}
_WIDTHS |= {"MOMLOC": 2, "POPLOC": 2, "AGE": 3, "MARST": 1, "LABFORCE": 1, "DISABWRK": 1}
_DECIMALS = {"HHWT": 2, "PERWT": 2}
_AT_HOME = np.array([0.75, 0.6, 0.48, 0.4])  # at ages 18 to 21
_FATHER, _MOTHER, _YOUTH, _SIBLING = range(4)


def write_households(codebook: Path, data: Path, scale: float, rng: np.random.Generator) -> None:
    serials = np.arange(round(scale * HOUSEHOLDS)) + 1
    blocks = (
        _households(part, rng) for part in np.array_split(serials, 1 + len(serials) // _BLOCK)
    )
    write_extract(codebook, data, "usa", _WIDTHS, _DECIMALS, blocks)


def _households(serials: np.ndarray, rng: np.random.Generator) -> dict[str, ArrayLike]:
    """Each household has four places, for father, mother, youth and sibling; some are empty."""
    count = len(serials)
    youth = rng.integers(18, 22, count)
    at_home = rng.random(count) < _AT_HOME[youth - 18]
    parents = rng.choice(3, count, p=[0.77, 0.19, 0.04])  # both, the mother only, the father only
    present = np.stack(
        [at_home & (parents != 1), at_home & (parents != 2), youth > 0, rng.random(count) < 0.6], 1
    )
    pernum = present.cumsum(axis=1) * present

    father = youth + 18 + np.rint(rng.gamma(3.2, 3.8, count)).astype(int).clip(max=50)
    age = np.stack(
        [father, father - rng.integers(0, 6, count), youth, rng.integers(0, 18, count)], 1
    )
    status = np.tile([1, 1, 6, 6], (count, 1))
    alone = rng.choice([3, 4, variables.WIDOWED, 6], count, p=[0.2, 0.42, 0.32, 0.06])
    status[parents > 0, :_YOUTH] = alone[parents > 0, None]

    prevented = rng.random(age.shape) < np.interp(age, [20, 40, 55, 65], [0.01, 0.025, 0.08, 0.2])
    limited = rng.random(age.shape) < 0.06
    idle = rng.random(age.shape) < np.interp(
        age, [20, 40, 58, 62, 68], [0.3, 0.03, 0.07, 0.35, 0.7]
    )
    is_child = np.arange(4) >= _YOUTH
    places = {
        "SERIAL": serials[:, None],
        "GQ": np.where(~at_home & ~present[:, _SIBLING], 4, 1)[:, None],
        "PERNUM": pernum,
        "MOMLOC": pernum[:, [_MOTHER]] * is_child,
        "POPLOC": pernum[:, [_FATHER]] * is_child,
        "AGE": age,
        "MARST": status,
        "LABFORCE": np.select([age < 16, prevented | idle], [0, variables.OUT_OF_LABOUR_FORCE], 2),
        "DISABWRK": np.select(
            [age < 16, prevented, limited], [0, variables.PREVENTED_FROM_WORK, 2], 1
        ),
    }
    people = {
        name: np.broadcast_to(values, present.shape)[present] for name, values in places.items()
    }
    return {"YEAR": 1980, "SAMPLE": 198002, "HHWT": 10_000, "PERWT": 10_000, **people}
