"""The layout of NCHS's marriage files."""

import zipfile
from collections.abc import Iterable, Iterator, Mapping
from itertools import combinations
from pathlib import Path
from typing import Any

import numpy as np

from marriage.arrays import Integers
from marriage.errors import InputError
from marriage.sources.provenance import SYNTHETIC_MARK
from marriage.sources.us1987.fixed_width import BLANK, Field, Records, read_records
from marriage.sources.us1987.states import NCHS, NEW_MEXICO

SPOUSES = ("groom", "bride")
WIDTHS = {"year": 1, "state": 2, "weight": 3, "area": 1}
WIDTHS |= {f"{spouse}_{name}": 2 for spouse in SPOUSES for name in ("age", "education")}
WIDTHS |= {f"{spouse}_age_group": 1 for spouse in SPOUSES}
WEIGHTS = (1, 2, 5, 10, 20)
AGE_NOT_STATED = (BLANK, 99)
SEE_CODEBOOK = (
    "Compare the config key us1987.columns with the codebook, marr88.pdf in "
    "https://data.nber.org/marrdivo/md_doc.zip."
)


def age_group(age: Integers) -> Integers:
    return np.searchsorted([18, 20, 25, 30, 35, 45, 55, 65], age, side="right") + 1


class Layout:
    """The fields and state codes of the settings. State, weight and ages are always given."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        self.length, self.pad = int(settings["record_length"]), settings["pad_records"]
        self.codes = NCHS | {state: tuple(own) for state, own in settings["state_codes"].items()}
        self.chosen_codes = self.codes_of(settings["states"])
        self.infers_new_york = "NY" not in settings["state_codes"] and all(
            NEW_MEXICO not in own for own in settings["state_codes"].values()
        )
        self.ignored_checks = settings["ignore_checks"]
        starts = {name: start for name, start in settings["columns"].items() if start is not None}
        self.fields = {
            name: Field(name, int(start), WIDTHS[name]) for name, start in starts.items()
        }
        # The area's column is known for one year only, so it gives way to any other field.
        area = self.fields.pop("area", None)
        if (
            area
            and area.start <= self.length
            and not any(overlap(area, f) for f in self.fields.values())
        ):
            self.fields["area"] = area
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
        if shared := [code for code in self.chosen_codes if self.chosen_codes.count(code) > 1]:
            raise InputError(
                f"config key us1987.state_codes: two of the chosen states have the code "
                f"{shared[0]}. Give each its own."
            )

    def codes_of(self, states: Iterable[str]) -> list[int]:
        return [code for state in states for code in self.codes[state]]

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
