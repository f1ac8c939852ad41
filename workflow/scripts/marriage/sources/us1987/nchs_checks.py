"""The checks that a marriage file follows its layout, which rests on one source."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from marriage.arrays import Floats, Mask
from marriage.errors import InputError
from marriage.sources.provenance import SourceReport
from marriage.sources.us1987.fixed_width import NOT_A_NUMBER, Field, Records
from marriage.sources.us1987.nchs_layout import (
    AGE_NOT_STATED,
    SEE_CODEBOOK,
    SPOUSES,
    WEIGHTS,
    Layout,
    age_group,
)
from marriage.sources.us1987.registration_area import GROUPS, Area, find_area, groups_of
from marriage.sources.us1987.states import COMPLETE_IN_1988, NCHS_CODES, TERRITORIES

# A wrong column spoils most records. Fewer faults than these are the file's own, and a warning.
AGE_GROUP_TOLERANCE = 0.01
TOTAL_TOLERANCE = 0.01
SAMPLE_RECORDS = 200_000
VALUES_SHOWN = 8


@dataclass(frozen=True)
class _Check:
    """`name` is as in the config key us1987.ignore_checks."""

    name: str
    field: Field
    complaint: str


def check_file(
    path: Path, year: int, layout: Layout, total: int | None, report: SourceReport
) -> tuple[Records, Area]:
    """Check the registration area's records. Return an even sample of them, and that area."""
    counts, weights = np.zeros(GROUPS), np.zeros(GROUPS)
    faults: dict[_Check, np.ndarray] = {}
    sample, stride = np.empty((0, layout.length), dtype=np.uint8), 1
    for records in layout.records(path):
        sample = np.vstack([sample, records.rows[-int(counts.sum()) % stride :: stride]])
        if len(sample) > SAMPLE_RECORDS:
            sample, stride = sample[::2], 2 * stride
        group = groups_of(records, layout)
        counts += np.bincount(group, None, GROUPS)
        weights += np.bincount(group, records.numbers(layout.fields["weight"]).clip(0), GROUPS)
        for check, wrong in _faults(records, year, layout):
            faults[check] = faults.get(check, 0) + np.bincount(group[wrong], None, GROUPS)

    area = find_area(path.name, counts, weights, layout, report)
    inside = ~area.is_outside
    count = int(counts[inside].sum())
    for check, by_group in faults.items():
        if wrong_records := int(by_group[inside].sum()):
            found = _describe(path, year, check, area)
            found += f" Of {count:,} records, {wrong_records:,} fail this check."
            if check.name == "age_group" and wrong_records <= AGE_GROUP_TOLERANCE * count:
                report.warn(f"{found} The single years are used.")
            else:
                fail(check.name, found, SEE_CODEBOOK, layout, report)
    _check_total(path, counts, weights, inside, total, report)
    if year == 1988 and not report.synthetic:  # the stand-in's weights are invented
        _check_complete_states(path, counts, weights, layout, report)
    return Records(path, 1, sample[~area.outside(Records(path, 1, sample))]), area


def fail(check: str, found: str, remedy: str, layout: Layout, report: SourceReport) -> None:
    """Stop, unless the config overrides this check."""
    if check not in layout.ignored_checks:
        raise InputError(
            f"{found} {remedy} If the file is right, add {check} to the config key "
            "us1987.ignore_checks."
        )
    report.warn(f"{found} The config key us1987.ignore_checks accepts this.")


def _faults(records: Records, year: int, layout: Layout) -> Iterator[tuple[_Check, Mask]]:
    fields = layout.fields
    if "year" in fields:
        yield (
            _Check("year", fields["year"], f"not the last digit of {year}"),
            records.numbers(fields["year"]) != year % 10,
        )
    yield (
        _Check("state", fields["state"], "not one of NCHS's state codes, 1 to 54"),
        ~np.isin(records.numbers(fields["state"]), [*NCHS_CODES, *layout.chosen_codes]),
    )
    yield (
        _Check("weight", fields["weight"], f"not one of {', '.join(map(str, WEIGHTS))}"),
        ~np.isin(records.numbers(fields["weight"]), WEIGHTS),
    )
    for spouse in SPOUSES:
        age = records.numbers(fields[f"{spouse}_age"])
        yield _Check("age", fields[f"{spouse}_age"], "not a number"), age == NOT_A_NUMBER
        if group := fields.get(f"{spouse}_age_group"):
            stated = (age >= 0) & ~np.isin(age, AGE_NOT_STATED)
            yield (
                _Check("age_group", group, f"not the group of {fields[f'{spouse}_age']}"),
                stated & (age_group(age) != records.numbers(group)),
            )


def _describe(path: Path, year: int, check: _Check, area: Area) -> str:
    """The first record that fails, and the field's commonest values. It reads the file again."""
    values: Counter[bytes] = Counter()
    first = None
    for records in area.layout.records(path):
        inside = ~area.outside(records)
        texts = np.ascontiguousarray(records.rows[:, check.field.span])
        texts = texts.view(f"S{check.field.width}").ravel()
        values.update(texts[inside].tolist())
        wrong = inside & dict(_faults(records, year, area.layout))[check]
        if first is None and wrong.any():
            row = int(wrong.argmax())
            first = f"line {records.first_line + row}: {check.field} is {_quoted(texts[row])}"
    common = ", ".join(f"{_quoted(text)} in {n:,}" for text, n in values.most_common(VALUES_SHOWN))
    more = f" and {len(values) - VALUES_SHOWN:,} other values" if len(values) > VALUES_SHOWN else ""
    return f"{path}, {first}, {check.complaint}. The field holds {common}{more}."


def _quoted(text: bytes) -> str:
    return repr(text.decode("latin-1"))


def _check_complete_states(
    path: Path, counts: Floats, weights: Floats, layout: Layout, report: SourceReport
) -> None:
    """Only a warning, since it is an inference that these states' records have the weight 1."""
    excess = (weights - counts).reshape(-1, 2).sum(axis=1)
    if sampled := [state for state in COMPLETE_IN_1988 if excess[layout.codes_of([state])].any()]:
        report.warn(
            f"{path.name} has weights other than 1 in {', '.join(sampled)}, although NCHS had "
            "every record of 1988 from there. The weight or the state may be misread. "
            f"{SEE_CODEBOOK}"
        )


def _check_total(
    path: Path,
    counts: Floats,
    weights: Floats,
    inside: Mask,
    total: int | None,
    report: SourceReport,
) -> None:
    """NCHS's totals leave out the territories, but a sum of the file's weights would not. Either
    may include the states outside the registration area. The nearest of these four sums counts."""
    everywhere, in_states = np.ones_like(inside), ~np.isin(np.arange(GROUPS) // 2, TERRITORIES)
    parts = [inside, everywhere, inside & in_states, in_states]
    part = inside if total is None else min(parts, key=lambda p: abs(weights[p].sum() - total))
    weight = int(weights[part].sum())
    found = f"{path.name} has {counts[part].sum():,.0f} records that weigh {weight:,}"
    if counts[inside & ~part].any():
        found = f"Without the territories, {found}"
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
