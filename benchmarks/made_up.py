"""A study of made-up years, in files as a user would have them."""

from pathlib import Path

import numpy as np
import pandas as pd
import yaml

import matchfn as mf

_AGES = np.array([20, 25, 30, 35])
_GAP = np.abs(np.subtract.outer(_AGES, _AGES)) / 5


def write_study(folder: Path, count: int, time: str | None = None) -> list[str]:
    """Samples of ETU, whose supplies and tastes vary by year. Returns Snakemake's arguments."""
    rng, singles, marriages = np.random.default_rng(1990), [], []
    for year in range(1990, 1990 + count):
        men, women = np.round(5e4 * np.exp(rng.normal(0, 0.25, (2, 4))))
        taste = rng.normal(0, 0.1) + rng.normal(0, 0.03, _GAP.shape)
        model = mf.ETU(taste - 1.8 - 0.4 * _GAP, taste - 2.4 - 0.7 * _GAP, kappa=1.0)
        couples = rng.poisson(mf.solve(model, men, women).couples)
        for sex, counts in (("male", men), ("female", women)):
            singles += [(year, sex, age, n) for age, n in zip(_AGES, counts, strict=True)]
        marriages += [(year, _AGES[x], _AGES[y], n) for (x, y), n in np.ndenumerate(couples)]
    files = {name: str(folder / f"{name}.csv") for name in ("singles", "marriages")}
    columns = ["year", "sex", "age", "available"]
    pd.DataFrame(singles, columns=columns).to_csv(files["singles"], index=False)
    columns = ["year", "husband_age", "wife_age", "marriages"]
    pd.DataFrame(marriages, columns=columns).to_csv(files["marriages"], index=False)
    study = files | {
        "synthetic": True,
        "design": "counts",
        "models": ["tu", "ntu", "etu_1"],
        "markets": {"by": ["year"]} | ({"time": time} if time else {}),
        "scenario": {"supplies": [{"sex": "male", "where": {"age": {"to": 25}}, "factor": 0.9}]},
    }
    config = folder / "config.yaml"
    config.write_text(yaml.safe_dump({"only": ["made_up"], "studies": {"made_up": study}}))
    return ["--configfile", str(config)]
