"""Find each spouse's education in a marriage file by the signs that years of schooling leave.

No source at hand gives these columns. Every two adjacent columns are tried, and the search
succeeds only if exactly one ordered pair of them shows every sign.
"""

import logging
from dataclasses import dataclass, replace
from itertools import permutations

import numpy as np

from marriage.arrays import Integers, Mask
from marriage.errors import InputError
from marriage.sources.provenance import SourceReport
from marriage.sources.us1987.fixed_width import Field, Records
from marriage.sources.us1987.nchs_layout import SEE_CODEBOOK, SPOUSES, Layout, overlap
from marriage.sources.us1987.states import REPORTING_EDUCATION
from marriage.sources.us1987.type_grid import MOST_YEARS

HIGH_SCHOOL, DEGREE = 12, 16
DEGREE_AGE = 21  # almost nobody younger has 16 years of schooling
MOST_MISSING_CODES = 3
LEAST_CORRELATION = 0.2

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Candidate:
    """Two columns, their values in the reporting states, and the first sign that they lack."""

    field: Field
    years: Integers
    evidence: str
    fault: str | None

    @property
    def stated(self) -> Mask:
        return (self.years >= 0) & (self.years <= MOST_YEARS)

    def __str__(self) -> str:
        return f"columns {self.field.start}-{self.field.start + 1}"


def education_fields(sample: Records, layout: Layout, report: SourceReport) -> list[Field]:
    """The groom's field and the bride's: from the settings if given there, else from the data."""
    search = _Search(sample, layout)
    name = sample.path.name
    if "groom_education" in layout.fields:
        groom, bride = (search.examine(layout.fields[f"{s}_education"]) for s in SPOUSES)
        evidence, fault = search.examine_pair(groom, bride)
        found = (
            f"In {name}, the config puts the groom's education in {groom}, the bride's in {bride}"
        )
        if fault := groom.fault or bride.fault or fault:
            report.warn(f"{found}, but the data disagree: {fault}. {SEE_CODEBOOK}")
        else:
            report.note(f"{found}. The data agree: {evidence}.")
    else:
        groom, bride, evidence = search.find_pair()
        report.note(
            f"In {name}, the groom's education was found in {groom} ({groom.evidence}) and the "
            f"bride's in {bride} ({bride.evidence}): {evidence}. No other pair shows every sign."
        )
    return [
        replace(groom.field, name="groom_education"),
        replace(bride.field, name="bride_education"),
    ]


class _Search:
    def __init__(self, sample: Records, layout: Layout) -> None:
        self.sample, self.layout = sample, layout
        self.state = sample.numbers(layout.fields["state"]).clip(0)
        self.reporting = np.isin(self.state, layout.codes_of(REPORTING_EDUCATION))
        ages = [sample.numbers(layout.fields[f"{s}_age"])[self.reporting] for s in SPOUSES]
        self.young = [(age >= 0) & (age < DEGREE_AGE) for age in ages]

    def find_pair(self) -> tuple[Candidate, Candidate, str]:
        fields = (Field("education", start, 2) for start in range(1, self.layout.length))
        known = [field for name, field in self.layout.fields.items() if name != "area"]
        free = (field for field in fields if not any(overlap(field, other) for other in known))
        # Columns whose mode is not 12 are too many to keep or to list.
        near = [c for c in map(self.examine, free) if c.evidence]
        lines = [f"{c}: {c.fault or c.evidence}" for c in near]
        pairs = []
        for groom, bride in permutations([c for c in near if c.fault is None], 2):
            evidence, fault = self.examine_pair(groom, bride)
            verdict = f"no, {fault}" if fault else f"fits, {evidence}"
            lines.append(f"groom in {groom}, bride in {bride}: {verdict}")
            if fault is None:
                pairs.append((groom, bride, evidence))
        listing = "".join(f"\n  {line}" for line in lines) or " none has 12 as its mode."
        if len(pairs) != 1:
            raise InputError(
                f"In {self.sample.path}, {len(pairs) or 'no'} pairs of columns look like the "
                f"spouses' years of schooling, and exactly one should. Candidates:{listing}\n"
                "Give each field's first column in the config keys us1987.columns.groom_education "
                f"and us1987.columns.bride_education. {SEE_CODEBOOK}"
            )
        log.info("Candidates for education in %s:%s", self.sample.path.name, listing)
        return pairs[0]

    def examine(self, field: Field) -> Candidate:
        values = self.sample.numbers(field)
        years = values[self.reporting]
        counts = np.bincount(years[years >= 0], minlength=100)
        if counts[: MOST_YEARS + 1].argmax() != HIGH_SCHOOL:
            return Candidate(field, years, "", "the most common value is not 12")

        size = np.bincount(self.state, minlength=100)
        graduates = np.bincount(self.state[values == HIGH_SCHOOL], minlength=100)
        codes = self.layout.codes
        present = [s for s in codes if size[list(codes[s])].any()]
        filled = [
            s for s in present if graduates[list(codes[s])].sum() > size[list(codes[s])].sum() / 10
        ]
        expected = set(present) & set(REPORTING_EDUCATION)
        share = counts / counts[: MOST_YEARS + 1].sum()
        other_codes = int((share[MOST_YEARS + 1 :] > 0.001).sum())
        fault = None
        if other_codes > MOST_MISSING_CODES:
            fault = f"{other_codes} values above {MOST_YEARS} are too many to be missing codes"
        elif not counts[9 : DEGREE + 1].all():
            fault = "some values from 9 to 16 never occur"
        elif counts[DEGREE] <= max(counts[DEGREE - 1], counts[DEGREE + 1]):
            fault = "there is no second peak at 16"
        elif len(expected & set(filled)) < 2 / 3 * len(expected):
            fault = f"it is filled in only {len(filled)} states"
        evidence = (
            f"12 years {share[HIGH_SCHOOL]:.0%}, 16 years {share[DEGREE]:.0%}, "
            f"filled in {len(filled)} of {len(present)} states"
        )
        return Candidate(field, years, evidence, fault)

    def examine_pair(self, groom: Candidate, bride: Candidate) -> tuple[str, str | None]:
        """The evidence that these are the groom's and the bride's, and the sign that fails."""
        both = groom.stated & bride.stated
        if overlap(groom.field, bride.field):
            return "", "they overlap"
        if not (both.any() and groom.years[both].std() and bride.years[both].std()):
            return "", "they do not vary together"
        correlation = np.corrcoef(groom.years[both], bride.years[both])[0, 1]
        if correlation < LEAST_CORRELATION:
            return "", f"their correlation is only {correlation:.2f}"

        degree = np.array([groom.years, bride.years])[:, both] >= DEGREE
        young = np.array(self.young)[:, both]
        alone = young & ~young[::-1]
        own, other = int((degree & alone).sum()), int((degree[::-1] & alone).sum())
        contrast = (
            f"where just one spouse is under {DEGREE_AGE}, that spouse has 16 or more years in "
            f"{own:,} records and the other in {other:,}"
        )
        # A sign test at three standard errors, and a difference that is large as well as sure.
        if other - own < 3 * np.sqrt(max(other + own, 1)) or other < 3 * own:
            return "", contrast
        for spouse, has_degree, is_young in zip(SPOUSES, degree, young, strict=True):
            if (has_degree & is_young).sum() > 2 + has_degree.mean() * is_young.sum() / 5:
                return "", f"16 or more years are common among {spouse}s under {DEGREE_AGE}"
        return f"their correlation is {correlation:.2f}; {contrast}", None
