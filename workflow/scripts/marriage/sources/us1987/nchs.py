"""Marriages by the spouses' types, from NCHS's yearly samples of marriage certificates."""

import logging
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from marriage.arrays import Floats, Integers, Mask
from marriage.errors import InputError
from marriage.sources.locations import marriage_name
from marriage.sources.provenance import SourceReport, describe_file
from marriage.sources.us1987.education_columns import education_fields
from marriage.sources.us1987.fixed_width import BLANK, Field, Records
from marriage.sources.us1987.nchs_checks import check_file, fail
from marriage.sources.us1987.nchs_layout import (
    AGE_NOT_STATED,
    SEE_CODEBOOK,
    SPOUSES,
    Layout,
    is_synthetic,
)
from marriage.sources.us1987.registration_area import Area
from marriage.sources.us1987.tally import CellSums, SampleFlow
from marriage.sources.us1987.type_grid import MOST_YEARS, NO_TYPE, TypeGrid
from marriage.study.tables import pair_types

CITATION = (
    "National Center for Health Statistics. Vital Statistics marriage data, {years}. "
    "Distributed by the National Bureau of Economic Research, "
    "https://www.nber.org/research/data/marriage-and-divorce-data-1968-1995."
)
DISCLAIMER = (
    "The marriage data are from the National Center for Health Statistics (NCHS). Any analyses, "
    "interpretations or conclusions are the author's, and not those of NCHS, which is responsible "
    "only for the initial data."
)
STAND_IN_DISCLAIMER = (
    "The synthetic marriage records imitate the format of those of the National Center for Health "
    "Statistics (NCHS). They are not NCHS's data, and no analysis or conclusion here is NCHS's."
)

# The share of a state's marriages with both educations: below the first it does not report.
LEAST_STATED, USUAL_STATED = 0.1, 0.8

log = logging.getLogger(__name__)


def count_marriages(
    paths: Sequence[Path], singles: pd.DataFrame, grid: TypeGrid, settings: Mapping[str, Any]
) -> tuple[pd.DataFrame, SourceReport]:
    """The table of marriages.csv, and the report on its source. `paths` has a file per year."""
    years = settings["marriage_years"]
    synthetic = [is_synthetic(path) for path in paths]
    credit = CITATION.format(years=", ".join(map(str, years)))
    citations = [STAND_IN_DISCLAIMER] if all(synthetic) else [credit, DISCLAIMER]
    report = SourceReport("marriages", any(synthetic), [*map(describe_file, paths)], citations)
    layout = Layout(settings)
    counter = _Counter(singles, grid, layout, settings)
    for path, year, is_stand_in in zip(paths, years, synthetic, strict=True):
        # The known totals are the real files'.
        total = None if is_stand_in else settings["marriage_totals"].get(marriage_name(year))
        sample, area = check_file(path, year, layout, total, report)
        education = education_fields(sample, layout, report)
        by_state = sum(counter.add(records, area, education) for records in layout.records(path))
        _check_states(path, np.asarray(by_state), settings["states"], layout, report)

    report.flow = counter.flow.rows()
    if lost := report.flow[-1]["weight_dropped"]:
        empty = "; ".join(map(_describe, singles[singles["available"] == 0].itertuples()))
        report.warn(
            f"{lost:,.1f} marriages are left out because the CPS has no single of a spouse's "
            f"type. The types with nobody available are: {empty}."
        )
    _check_supplies(singles, counter.cells.weight.reshape(len(grid), len(grid)))
    log.info(
        "%s marriages, the %s of %s; %.0f%% of the cells are empty.",
        f"{counter.cells.weight.sum():,.0f}",
        settings["combine_years"],
        " and ".join(map(str, years)),
        100 * np.mean(counter.cells.records == 0),
    )
    return pair_types(singles, grid.traits).assign(**counter.cells.columns("marriages")), report


class _Counter:
    def __init__(
        self, singles: pd.DataFrame, grid: TypeGrid, layout: Layout, settings: Mapping[str, Any]
    ) -> None:
        self.grid, self.fields = grid, layout.fields
        self.states = layout.chosen_codes
        self.not_stated = [BLANK, *settings["education_not_stated"]]
        self.years = len(settings["marriage_years"]) if settings["combine_years"] == "mean" else 1
        self.nobody = (singles["available"].to_numpy() == 0).reshape(2, len(grid))
        self.flow, self.cells = SampleFlow(), CellSums(len(grid) ** 2)

    def add(self, records: Records, area: Area, education: Sequence[Field]) -> Floats:
        """Count a block. Return its weight by state code: all, and with both educations."""
        state = records.numbers(self.fields["state"]).clip(0)
        weights = records.numbers(self.fields["weight"]).clip(0) / self.years
        outside = area.outside(records)
        chosen = np.isin(state, self.states) & ~outside
        records.refuse(
            chosen & (weights == 0), self.fields["weight"], f"which is no weight. {SEE_CODEBOOK}"
        )
        ages = np.array([records.numbers(self.fields[f"{spouse}_age"]) for spouse in SPOUSES])
        years = np.array([self._years(records, field, chosen) for field in education])
        groom, bride = self.grid.number(ages, years)
        stated = (years[0] >= 0) & (years[1] >= 0)
        kept = self.flow.sift(
            weights,
            {
                "outside the registration area": outside,
                "another state": ~chosen,
                "age not stated": np.logical_or(*(np.isin(ages, AGE_NOT_STATED) | (ages < 0))),
                "age out of range": np.logical_or(*self.grid.outside_ages(ages)),
                "education not stated": ~stated,
                "too young for the education group": (groom == NO_TYPE) | (bride == NO_TYPE),
                "no single of a spouse's type": self.nobody[0, groom] | self.nobody[1, bride],
            },
        )
        self.cells.add((groom * len(self.grid) + bride)[kept], weights[kept])
        return np.array(
            [np.bincount(state, part * ~outside, 100) for part in (weights, weights * stated)]
        )

    def _years(self, records: Records, field: Field, chosen: Mask) -> Integers:
        """Years of schooling, or BLANK. Other states may fill the field with anything."""
        years = records.numbers(field)
        missing = np.isin(years, self.not_stated)
        records.refuse(
            chosen & ~missing & ((years < 0) | (years > MOST_YEARS)),
            field,
            f"which is not 0 to {MOST_YEARS} years. If the codebook says that it means not "
            "stated, add it to the config key us1987.education_not_stated; else check "
            "us1987.columns.",
        )
        return np.where(missing, BLANK, years)


def _check_states(
    path: Path, weight: Floats, states: Sequence[str], layout: Layout, report: SourceReport
) -> None:
    """A state whose marriages are missing would add singles who never seem to marry."""
    sums = {state: weight[:, layout.codes_of([state])].sum(axis=1) for state in states}
    shares = {state: stated / whole if whole else 0 for state, (whole, stated) in sums.items()}
    if silent := [state for state in states if shares[state] < LEAST_STATED]:
        found = "; ".join(
            f"{state}, code {' or '.join(map(str, layout.codes[state])) or 'none'}: "
            f"{sums[state][0]:,.0f} marriages, {shares[state]:.0%} with education"
            for state in silent
        )
        present = ", ".join(map(str, np.flatnonzero(weight[0])))
        fail(
            "state_education",
            f"{path} has no marriages, or hardly any with education, in {', '.join(silent)} "
            f"({found}). Its state codes are {present}.",
            "Remove those states from the config key us1987.states, or check us1987.columns and "
            "us1987.state_codes.",
            layout,
            report,
        )
    if patchy := [
        f"{state} ({share:.0%})"
        for state, share in shares.items()
        if LEAST_STATED <= share < USUAL_STATED
    ]:
        report.warn(
            f"{path.name} gives both spouses' education for only part of the marriages in "
            f"{', '.join(patchy)}. The rest are dropped, which lowers the marriage rates."
        )


def _check_supplies(singles: pd.DataFrame, couples: Floats) -> None:
    married = singles.assign(married=np.concatenate([couples.sum(axis=1), couples.sum(axis=0)]))
    if not couples.any():
        raise InputError("No marriage is left. Widen the config keys us1987.ages or us1987.states.")
    for row in married.query("0 < available <= married").itertuples():
        raise InputError(
            f"The type {_describe(row)} has {row.married:,.0f} marriages but only "
            f"{row.available:,.0f} singles, from {row.records} CPS records. Leave the type out "
            "with the config keys us1987.ages or us1987.youngest, or pool more states or months."
        )


def _describe(row: Any) -> str:
    return f"{row.sex}, {row.age}, {row.education}"
