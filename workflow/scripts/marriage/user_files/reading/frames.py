"""The formats that hold typed columns: Parquet, Stata and R."""

import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from marriage.user_files.table import Column, Integers, Mask, Source, Table, check_size, clean


@dataclass(frozen=True)
class Frame:
    """Rows `rows` of a file. `labels` has, by header, Stata's label for each code."""

    source: Source
    data: pd.DataFrame
    rows: Integers
    labels: Mapping[str, Mapping[Any, str]] = field(default_factory=dict)
    delimiter: str | None = None

    @staticmethod
    def whole(source: Source, data: pd.DataFrame, labels: Mapping[str, Any] = {}) -> "Frame":
        return Frame(source, data, np.arange(len(data)) + 1, labels)

    def where(self, chosen: Mask) -> "Frame":
        return replace(self, data=self.data[chosen], rows=self.rows[chosen])

    def column(self, header: Any) -> Column:
        return self._column(self.data[header])

    def table(self) -> Table:
        check_size(self.source, *self.data.shape)
        columns = [self._column(series) for _, series in self.data.items()]
        filled = np.zeros(len(self.rows), dtype=bool)
        for column in columns:
            filled |= column.rows_with(value != "" for value in column.values)
        return Table(self.source, columns).where(filled)

    def cells(self) -> Iterator[Sequence[Any]]:
        """As a spreadsheet would show it, with a row for each level of the headers."""
        headers = self.data.columns
        yield from (list(headers.get_level_values(level)) for level in range(headers.nlevels))
        columns = [self._column(series) for _, series in self.data.items()]
        yield from zip(*(np.array(c.values, dtype=object)[c.codes] for c in columns), strict=True)

    def _column(self, series: pd.Series) -> Column:
        codes, distinct = pd.factorize(series, use_na_sentinel=False)
        values = [clean(_native(value)) for value in np.asarray(distinct)]
        column = Column(self.source, str(series.name), values, codes, self.rows)
        if labels := self.labels.get(column.header):
            labelled = [clean(labels.get(value, value)) for value in values]
            return replace(column, values=labelled, originals=values)
        return column


def parquet_frame(source: Source, content: bytes) -> Frame:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(content))
    check_size(source, file.metadata.num_rows, 0)
    return Frame.whole(source, _with_index(file.read().to_pandas()))


def stata_frame(source: Source, content: bytes) -> Frame:
    with pd.read_stata(io.BytesIO(content), iterator=True, convert_categoricals=False) as reader:
        return Frame.whole(source, reader.read(), stata_labels(reader))


def stata_labels(reader: Any) -> dict[str, Mapping[Any, str]]:
    """By variable. pandas would replace the codes, and refuses a label that two codes share."""
    sets = reader.value_labels()
    pairs = zip(reader.variable_labels(), reader._lbllist, strict=True)
    return {variable: sets[name] for variable, name in pairs if name in sets}


def r_frames(source: Source, content: bytes) -> dict[str, Frame]:
    """Every data frame and matrix, by its name. The second item of a list `x` is `x/2`."""
    import rdata

    # It warns of each class that it reads as a plain vector, such as a tibble or haven's labels.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        found = rdata.conversion.convert(rdata.parser.parse_data(content), default_encoding="utf-8")
    return {name or "1": Frame.whole(source, data) for name, data in _r_objects(found, "")}


def _r_objects(found: Any, name: str) -> Iterator[tuple[str, pd.DataFrame]]:
    if isinstance(found, pd.DataFrame):
        yield name, _with_index(found)
    elif isinstance(found, dict | list):
        for key, item in found.items() if isinstance(found, dict) else enumerate(found, 1):
            yield from _r_objects(item, f"{name}/{key}".removeprefix("/"))
    elif getattr(found, "ndim", 0) == 2:
        names = [np.arange(size) + 1 for size in found.shape]
        for axis, dimension in enumerate(getattr(found, "dims", ())):
            if dimension in found.coords:
                names[axis] = found[dimension].to_numpy()
        yield name, pd.DataFrame(getattr(found, "values", found), *names).reset_index(names="row")
    elif getattr(found, "ndim", 0) > 2 and hasattr(found, "dims"):
        yield name, found.to_dataframe("Freq").reset_index()  # as R's as.data.frame has it


def _with_index(data: pd.DataFrame) -> pd.DataFrame:
    """An index is data if it has a name or labels. Otherwise it only numbers the rows."""
    numbering = not any(data.index.names) and pd.api.types.is_integer_dtype(data.index)
    return data.reset_index(drop=numbering, allow_duplicates=True)


def _native(value: Any) -> Any:
    # By way of its digits, a single-precision 0.1 is 0.1 and not 0.10000000149.
    if isinstance(value, np.float32 | Decimal):
        return float(str(value))
    if value is pd.NA:
        return None
    return value.item() if isinstance(value, np.number) else value
