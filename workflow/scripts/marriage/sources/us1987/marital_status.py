"""Who is single: the CPS's totals under both readings of MARST, beside the paper's Table 1.

The paper counts the separated. In 1986 they may be under code 2, with other absent spouses.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from marriage.arrays import Floats, Integers
from marriage.sources.provenance import SourceReport
from marriage.sources.us1987.states import FIPS, REPORTING_EDUCATION
from marriage.sources.us1987.variables import MARITAL_STATUSES

TABLE_1 = np.array([13.88e6, 15.94e6])  # single men and women
TABLE_1_YEAR = 1986
# Code 2 adds several percent, and the table's rounding is below a tenth of one.
TOLERANCE = 0.01
DEFINITIONS = ([3, 4, 5, 6, 7], [2, 3, 4, 5, 6, 7])
SEPARATED = 3

_PAPER_STATES = [FIPS[state] for state in REPORTING_EDUCATION]


class StatusTotals:
    """Records and weight by MARST in Table 1's population, whichever states and ages are chosen."""

    def __init__(self) -> None:
        self.records = np.zeros(10, dtype=np.int64)
        self.weight = np.zeros((2, 10))
        self.states: set[int] = set()

    def add(self, person: Mapping[str, Integers], years: Integers, weights: Floats) -> None:
        """Add people with these years of schooling. Those of other months must weigh nothing."""
        age, status = person["AGE"], person["MARST"]
        within = (weights != 0) & np.isin(person["STATEFIP"], _PAPER_STATES) & (person["SEX"] != 9)
        within &= (age >= 16) & (age <= 75) & (years >= 0) & ((years < 17) | (age >= 23))
        self.records += np.bincount(status[within], minlength=10)
        np.add.at(self.weight, (person["SEX"][within] - 1, status[within]), weights[within])
        self.states.update(np.unique(person["STATEFIP"][within]).tolist())

    def report(self, report: SourceReport, settings: Mapping[str, Any]) -> None:
        chosen = sorted(settings["single_statuses"])
        listed = "; ".join(
            f"{code} ({label}) {self.records[code]:,}"
            for code, label in MARITAL_STATUSES.items()
            if self.records[code]
        )
        report.note(f"CPS records of the paper's states and ages by MARST: {listed or 'none'}.")
        verdict, settled = self._verdict(chosen, settings["cps_year"])
        totals = " ".join(self._totals(codes) for codes in DEFINITIONS)
        ambiguous = not self.records[SEPARATED] and self.records[2] > 0
        cause = (
            "No CPS record has MARST 3 (separated): they may be in code 2. " if ambiguous else ""
        )
        say = report.warn if settled is False or (ambiguous and not settled) else report.note
        say(
            f"{cause}The paper's Table 1 has {TABLE_1[0] / 1e6:.2f} million single men and "
            f"{TABLE_1[1] / 1e6:.2f} million women. {totals} {verdict}"
        )

    def _gaps(self, codes: list[int]) -> Floats:
        return self.weight[:, codes].sum(axis=1) / TABLE_1 - 1

    def _totals(self, codes: list[int]) -> str:
        men, women = (
            f"{total:,.0f} {people} ({round(100 * gap, 1) + 0:+.1f}%)"
            for total, gap, people in zip(
                self.weight[:, codes].sum(axis=1), self._gaps(codes), ("men", "women"), strict=True
            )
        )
        return f"{_name(codes)} gives {men} and {women}."

    def _verdict(self, chosen: list[int], year: int) -> tuple[str, bool | None]:
        """In words, and whether the chosen codes are Table 1's; None if it cannot tell."""
        in_use = f"The config key us1987.single_statuses is {chosen}"
        if year != TABLE_1_YEAR or len(self.states) < len(_PAPER_STATES):
            lack = f"is not of {TABLE_1_YEAR}, or lacks some of the paper's states"
            return f"This extract {lack}, so the table cannot decide. {in_use}.", None
        best = min(DEFINITIONS, key=lambda codes: np.abs(self._gaps(codes)).max())
        if np.abs(self._gaps(best)).max() > TOLERANCE:
            return f"Neither matches Table 1 within {TOLERANCE:.0%}. {in_use}.", None
        if np.allclose(self._gaps(chosen), self._gaps(best), rtol=0, atol=1e-12):
            return f"{_name(best)} matches Table 1, and is the definition in use.", True
        return (
            f"{_name(best)} matches Table 1. {in_use}: to follow the paper, set it to {best}.",
            False,
        )


def _name(codes: list[int]) -> str:
    return f"MARST {codes[0]} to {codes[-1]}"
