"""The synthetic market of resources/example/. Run this file to write its two tables again.

Marriages are Poisson draws around an ETU model with κ = 1. The model is evaluated at chosen
numbers of people who stay single, so it is an equilibrium without any solver.
"""

from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).resolve().parents[2] / "resources" / "example"
EDUCATION = ["school", "college", "graduate"]


def example_tables():
    types = pd.DataFrame(
        product([20, 25, 30, 35, 40], EDUCATION, ["North", "South"]),
        columns=["age", "education", "region"],
    )
    age, south = types.age.to_numpy(), 1.0 * (types.region == "South").to_numpy()
    school = types.education.map(EDUCATION.index).to_numpy()
    men = np.round(9000 * np.exp(-(age - 20) / 14 - (0.5 + 0.3 * south) * school + 0.3 * south))
    women = np.round(8000 * np.exp(-(age - 20) / 18 - 0.5 * school - south * (age - 30) / 25))
    age_gap, school_gap, apart = (np.abs(v[:, None] - v) for v in (age, school, south))
    alpha = -1.2 - 0.16 * age_gap - 0.4 * school_gap - 2.0 * apart - 0.07 * (age - 20)
    gamma = -2.6 - 0.10 * age_gap - 0.9 * school_gap - 1.2 * apart + 0.5 * school[:, None]
    expected = 2 / (np.exp(-alpha) / men[:, None] + np.exp(-gamma) / women)
    couples = np.random.RandomState(2024).poisson(expected)  # its stream never changes
    singles = pd.concat([types.assign(sex="male"), types.assign(sex="female")], ignore_index=True)
    available = np.concatenate([men + couples.sum(axis=1), women + couples.sum(axis=0)])
    singles = singles[["sex", *types]].assign(available=available.astype(int))
    pairs = types.add_prefix("husband_").merge(types.add_prefix("wife_"), how="cross")
    marriages = pairs.assign(marriages=couples.ravel()).query("marriages > 0")
    return {"singles.csv": singles, "marriages.csv": marriages}


if __name__ == "__main__":
    for name, table in example_tables().items():
        table.to_csv(FOLDER / name, index=False, lineterminator="\n")
