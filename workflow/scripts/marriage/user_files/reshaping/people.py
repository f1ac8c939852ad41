"""One pass over a file of persons: who is single, who is newly married, and to whom."""

import logging
import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from marriage.arrays import Floats, Integers, Mask
from marriage.study.selector import as_list
from marriage.study.traits import label
from marriage.user_files.cells import Cell, categorical, is_missing, map_cells, rows_with
from marriage.user_files.numbers import LARGEST, read_counts
from marriage.user_files.reading.frames import informative, table_of_frame
from marriage.user_files.reading.rows import NO_ROWS
from marriage.user_files.reading.streaming import read_batches
from marriage.user_files.reshaping.codebooks import with_declared_levels
from marriage.user_files.reshaping.couples import (
    RECORD,
    Links,
    Records,
    hashed,
    identifiers,
    names_someone,
)
from marriage.user_files.reshaping.names import (
    PERIODS,
    find_header,
    how_to_keep_apart,
    mentioned,
    name_of,
    score_by,
    sex_of,
)
from marriage.user_files.reshaping.outliers import Outliers
from marriage.user_files.reshaping.recode import recoded
from marriage.user_files.reshaping.tally import Tally
from marriage.user_files.reshaping.where import RowFilter, listed_under_where
from marriage.user_files.source import Codebook, Source
from marriage.user_files.table import Table
from marriage.wording.spelling import short_list, unknown

PROGRESS_ROWS = 1_000_000

_CONDITIONS = ("where", "single", "newly_married")
_WEIGHTS = re.compile(r".*(weight|wt|wgt|wgtp)|wt.*|gewicht|poids|peso")

log = logging.getLogger(__name__)


def read_people(source: Source, by: Sequence[str]) -> tuple[Table, Table]:
    """The tables of the available and of the marriages, with their sums of squared weights."""
    survey = _Survey(source, by)
    known = mentioned(source) | {name_of(source.options.get(k, "")) for k in ("person", "spouse")}
    with TemporaryDirectory() as folder:
        links, rows = Links(source, Path(folder)), 0
        for batch in read_batches(source, score_by(known.__contains__), survey.choose):
            survey.add(batch, links)
            before, rows = rows, rows + len(batch)
            if rows // PROGRESS_ROWS > before // PROGRESS_ROWS:
                log.info("%s: %s rows read.", source.path, f"{rows:,}")
        if not rows:
            raise source.error(NO_ROWS)
        survey.check()
        for part in links.pairs():
            survey.tally.add_linked(*part)
    return survey.tally.tables(rows)


class _Survey:
    """What the config says of the file's columns, and the sums over the batches read so far."""

    def __init__(self, source: Source, by: Sequence[str]) -> None:
        self.source, self.by = source, by
        self.filters = [RowFilter(source, key) for key in _CONDITIONS]
        self.partner: dict[str, str] = {}
        # The distinct values of the markets' columns and of those that name a year or a survey.
        self.seen: set[tuple[Cell, ...]] = set()

    def choose(self, headers: Sequence[str]) -> list[str]:
        """Find each column that the config names, and return the headers to read."""
        source, options = self.source, self.source.options

        def find(key: str, wanted: Cell) -> str:
            return find_header(source, key, wanted, headers)

        self.named = {name_of(n): find("columns", h) for n, h in options["columns"].items()}
        present = {name_of(header): header for header in headers}
        for name, usual in (("sex", "sex"), ("sex", "gender"), ("weight", "weight")):
            if usual in present:
                self.named.setdefault(name, present[usual])
        for name in ("sex", *self.by):
            if name not in self.named:
                self.named[name] = find("columns" if name == "sex" else "markets.by", name)
        traits = [name for name in self.named if name not in ("sex", "weight", *self.by)]
        if not traits:
            raise source.error(f"config key {source.key}.columns needs a trait, as in age: AGE.")
        self.tally = Tally(source, list(self.by), traits)
        self.outliers = [Outliers(source, trait) for trait in traits]
        if "weight" not in self.named:
            self._note_no_weights([h for name, h in present.items() if _WEIGHTS.fullmatch(name)])

        taken = self.named.values()
        self.periods = [h for n, h in present.items() if PERIODS.fullmatch(n) and h not in taken]
        self.markets = [self.named[name] for name in self.by]
        if "partner" in options:
            self.partner = {name_of(n): find("partner", h) for n, h in options["partner"].items()}
            self._check_partner(traits)
            links = list(self.partner.values())
        else:
            # Households are numbered anew in each year's survey.
            own = [find("household", name) for name in as_list(options.get("household", []))]
            self.household = [*own, *self.periods, *self.markets]
            self.person, self.spouse = (find(key, options[key]) for key in ("person", "spouse"))
            links = [*own, self.person, self.spouse]
        self.others = [
            find(key, name)
            for key in (*_CONDITIONS, "recode")
            for name in options.get(key, {})
            if name in headers or name_of(name) not in self.named
        ]
        return list(dict.fromkeys([*self.named.values(), *self.periods, *links, *self.others]))

    def add(self, batch: pd.DataFrame, links: Links) -> None:
        """Add up the batch's singles, and keep its newly married until all links are known."""
        table = self._table(batch, partner={})
        inside, single, married = (row_filter.rows(table) for row_filter in self.filters)
        counted = inside & (single | married)
        types, weights = np.zeros(len(batch), dtype=int), np.zeros(len(batch))
        types[counted] = self._types(table.where(counted))
        weights[counted] = self._weights(batch, counted)
        self.tally.add_singles(types[counted & ~married], weights[counted & ~married])
        if self.periods:
            when = batch.loc[counted, [*self.periods, *self.markets]].drop_duplicates()
            cells = table_of_frame(self.source, when, self.source.codebooks).data
            self.seen.update(cells.itertuples(index=False, name=None))

        wed = batch[married]
        records = np.zeros(len(wed), dtype=RECORD)
        records["row"], records["weight"] = wed.index, weights[married]
        records["type"] = types[married]
        records["single"], records["inside"] = single[married], inside[married]
        if self.partner:
            self._add_reports(wed[records["inside"]], records[records["inside"]])
            return
        household = hashed((identifiers(wed[name]) for name in self.household), records["own"])
        spouses = identifiers(wed[self.spouse])
        records["own"] = hashed([identifiers(wed[self.person])], household)
        records["spouse"], records["linked"] = hashed([spouses], household), names_someone(spouses)
        links.add(records)

    def check(self) -> None:
        for row_filter in self.filters:
            # A codebook's list of statuses may well have one that no record has.
            row_filter.check(warn=row_filter.key == "where")
        for outliers in self.outliers:
            outliers.check()
        seen = [dict(zip([*self.periods, *self.markets], row, strict=True)) for row in self.seen]

        def combinations(headers: Sequence[str]) -> int:
            return len({tuple(row[header] for header in headers) for row in seen})

        listed = listed_under_where(self.source)
        known = [*self.markets, *(h for h in self.periods if name_of(h) in listed)]
        for header in self.periods:
            if combinations([*known, header]) > combinations(known):
                known.append(header)
                values = sorted({label(row[header]) for row in seen})
                self.source.warnings.append(
                    f"People with different {header} ({short_list(values)}) were added up. "
                    f"To pick one, {how_to_keep_apart(self.source, header, values[-1])}"
                )

    def _add_reports(self, wed: pd.DataFrame, own: Records) -> None:
        """Either spouse could have been asked, so a report counts at half its weight."""
        table = self._table(wed, self.partner)
        own["linked"] = np.any([~rows_with(table[n], is_missing) for n in self.partner], axis=0)
        paired = own["linked"] & self.filters[0].rows(table)
        if "sex" not in self.partner:
            sexes = map_cells(table["sex"], sex_of, int)
            table = table.with_column("sex", categorical(["female", "male", ""], sexes % 3))
        first = own[paired]
        first["weight"] /= 2
        second = first.copy()
        second["type"] = self._types(table.where(paired))
        self.tally.add_linked(first, second, own[~paired], own["linked"][~paired])

    def _check_partner(self, traits: Sequence[str]) -> None:
        source, key = self.source, f"config key {self.source.key}.partner"
        if strays := self.partner.keys() - {"sex", *traits}:
            raise source.error(f"{key}: {unknown('trait', min(strays), ['sex', *traits])}")
        if lacking := [trait for trait in traits if trait not in self.partner]:
            raise source.error(f"{key} needs the header of the partner's {short_list(lacking)}.")
        for name, header in self.partner.items():
            if name_of(header) in set(map(name_of, source.options.get("recode", {}))) - {name}:
                raise source.error(
                    f"config key {source.key}.recode names {header}. Give it under {name}, which "
                    "stands for both partners."
                )
        if "sex" not in self.partner:
            source.notes.append("Every partner was taken to be of the other sex.")

    def _table(self, batch: pd.DataFrame, partner: Mapping[str, str]) -> Table:
        """The columns that conditions and types need, which have few values, recoded.

        The `partner`'s stand under the respondent's headers, so that the config holds for both.
        """
        columns = [(name, header) for name, header in self.named.items() if name != "weight"]
        own = [header for _, header in columns]
        columns += [(name_of(h), h) for h in dict.fromkeys(self.others) if h not in own]
        origins = {
            header: partner.get(name, header) if header in own else header
            for name, header in columns
        }
        codebooks = self.source.codebooks
        codebooks |= {h: informative(codebooks[h]) for h in origins.values() if h in codebooks}
        frame = batch[list(origins.values())].set_axis(list(origins), axis=1)
        declared = {h: codebooks[origin] for h, origin in origins.items() if origin in codebooks}
        source = replace(self.source, codebooks=codebooks | declared)
        return recoded(table_of_frame(source, frame, source.codebooks).select(columns))

    def _types(self, table: Table) -> Integers:
        for outliers in self.outliers:
            outliers.add(table, outliers.trait)
        return self.tally.types(with_declared_levels(table))

    def _weights(self, batch: pd.DataFrame, counted: Mask) -> Floats:
        if "weight" not in self.named or not counted.any():
            return np.ones(counted.sum())
        header = self.named["weight"]
        series = batch[header][counted]
        quick = _plain_numbers(series, self.source.options.get("decimal"), self.source.delimiter)
        missing = Codebook(missing=self.source.codebooks.get(header, Codebook()).missing)
        if quick is not None and ((quick >= 0) & (quick <= LARGEST)).all() and not missing.missing:
            return quick
        # The column gets no name, so that no message offers `recode`, which weights bypass.
        table = table_of_frame(self.source, series.to_frame(), {header: missing})
        return read_counts(table.select([("", header)]), "")

    def _note_no_weights(self, likely: list[str]) -> None:
        text = "No weight is named, so each person counts once."
        if likely:
            remedy = f"If {likely[0]} is the weight, add weight: {likely[0]} under"
            self.source.warnings.append(f"{text} {remedy} {self.source.key}.columns.")
        else:
            self.source.notes.append(text)


def _plain_numbers(series: pd.Series, decimal: str | None, delimiter: str | None) -> Floats | None:
    """A column of numbers with no thousands marked, read at once. Weights may all differ."""
    if pd.api.types.is_numeric_dtype(series):
        return series.to_numpy(dtype=float, na_value=np.nan)
    if not isinstance(series.dtype, pd.StringDtype):
        return None
    text = series.str.strip()
    for name, mark in (("point", "."), ("comma", ",")):
        if decimal in (name, None) and text.str.fullmatch(rf"[0-9]+([{mark}][0-9]+)?").all():
            maybe_thousands = text.str.fullmatch(r"\d+|\d{1,3}[.,]\d{3}").all()
            whole = text.str.isdigit()
            fractions = (name, delimiter) == ("point", ",") and not whole.any()
            if decimal or fractions or not maybe_thousands or whole.all():
                return text.str.replace(",", ".").astype("float64[pyarrow]").to_numpy(dtype=float)
    return None
