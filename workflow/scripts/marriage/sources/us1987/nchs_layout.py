"""The layout of NCHS's marriage files, and the checks that a file follows it."""

import zipfile
from collections.abc import Iterator, Mapping
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from marriage.common.errors import InputError
from marriage.sources.provenance import SYNTHETIC_MARK, SourceReport
from marriage.sources.us1987.fixed_width import BLANK, Field, Integers, Records, read_records
from marriage.sources.us1987.states import NCHS_CODES

SPOUSES = ("groom", "bride")
WIDTHS = {"year": 1, "state": 2, "weight": 3}
WIDTHS |= {f"{spouse}_{name}": 2 for spouse in SPOUSES for name in ("age", "education")}
WIDTHS |= {f"{spouse}_age_group": 1 for spouse in SPOUSES}
WEIGHTS = (1, 2, 5, 10, 20)
AGE_NOT_STATED = (BLANK, 99)
SEE_CODEBOOK = (
    "Compare the config key us1987.columns with the codebook, marr88.pdf in "
    "https://data.nber.org/marrdivo/md_doc.zip."
)

# A wrong column spoils most records. Fewer faults than these are the file's own, and a warning.
AGE_GROUP_TOLERANCE = 0.01
TOTAL_TOLERANCE = 0.01
SAMPLE_RECORDS = 200_000


def age_group(age: Integers) -> Integers:
    return np.searchsorted([18, 20, 25, 30, 35, 45, 55, 65], age, side="right") + 1


class Layout:
    """The fields whose columns the settings give. Education may be absent."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.length, self.pad = int(settings["record_length"]), settings["pad_records"]
        starts = {name: start for name, start in settings["columns"].items() if start is not None}
        self.fields = {
            name: Field(name, int(start), WIDTHS[name]) for name, start in starts.items()
        }
        faults = [
            f"{field} lies beyond the record's {self.length} characters"
            for field in self.fields.values()
            if field.span.stop > self.length
        ]
        pairs = combinations(self.fields.values(), 2)
        faults += [f"{one} overlaps {other}" for one, other in pairs if overlap(one, other)]
        if ("groom_education" in starts) != ("bride_education" in starts):
            faults.append("give both groom_education and bride_education, or neither")
        if faults:
            raise InputError(f"config key us1987.columns: {faults[0]}.")

    def records(self, path: Path) -> Iterator[Records]:
        remedy = (
            "If every record has that length, set the config key us1987.record_length; if only "
            "their trailing blanks differ, set us1987.pad_records to true."
        )
        return read_records(path, self.length, remedy, self.pad)


def overlap(one: Field, other: Field) -> bool:
    return one.span.start < other.span.stop and other.span.start < one.span.stop


def is_synthetic(path: Path) -> bool:
    if not zipfile.is_zipfile(path):
        return False
    with zipfile.ZipFile(path) as archive:
        return archive.comment.startswith(SYNTHETIC_MARK.encode())


def check_file(
    path: Path, year: int, layout: Layout, total: int | None, report: SourceReport
) -> Records:
    """Check every record against the layout, and return a sample spread evenly over the file."""
    fields = layout.fields
    count = weight = mismatches = 0
    sample, stride = np.empty((0, layout.length), dtype=np.uint8), 1
    for records in layout.records(path):
        records.refuse(
            records.numbers(fields["year"]) != year % 10,
            fields["year"],
            f"not the last digit of {year}. Is this another year's file? {SEE_CODEBOOK}",
        )
        records.codes(fields["state"], NCHS_CODES, SEE_CODEBOOK)
        weight += int(records.codes(fields["weight"], WEIGHTS, SEE_CODEBOOK).sum())
        for spouse in SPOUSES:
            age = records.codes(fields[f"{spouse}_age"], (BLANK, *range(100)), SEE_CODEBOOK)
            differs = age_group(age) != records.numbers(fields[f"{spouse}_age_group"])
            mismatches += int((differs & ~np.isin(age, AGE_NOT_STATED)).sum())
        sample = np.vstack([sample, records.rows[-count % stride :: stride]])
        count += len(records)
        if len(sample) > SAMPLE_RECORDS:
            sample, stride = sample[::2], 2 * stride

    if mismatches:
        fault = f"In {path.name}, {mismatches:,} of {2 * count:,} ages are not in their age group."
        if mismatches > AGE_GROUP_TOLERANCE * 2 * count:
            raise InputError(f"{fault} The ages may be in other columns. {SEE_CODEBOOK}")
        report.warn(f"{fault} The single years are used.")
    _check_total(path, count, weight, total, report)
    return Records(path, 1, sample)


def _check_total(
    path: Path, count: int, weight: int, total: int | None, report: SourceReport
) -> None:
    found = f"{path.name} has {count:,} records that weigh {weight:,}"
    if total is None:
        report.note(f"{found}; there is no known total to compare with.")
    elif weight == total:
        report.note(f"{found}, the known total.")
    elif abs(weight - total) <= TOTAL_TOLERANCE * total:
        report.warn(f"{found}, close to the known total of {total:,} but not equal to it.")
    else:
        raise InputError(
            f"{found}, but the known total is {total:,}. If the file is cut off, delete {path} "
            "and download it again. If it is right, correct the total in the config key "
            "us1987.marriage_totals, or set it to null."
        )
