"""The tutorial's market and its models, written out again with none of the project's code."""

import json

import numpy as np
import pandas as pd

TRAITS = ["age", "education", "region"]
COUPLE = [f"{spouse}_{trait}" for spouse in ("husband", "wife") for trait in TRAITS]
TYPE = ["sex", *TRAITS]
SCHOOLING = {"school": 0, "college": 1, "graduate": 2}


class Study:
    """Tables by couple and by type, each joined by its labels to the user's own two files."""

    def __init__(self, folder):
        self.folder = folder / "results" / "example"
        self.marriages = pd.read_csv(folder / "marriages.csv").set_index(COUPLE)["marriages"]
        singles = pd.read_csv(folder / "singles.csv")
        leaving = singles.eval("sex == 'male' and region == 'South' and age <= 25")
        singles["new_supply"] = singles["available"] * np.where(leaving, 0.9, 1)
        self.singles = singles.set_index(TYPE)

    def summary(self, model, specification="symmetric"):
        return json.loads((self.folder / f"fits/{specification}/{model}/summary.json").read_bytes())

    def couples(self, name):
        table = pd.read_csv(self.folder / name).join(self.marriages, on=COUPLE)
        table["t"] = np.where(table["husband_region"] != table["wife_region"], 1.2, 1)
        return table.fillna({"marriages": 0})

    def types(self, name):
        return pd.read_csv(self.folder / name).set_index(TYPE).join(self.singles)


def spouse_types(couples):
    """The husband's type and the wife's in each row."""
    return [
        pd.MultiIndex.from_frame(couples.filter(like=spouse).assign(sex=sex).iloc[:, [3, 0, 1, 2]])
        for spouse, sex in (("husband_", "male"), ("wife_", "female"))
    ]


def married(couples, column):
    """How many of each type marry."""
    sides = [couples[column].set_axis(types) for types in spouse_types(couples)]
    return pd.concat(sides).rename_axis(TYPE).groupby(TYPE).sum()


def matching_function(kappa, couples, singles):
    """The paper's M at each row's alpha and gamma, and at these singles. No κ means TU."""
    men, women = (singles.reindex(types).to_numpy() for types in spouse_types(couples))
    p, q = couples["alpha"] + np.log(men), couples["gamma"] + np.log(women)
    if kappa is None:
        return np.exp((p + q) / 2)
    if kappa == 0:
        return np.exp(np.minimum(p, q))
    return np.exp(-kappa * (np.logaddexp(-p / kappa, -q / kappa) - np.log(2)))


def term(couples, name):
    """The column that docs/markets.md gives a coefficient of this name."""
    his, hers = (couples[f"{spouse}_education"].map(SCHOOLING) for spouse in ("husband", "wife"))
    columns = couples.assign(
        constant=True,
        age_gap=(couples["husband_age"] - couples["wife_age"]).abs(),
        education_gap=(his - hers).abs(),
        region_differs=couples["husband_region"] != couples["wife_region"],
    )
    column, _, value = name.partition("=")
    return columns[column].astype(str) == (value or "True")
