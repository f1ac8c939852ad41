"""Tables 3 and 4: what the scenario does to the supplies of singles."""

import numpy as np
import pandas as pd

from marriage.exhibits.results import Results
from marriage.exhibits.table import Column, Panel, Table
from marriage.exhibits.tables.market import Unit
from marriage.wording.formats import number, percent

STUDENT_AGES = (18, 22)
_SUBSCRIPTS = str.maketrans("0123456789*", "₀₁₂₃₄₅₆₇₈₉·")


def aid_effects(results: Results) -> Table:
    effects = results.csv("data/aid_effects.csv")
    data = pd.DataFrame({"age_in_1982": effects["age"] - 4, "age_in_1986": effects["age"]})
    data = data.join(effects[["formula", "share"]])
    rows = [
        [number(then), number(now), _symbols(formula), percent(100 * share)]
        for then, now, formula, share in data.itertuples(index=False)
    ]
    eligible = ", ".join(
        f"{_symbols(f'rho_{row.age:g}')} = {number(row.rho, 3)}"
        for row in results.csv("data/eligibility.csv").itertuples()
    )
    return Table(
        "Effect on the pool of singles had the student benefit not been ended",
        data,
        [
            Column("1982", "Age in"),
            Column("1986", "Age in"),
            Column("Aid effect", align="left"),
            Column("Value"),
        ],
        [Panel(rows)],
        [
            "The share of HS singles of each age and sex who would be Col.",
            f"ρ is the eligible share at an age: {eligible}.",
            "γ and δ are the aid's effects on attending college and on completing a year of it.",
        ],
    )


def supplies(results: Results) -> Table:
    data = _supplies(results)
    data["change"] = data["counterfactual"] - data["available"]
    base = np.sum([_supplies(results.of(name))["available"] for name in results.touched], axis=0)
    data["percent"] = 100 * data["change"] / np.where(base > 0, base, np.nan)
    unit = Unit.of([*data["available"], *data["counterfactual"]])
    panels = [
        Panel(
            [
                [
                    row.level,
                    unit(row.available),
                    unit(row.counterfactual),
                    percent(row.percent, sign=True),
                ]
                for row in data[data["sex"] == side.sex].itertuples()
            ],
            f"{side.people.capitalize()}, by {side.rows.name}",
        )
        for side in results.sides
    ]
    who = " aged {} to {}".format(*STUDENT_AGES) if results.of_paper else ""
    return Table(
        f"Available singles{who}, observed and counterfactual{unit.suffix}",
        data,
        [Column("", align="left"), *map(Column, ("Observed", "Counterfactual", "Change"))],
        panels,
        [results.scenario],
    )


def _supplies(results: Results) -> pd.DataFrame:
    parts = []
    for side in results.sides:
        ages = (
            side.types["age"].between(*STUDENT_AGES) if results.of_paper else side.whole.codes == 0
        )
        part = pd.DataFrame({"sex": side.sex, "level": side.rows.labels})
        for column in ("available", "counterfactual"):
            counts = results.people("data/singles.csv", column, side)
            part[column] = side.rows.sum_within(counts, np.asarray(ages))
        parts.append(part.dropna())
    return pd.concat(parts, ignore_index=True)


def _symbols(formula: str) -> str:
    for name, symbol in (("rho_", "ρ"), ("gamma", "γ"), ("delta", "δ")):
        formula = formula.replace(name, symbol)
    return formula.translate(_SUBSCRIPTS)
