"""The fits behind the conclusion."""

import pandas as pd

from marriage.common.formats import MISSING, decimals_for, number
from marriage.exhibits.changes import NEGLIGIBLE, UNIDENTIFIED, marked
from marriage.exhibits.results import CONCLUSION, Results
from marriage.exhibits.table import Column, Panel, Table
from marriage.models import FREE


def not_rejected(results: Results) -> Table:
    conclusion = results.json(CONCLUSION)
    fits = sorted(conclusion["fits"], key=lambda fit: fit["change"])
    ends = [conclusion["lower"], conclusion["upper"], NEGLIGIBLE * conclusion["marriages"]]
    decimals, dispersion = decimals_for(ends), results.selection["dispersion"]
    highest = max(fit["loglik"] for fit in fits)
    rows = [
        [
            fit["label"][0].upper() + fit["label"][1:],
            number((highest - fit["loglik"]) / dispersion, 1),
            number(fit["men_elasticity"], 2),
            marked(number(fit["change"], decimals, sign=True), fit["identified"]),
            f"[{number(fit['lower'], decimals)}, {number(fit['upper'], decimals)}]"
            + "*" * (fit["interval"] == "bootstrap")
            if fit["interval"]
            else MISSING,
        ]
        for fit in fits
    ]
    notes = [
        results.scenario,
        "The gap is in log-likelihood, from the highest here, and divided by the dispersion.",
    ]
    if any(fit["interval"] == "bootstrap" for fit in fits):
        notes.append("* By a short bootstrap, since the delta method gives no standard error.")
    if any(fit["model"] == FREE for fit in fits):
        notes.append("Each interval holds κ fixed. The rows at other κ carry its uncertainty.")
    if not conclusion["identified"]:
        notes.append(f"{UNIDENTIFIED} Not identified: other values of the change fit as well.")
    headings = ("Gap", "Men's elasticity", "Change", "95% interval")
    return Table(
        "Change in all marriages under each fit that the data do not reject",
        pd.DataFrame(fits),
        [Column("Fit", align="left"), *map(Column, headings)],
        [Panel(rows)],
        notes,
    )
