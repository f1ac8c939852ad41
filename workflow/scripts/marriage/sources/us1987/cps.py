"""Available singles: the unmarried of the monthly CPS, averaged over the months."""

import logging
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from marriage.arrays import Floats, Integers
from marriage.errors import InputError
from marriage.sources.provenance import SourceReport
from marriage.sources.us1987 import variables
from marriage.sources.us1987.fixed_width import BLANK, Records
from marriage.sources.us1987.ipums_files import UNKNOWN_CODE, ExtractFiles
from marriage.sources.us1987.marital_status import StatusTotals
from marriage.sources.us1987.states import FIPS
from marriage.sources.us1987.tally import CellSums, SampleFlow
from marriage.sources.us1987.type_grid import NO_TYPE, TypeGrid

# Every month weighs up to the same population, so one that is this far off is not whole.
MONTH_TOLERANCE = 0.1

_YEARS_BY_EDUC = {code: y for y, codes in enumerate(variables.EDUC_BY_YEARS) for code in codes}
_YEARS = np.array([_YEARS_BY_EDUC.get(code, BLANK) for code in range(1000)])
_CODES = {
    "MONTH": range(1, 13),
    "STATEFIP": (*FIPS.values(), *range(61, 100)),  # from 61, groups of states
    "AGE": range(100),
    "SEX": (1, 2, 9),
    "MARST": variables.MARITAL_STATUSES,
    "EDUC": (*_YEARS_BY_EDUC, *variables.EDUC_NOT_STATED),
}

log = logging.getLogger(__name__)


def count_singles(
    codebook: Path, data: Path, grid: TypeGrid, settings: Mapping[str, Any]
) -> tuple[pd.DataFrame, SourceReport]:
    """The table of available.csv, and the report on its source."""
    extract = ExtractFiles(codebook, data, "cps", variables.CPS_VARIABLES, ["ASECFLAG"])
    report = extract.report("cps", harmless_selection="STATEFIP")
    months, states = settings["cps_months"], [FIPS[state] for state in settings["states"]]
    flow, cells = SampleFlow(), CellSums(2 * len(grid))
    coverage = np.zeros((13, 100))  # adults' weight by month and state
    statuses, negative = StatusTotals(), 0

    for records in extract.records():
        person = _read_people(extract, records)
        weights = extract.weights(records, "WTFINL") / len(months)
        years = _YEARS[person["EDUC"]]
        number = grid.number(person["AGE"], years)
        other_time = (person["YEAR"] != settings["cps_year"]) | ~np.isin(person["MONTH"], months)
        other_state = ~np.isin(person["STATEFIP"], states)
        other_age = grid.outside_ages(person["AGE"])
        kept = flow.sift(
            weights,
            {
                "another year or month": other_time,
                "another state": other_state,
                "age out of range": other_age,
                "not single": ~np.isin(person["MARST"], settings["single_statuses"]),
                "sex not stated": person["SEX"] == 9,
                "zero weight": weights == 0,
                "education not stated": years < 0,
                "too young for the education group": number == NO_TYPE,
            },
        )
        cells.add((number + len(grid) * (person["SEX"] - 1))[kept], weights[kept])
        negative += int((weights[kept] < 0).sum())
        adult = ~other_time & (person["AGE"] >= 16)  # not every sample need list children
        np.add.at(coverage, (person["MONTH"], person["STATEFIP"]), weights * adult)
        statuses.add(person, years, weights * ~other_time)

    _check_coverage(data, coverage[np.ix_(months, states)], settings)
    if negative:
        report.warn(f"In {data.name}, {negative:,} singles have a negative weight, which is kept.")
    statuses.report(report, settings)
    report.flow = flow.rows()
    sides = [grid.types.assign(sex=sex)[["sex", *grid.types]] for sex in ("male", "female")]
    singles = pd.concat(sides, ignore_index=True).assign(**cells.columns("available"))
    for row in singles[singles["available"] < 0].itertuples():
        raise InputError(
            f"In {data}, the weights of the type {row.sex}, {row.age}, {row.education} sum to "
            f"{row.available:,.1f}. Pool more months or states, or download the extract again."
        )
    for sex, total in singles.groupby("sex", sort=False)["available"].sum().items():
        if total == 0:
            raise InputError(
                f"{data} has no {sex} single of these ages in these states. Make the extract "
                "without selecting cases, and check the config key us1987.single_statuses."
            )
        log.info("%s %s singles of %d types.", f"{total:,.0f}", sex, len(grid))
    return singles, report


def _read_people(extract: ExtractFiles, records: Records) -> dict[str, Integers]:
    if "ASECFLAG" in extract:
        records.refuse(
            records.numbers(extract["ASECFLAG"]) == variables.ASEC,
            extract["ASECFLAG"],
            "so the extract holds the ASEC, which would count March twice. Make it again with "
            "the basic monthly samples only.",
        )
    person = {name: records.codes(extract[name], _CODES[name], UNKNOWN_CODE) for name in _CODES}
    return person | {"YEAR": records.amounts(extract["YEAR"], UNKNOWN_CODE)}


def _check_coverage(data: Path, weight: Floats, settings: Mapping[str, Any]) -> None:
    """Refuse an extract that lacks a month or a state. `weight` is by month and state."""
    year, months = settings["cps_year"], np.array(settings["cps_months"])
    by_month = weight.sum(axis=1)
    if not by_month.all():
        raise InputError(
            f"{data} has nobody in these states in months {months[by_month == 0].tolist()} of "
            f"{year}. Make an extract with all of that year's basic monthly samples, or change "
            "the config keys us1987.cps_year and us1987.cps_months."
        )
    if absent := np.array(settings["states"])[weight.sum(axis=0) == 0].tolist():
        raise InputError(
            f"{data} has nobody in {', '.join(absent)}. Make an extract with all states, or "
            "change the config key us1987.states."
        )
    relative = by_month / np.median(by_month)
    worst = np.abs(relative - 1).argmax()
    if abs(relative[worst] - 1) > MONTH_TOLERANCE:
        raise InputError(
            f"In {data}, month {months[worst]} weighs {relative[worst]:.0%} of the usual month, "
            "so the file is cut off or holds a sample twice. Download it again, or leave the "
            "month out of the config key us1987.cps_months."
        )
