"""The formats that hold typed columns, as data frames: Parquet, Stata and R."""

import io
import warnings
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd

from marriage.user_files.cells import Cell, categorical, clean, factorize, rows_with
from marriage.user_files.reading.rows import check_size
from marriage.user_files.source import Source
from marriage.user_files.table import Table

# By header, the label of each code.
ValueLabels = Mapping[str, Mapping[Cell, str]]


def table_of_frame(source: Source, frame: pd.DataFrame, labels: ValueLabels) -> Table:
    """The frame's cells, with labels in place of codes. Its index has the rows' numbers."""
    columns = []
    for header, series in frame.items():
        places, values = pd.factorize(series, use_na_sentinel=False)
        cells = (clean(_native(value)) for value in np.asarray(values))
        columns.append((str(header), categorical(cells, places)))
    table = Table.from_columns(source, frame.index, columns)
    for name, header in table.headers.items():
        if header in labels:
            codes, places = factorize(table[name])
            cells = (clean(labels[header].get(code, code)) for code in codes)
            table = table.with_values(name, categorical(cells, places))
    return table


def whole_table(source: Source, frame: pd.DataFrame) -> Table:
    """The table of a file that is read at once, without its empty rows."""
    check_size(source, *frame.shape)
    table = table_of_frame(source, numbered(frame), source.value_labels)
    filled = np.zeros(len(table), dtype=bool)
    for name in table.names:
        filled |= rows_with(table[name], lambda value: value != "")
    return table.where(filled)


def rows_of_frame(source: Source, frame: pd.DataFrame) -> Iterator[Sequence[object]]:
    """As a spreadsheet would show it, with a row for each level of the headers."""
    for level in range(frame.columns.nlevels):
        yield list(frame.columns.get_level_values(level))
    yield from table_of_frame(source, frame, source.value_labels).data.to_numpy(dtype=object)


def numbered(frame: pd.DataFrame, first: int = 1) -> pd.DataFrame:
    return frame.set_axis(pd.RangeIndex(first, first + len(frame)))


def parquet_frame(source: Source, content: bytes) -> pd.DataFrame:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(content))
    check_size(source, file.metadata.num_rows)
    return _with_index(file.read().to_pandas())


def stata_frame(source: Source, content: bytes) -> pd.DataFrame:
    with pd.read_stata(io.BytesIO(content), iterator=True, convert_categoricals=False) as reader:
        frame = reader.read()
        source.value_labels = stata_labels(reader)
    return frame


def stata_labels(reader: "pd.io.stata.StataReader") -> ValueLabels:
    """pandas would replace the codes by the labels, and refuses a label that two codes share."""
    sets = reader.value_labels()
    pairs = zip(reader.variable_labels(), reader._lbllist, strict=True)
    return {variable: sets[name] for variable, name in pairs if name in sets}


def r_frames(content: bytes) -> dict[str, pd.DataFrame]:
    """Every data frame and matrix, by its name. The second item of a list `x` is `x/2`."""
    import rdata

    # It warns of each class that it reads as a plain vector, such as a tibble or haven's labels.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        found = rdata.conversion.convert(rdata.parser.parse_data(content), default_encoding="utf-8")
    return {name or "1": frame for name, frame in _r_objects(found, "")}


def _r_objects(found: Any, name: str) -> Iterator[tuple[str, pd.DataFrame]]:
    if isinstance(found, pd.DataFrame):
        yield name, _with_index(found)
    elif isinstance(found, dict | list):
        items = found.items() if isinstance(found, dict) else enumerate(found, 1)
        for key, item in items:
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


def _native(value: object) -> object:
    # By way of its digits, a single-precision 0.1 is 0.1 and not 0.10000000149.
    if isinstance(value, np.float32 | Decimal):
        return float(str(value))
    if value is pd.NA:
        return None
    return value.item() if isinstance(value, np.number) else value
