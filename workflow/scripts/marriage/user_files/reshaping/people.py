"""One pass over a file of persons: who is single, who is newly married, and to whom."""

import logging
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
import pandas as pd

from marriage.study.traits import label
from marriage.user_files.numbers import LARGEST, Floats, read_counts
from marriage.user_files.reading.frames import Frame
from marriage.user_files.reading.streaming import read_batches
from marriage.user_files.reshaping.couples import RECORD, Links, hashed, identifiers, names_someone
from marriage.user_files.reshaping.keys import Conditions, recoded
from marriage.user_files.reshaping.names import PERIODS, find_header, mentioned, name_of
from marriage.user_files.reshaping.tally import Tally
from marriage.user_files.table import Column, Source, Table, quoted
from marriage.wording.spelling import listing

PROGRESS_ROWS = 1_000_000

_CONDITIONS = ("where", "single", "newly_married")
_WEIGHTS = re.compile(r".*(weight|wt|wgt|wgtp)|wt.*|gewicht|poids|peso")

log = logging.getLogger(__name__)


def read_people(source: Source, by: Sequence[str]) -> tuple[Table, Table]:
    """The tables of the available and of the marriages, with their sums of squared weights."""
    survey = _Survey(source, by)
    known = mentioned(source) | {name_of(source.options[key]) for key in ("person", "spouse")}

    def score(row: Sequence[Any]) -> tuple[int, int]:
        names = {name_of(cell) for cell in row if cell is not None} - {""}
        return (len(names & known), 0) if names & known else (0, len(names))

    with TemporaryDirectory() as folder:
        links, rows = Links(source, Path(folder)), 0
        for batch in read_batches(source, score, survey.choose):
            survey.add(batch, links)
            before, rows = rows, rows + len(batch.rows)
            if rows // PROGRESS_ROWS > before // PROGRESS_ROWS:
                log.info("%s: %s rows read.", source.path, f"{rows:,}")
        if not rows:
            raise source.error("it has a header but no rows of data.")
        survey.check()
        for part in links.pairs():
            survey.tally.add_linked(*part)
    return survey.tally.tables(rows)


class _Survey:
    def __init__(self, source: Source, by: Sequence[str]) -> None:
        self.source, self.by = source, by
        self.conditions = [Conditions(source, key) for key in _CONDITIONS]
        self.periods: dict[str, set[str]] = {}

    def choose(self, headers: Sequence[str]) -> list[str]:
        """Find each column that the config names, and return the headers to read."""
        source, options = self.source, self.source.options

        def find(key: str, wanted: Any) -> str:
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
        given = options.get("household", [])
        own = [find("household", name) for name in ([given] if isinstance(given, str) else given)]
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

    def add(self, batch: Frame, links: Links) -> None:
        table = recoded(self._table(batch))
        inside, single, married = (conditions.rows(table) for conditions in self.conditions)
        counted = inside & (single | married)
        types, weights = np.zeros(len(inside), dtype=int), np.zeros(len(inside))
        columns = {column.name: column for column in table.columns[::-1]}
        types[counted] = self.tally.types([columns[n].where(counted) for n in self.tally.names])
        weights[counted] = self._weights(batch.where(counted))
        self.tally.add_singles(types[counted & ~married], weights[counted & ~married])
        for header, seen in self.periods.items():
            seen.update(map(label, batch.where(counted).column(header).values[:100]))

        wed = batch.where(married).data
        records = np.zeros(len(wed), dtype=RECORD)
        household = hashed((identifiers(wed[name]) for name in self.household), records["own"])
        spouses = identifiers(wed[self.spouse])
        records["own"] = hashed([identifiers(wed[self.person])], household)
        records["spouse"], records["linked"] = hashed([spouses], household), names_someone(spouses)
        fields = {"row": batch.rows, "weight": weights, "type": types, "single": single}
        for name, values in (fields | {"inside": inside}).items():
            records[name] = values[married]
        links.add(records)

    def check(self) -> None:
        for conditions in self.conditions:
            # A codebook's list of statuses may well have one that no record has.
            conditions.check(complete=conditions.key == "where")
        for header, seen in self.periods.items():
            if len(seen) > 1:
                pick = self.source.setting("where", f"{{{header}: {quoted(max(seen))}}}")
                self.source.warnings.append(
                    f"People with different {header} ({listing(sorted(seen))}) were added up. To "
                    f"pick one, {pick}. To fit each as a market, give the study markets: "
                    f"{{by: [{header}]}}."
                )

    def _table(self, batch: Frame) -> Table:
        """The columns that conditions and types need, which have few values."""
        named = [(name, header) for name, header in self.named.items() if name != "weight"]
        rest = [header for header in self.others if header not in dict(named).values()]
        pairs = [*named, *((name_of(header), header) for header in dict.fromkeys(rest))]
        columns = [replace(_without_echoes(batch, header), name=name) for name, header in pairs]
        return Table(self.source, columns, batch.delimiter)

    def _weights(self, batch: Frame) -> Floats:
        if "weight" not in self.named or not len(batch.rows):
            return np.ones(len(batch.rows))
        series = batch.data[self.named["weight"]]
        quick = _plain_numbers(series, self.source.options.get("decimal"), batch.delimiter)
        if quick is not None and ((quick >= 0) & (quick <= LARGEST)).all():
            return quick
        column = replace(batch, labels={}).column(series.name)
        return read_counts(column, Table(self.source, [column], batch.delimiter))

    def _note_no_weights(self, likely: list[str]) -> None:
        text = "No weight is named, so each person counts once."
        if likely:
            remedy = f"If {likely[0]} is the weight, add weight: {likely[0]} under"
            self.source.warnings.append(f"{text} {remedy} {self.source.key}.columns.")
        else:
            self.source.notes.append(text)


def _without_echoes(batch: Frame, header: str) -> Column:
    """Where Stata's labels mostly repeat the codes, as IPUMS's do for age, the codes are meant."""
    labels = batch.labels.get(header, {})
    echoes = sum(str(code) == text.strip() for code, text in labels.items())
    return (replace(batch, labels={}) if echoes > len(labels) / 2 else batch).column(header)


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
