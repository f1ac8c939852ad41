"""ρ: the share of those aged 18 to 21 whose father is deceased, disabled or retired."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from marriage.arrays import Integers, Mask
from marriage.errors import InputError
from marriage.sources.provenance import SourceReport
from marriage.sources.us1987 import variables
from marriage.sources.us1987.fixed_width import Records
from marriage.sources.us1987.ipums_files import UNKNOWN_CODE, ExtractFiles
from marriage.sources.us1987.tally import SampleFlow
from marriage.study.aid import ELIGIBLE_AGES

REASONS = ("deceased", "disabled", "retired")
_CODES = {
    "AGE": range(136),
    "MARST": (1, 2, 3, 4, 5, 6, 9),
    "DISABWRK": range(5),
    "LABFORCE": (0, 1, 2, 9),
}
_AMOUNTS = ("YEAR", "SERIAL", "PERNUM", "MOMLOC", "POPLOC")


def measure_eligibility(
    codebook: Path, data: Path, settings: Mapping[str, Any]
) -> tuple[pd.DataFrame, SourceReport]:
    """ρ by age, its three parts and the records behind it; and the report on its source.

    The census shows parents only to those who live with one, so they are the denominator.
    """
    extract = ExtractFiles(codebook, data, "usa", variables.CENSUS_VARIABLES)
    report = extract.report("census", harmless_selection="AGE")
    year = int(settings["census_sample"][2:6])
    flow = SampleFlow()
    blocks = []
    for records in _whole_households(extract):
        person = {name: records.codes(extract[name], _CODES[name], UNKNOWN_CODE) for name in _CODES}
        person |= {name: records.amounts(extract[name], UNKNOWN_CODE) for name in _AMOUNTS}
        weights = extract.weights(records, "PERWT")
        records.refuse(weights < 0, extract["PERWT"], "which is negative. Download it again.")
        kept = flow.sift(
            weights,
            {
                "another year": person["YEAR"] != year,
                "age out of range": ~np.isin(person["AGE"], ELIGIBLE_AGES),
                "zero weight": weights == 0,
                "lives with no parent": (person["MOMLOC"] == 0) & (person["POPLOC"] == 0),
            },
        )
        mother, father = (_parents(extract, records, person, kept, n) for n in ("MOMLOC", "POPLOC"))
        reasons = _reasons(person, mother, father, settings["retirement_age"])
        sums = {name: weights * marked for name, marked in zip(REASONS, reasons, strict=True)}
        block = pd.DataFrame({"age": person["AGE"], "weight": weights, **sums, "records": 1})
        blocks.append(block[kept].groupby("age").sum())

    totals = pd.concat(blocks).groupby("age").sum()
    if absent := [age for age in ELIGIBLE_AGES if age not in totals.index]:
        raise InputError(
            f"{data} has nobody aged {absent[0]} in {year} who lives with a parent. Make an "
            f"extract of {settings['census_sample']}, or give the config key aid.rho."
        )
    shares = totals[list(REASONS)].div(totals["weight"], axis=0)
    table = shares.assign(rho=shares.sum(axis=1), records=totals["records"]).reset_index()
    report.flow = flow.rows()
    report.note(
        "Eligible shares among those who live with a parent: "
        + ", ".join(f"{row.rho:.4f} at {row.age}" for row in table.itertuples())
        + "."
    )
    return table[["age", "rho", *REASONS, "records"]], report


def _whole_households(extract: ExtractFiles) -> Iterator[Records]:
    """The file's blocks, cut between households so that a parent is in the child's block."""
    carried = None
    for records in extract.records():
        if carried is not None:
            records = replace(carried, rows=np.vstack([carried.rows, records.rows]))
        serial = records.numbers(extract["SERIAL"])
        cut = int(np.flatnonzero(serial != serial[-1]).max(initial=-1)) + 1
        carried = Records(records.path, records.first_line + cut, records.rows[cut:])
        if cut:
            yield replace(records, rows=records.rows[:cut])
    if carried is not None:
        yield carried


def _parents(
    extract: ExtractFiles, records: Records, person: dict[str, Integers], kept: Mask, pointer: str
) -> Integers:
    """The row of each kept person's parent, or -1."""
    has_parent = kept & (person[pointer] > 0)
    row = (np.arange(len(records)) - person["PERNUM"] + person[pointer]).clip(0, len(records) - 1)
    found = (person["SERIAL"][row] == person["SERIAL"]) & (person["PERNUM"][row] == person[pointer])
    records.refuse(
        has_parent & ~found,
        extract[pointer],
        "but that member of the household is not in the file. When you select cases by age, "
        "include everyone in their households; and keep the records in their order.",
    )
    return np.where(has_parent, row, -1)


def _reasons(
    person: dict[str, Integers], mother: Integers, father: Integers, retirement_age: int
) -> tuple[Mask, Mask, Mask]:
    """Whether the father is deceased, disabled, or else retired."""
    deceased = (father < 0) & (mother >= 0) & (person["MARST"][mother] == variables.WIDOWED)
    disabled = (father >= 0) & (person["DISABWRK"][father] == variables.PREVENTED_FROM_WORK)
    idle = (father >= 0) & (person["LABFORCE"][father] == variables.OUT_OF_LABOUR_FORCE)
    return deceased, disabled, idle & ~disabled & (person["AGE"][father] >= retirement_age)
