"""One pass over a file of persons: who is single, who is newly married, and to whom."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from marriage.study.selector import as_list
from marriage.study.traits import label
from marriage.user_files.arrays import Floats, Mask
from marriage.user_files.cells import Cell, distinct
from marriage.user_files.numbers import LARGEST, read_counts
from marriage.user_files.reading.frames import ValueLabels, table_of_frame
from marriage.user_files.reading.rows import NO_ROWS
from marriage.user_files.reading.streaming import read_batches
from marriage.user_files.reshaping.couples import RECORD, Links, hashed, identifiers, names_someone
from marriage.user_files.reshaping.names import (
    PERIODS,
    find_header,
    how_to_keep_apart,
    mentioned,
    name_of,
    names_in,
)
from marriage.user_files.reshaping.recode import recoded
from marriage.user_files.reshaping.tally import Tally
from marriage.user_files.reshaping.where import RowFilter
from marriage.user_files.source import Source
from marriage.user_files.table import Table
from marriage.wording.spelling import short_list

PROGRESS_ROWS = 1_000_000

_CONDITIONS = ("where", "single", "newly_married")
_WEIGHTS = re.compile(r".*(weight|wt|wgt|wgtp)|wt.*|gewicht|poids|peso")

log = logging.getLogger(__name__)


def read_people(source: Source, by: Sequence[str]) -> tuple[Table, Table]:
    """The tables of the available and of the marriages, with their sums of squared weights."""
    survey = _Survey(source, by)
    known = mentioned(source) | {name_of(source.options[key]) for key in ("person", "spouse")}

    def score(row: Sequence[object]) -> tuple[int, int]:
        names = names_in(row)
        return (len(names & known), 0) if names & known else (0, len(names))

    with TemporaryDirectory() as folder:
        links, rows = Links(source, Path(folder)), 0
        for batch in read_batches(source, score, survey.choose):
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
        self.periods: dict[str, set[str]] = {}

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
        if "weight" not in self.named:
            self._note_no_weights([h for name, h in present.items() if _WEIGHTS.fullmatch(name)])

        # Households are numbered anew in each year's survey.
        taken = self.named.values()
        self.periods = {
            h: set() for n, h in present.items() if PERIODS.fullmatch(n) and h not in taken
        }
        own = [find("household", name) for name in as_list(options.get("household", []))]
        self.household = [*own, *self.periods, *(self.named[name] for name in self.by)]
        self.person, self.spouse = (find(key, options[key]) for key in ("person", "spouse"))
        self.others = [
            find(key, name)
            for key in (*_CONDITIONS, "recode")
            for name in options.get(key, {})
            if name in headers or name_of(name) not in self.named
        ]
        wanted = [*self.named.values(), *self.household, self.person, self.spouse, *self.others]
        return list(dict.fromkeys(wanted))

    def add(self, batch: pd.DataFrame, links: Links) -> None:
        """Add up the batch's singles, and keep its newly married until all links are known."""
        table = recoded(self._table(batch))
        inside, single, married = (row_filter.rows(table) for row_filter in self.filters)
        counted = inside & (single | married)
        types, weights = np.zeros(len(batch), dtype=int), np.zeros(len(batch))
        types[counted] = self.tally.types(table.where(counted))
        weights[counted] = self._weights(batch, counted)
        self.tally.add_singles(types[counted & ~married], weights[counted & ~married])
        periods = table_of_frame(
            self.source, batch.loc[counted, list(self.periods)], self.source.value_labels
        )
        for header, seen in self.periods.items():
            seen.update(map(label, distinct(periods[header])[:100]))

        wed = batch[married]
        records = np.zeros(len(wed), dtype=RECORD)
        household = hashed((identifiers(wed[name]) for name in self.household), records["own"])
        spouses = identifiers(wed[self.spouse])
        records["own"] = hashed([identifiers(wed[self.person])], household)
        records["spouse"], records["linked"] = hashed([spouses], household), names_someone(spouses)
        records["row"], records["weight"] = wed.index, weights[married]
        records["type"] = types[married]
        records["single"], records["inside"] = single[married], inside[married]
        links.add(records)

    def check(self) -> None:
        for row_filter in self.filters:
            # A codebook's list of statuses may well have one that no record has.
            row_filter.check(warn=row_filter.key == "where")
        for header, seen in self.periods.items():
            if len(seen) > 1:
                self.source.warnings.append(
                    f"People with different {header} ({short_list(sorted(seen))}) were added up. "
                    f"To pick one, {how_to_keep_apart(self.source, header, max(seen))}"
                )

    def _table(self, batch: pd.DataFrame) -> Table:
        """The columns that conditions and types need, which have few values."""
        columns = [(name, header) for name, header in self.named.items() if name != "weight"]
        headers = list(dict.fromkeys(header for _, header in columns))
        rest = [header for header in dict.fromkeys(self.others) if header not in headers]
        labels = _informative(self.source.value_labels, headers + rest)
        table = table_of_frame(self.source, batch[headers + rest], labels)
        return table.select(columns + [(name_of(header), header) for header in rest])

    def _weights(self, batch: pd.DataFrame, counted: Mask) -> Floats:
        if "weight" not in self.named or not counted.any():
            return np.ones(counted.sum())
        header = self.named["weight"]
        series = batch[header][counted]
        quick = _plain_numbers(series, self.source.options.get("decimal"), self.source.delimiter)
        if quick is not None and ((quick >= 0) & (quick <= LARGEST)).all():
            return quick
        # The column gets no name, so that no message offers `recode`, which weights bypass.
        table = table_of_frame(self.source, series.to_frame(), labels={})
        return read_counts(table.select([("", header)]), "")

    def _note_no_weights(self, likely: list[str]) -> None:
        text = "No weight is named, so each person counts once."
        if likely:
            remedy = f"If {likely[0]} is the weight, add weight: {likely[0]} under"
            self.source.warnings.append(f"{text} {remedy} {self.source.key}.columns.")
        else:
            self.source.notes.append(text)


def _informative(value_labels: ValueLabels, headers: Sequence[str]) -> ValueLabels:
    """Where Stata's labels mostly repeat the codes, as IPUMS's do for age, the codes are meant."""
    found = {}
    for header in headers:
        labels = value_labels.get(header, {})
        repeats = sum(str(code) == text.strip() for code, text in labels.items())
        if labels and repeats <= len(labels) / 2:
            found[header] = labels
    return found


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
            settled = decimal or (name, delimiter) == ("point", ",") or not maybe_thousands
            if settled or text.str.isdigit().all():
                return text.str.replace(",", ".").astype("float64[pyarrow]").to_numpy(dtype=float)
    return None
