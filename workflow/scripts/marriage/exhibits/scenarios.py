"""A study's scenarios side by side: their rows of the frame of results, and the notes on them."""

import pandas as pd

from marriage.exhibits.branches import branches_tie
from marriage.exhibits.results import Results
from marriage.results.frame import distinct_branches, long_frame
from marriage.wording.formats import listing


def layers(results: Results) -> pd.DataFrame:
    """Each scenario's change in all marriages: under any model, the fitted ones and the best."""
    return long_frame(results.rows("conclusion", name) for name in results.scenarios)


def rates(results: Results) -> pd.DataFrame:
    """Each scenario's rates under every fit, with the observed and fitted ones repeated."""
    parts = [results.rows("rates", name).assign(scenario=name) for name in results.scenarios]
    return distinct_branches(long_frame(parts))


def notes(results: Results) -> list[str]:
    described = [f"{name}: {text.rstrip('.')}." for name, text in results.scenarios.items()]
    best = results.label(results.selection["best"])
    remarks = [
        "The two ranges include 95% sampling error, and only the first holds under any model.",
        f"The other numbers hold only if the selected model, {best}, is exactly right.",
        "A rate is a group's marriages per 1,000 of its available people, so it can fall where "
        "marriages rise.",
    ]
    if branches_tie(results.summary(results.selection["best"])):
        remarks.append("The data cannot tell that fit from its mirror, so the rates are of both.")
    if results.periods_differ:
        periods = listing(f"{period} for {name}" for name, period in results.periods.items())
        remarks.append(f"The periods are {periods}. What is observed is that of {results.period}.")
    if len(results.summed) > 1:
        remarks.append(
            "Rates pool the markets, so those that a scenario leaves alone dilute its change. "
            "results.csv has each market's."
        )
    return described + remarks
