"""The formats that hold typed columns, as data frames: Parquet, Stata, SPSS and PC-Axis."""

import io
import math
import re
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from typing import IO, Any

import numpy as np
import pandas as pd

from marriage.study.traits import label
from marriage.user_files.cells import Cell, categorical, clean, rows_with
from marriage.user_files.numbers import as_number, is_number
from marriage.user_files.reading.rows import check_size
from marriage.user_files.reading.text import Text
from marriage.user_files.source import Codebook, Source
from marriage.user_files.table import Table

# By header.
Codebooks = Mapping[str, Codebook]
# Picks the headers whose columns are to be read.
Choose = Callable[[Sequence[str]], Sequence[str]]


@dataclass(frozen=True)
class Frame:
    """A file's columns as it stores them, and what it declares of them."""

    data: pd.DataFrame
    declared: Codebooks = field(default_factory=dict)

    @property
    def codebooks(self) -> Codebooks:
        """With the order of each ordered factor."""
        orders = {
            str(header): Codebook(order=[to_cell(level) for level in dtype.categories])
            for header, dtype in self.data.dtypes.items()
            if getattr(dtype, "ordered", False)
        }
        return {**orders, **self.declared}


def table_of_frame(source: Source, frame: pd.DataFrame, codebooks: Codebooks) -> Table:
    """The frame's cells, with labels in place of codes. Its index has the rows' numbers."""
    columns = []
    for header, series in frame.items():
        places, values = pd.factorize(series, use_na_sentinel=False)
        columns.append((str(header), categorical(map(to_cell, np.asarray(values)), places)))
    table = Table.from_columns(source, frame.index, columns)
    for name, header in table.headers.items():
        if header in codebooks:
            table = table.mapped(name, codebooks[header].value)
    return table


def whole_table(source: Source, frame: Frame) -> Table:
    """The table of a file that is read at once, without its empty rows."""
    check_size(source, *frame.data.shape)
    source.codebooks.update(frame.codebooks)
    table = table_of_frame(source, numbered(frame.data), frame.codebooks)
    filled = np.zeros(len(table), dtype=bool)
    for name in table.names:
        filled |= rows_with(table[name], lambda value: value != "")
    return table.where(filled)


def rows_of_frame(source: Source, frame: Frame) -> Iterator[Sequence[object]]:
    """As a spreadsheet would show it, with a row for each level of the headers."""
    for level in range(frame.data.columns.nlevels):
        yield list(frame.data.columns.get_level_values(level))
    yield from table_of_frame(source, frame.data, frame.codebooks).data.to_numpy(dtype=object)


def numbered(frame: pd.DataFrame, first: int = 1) -> pd.DataFrame:
    return frame.set_axis(pd.RangeIndex(first, first + len(frame)))


def informative(codebook: Codebook) -> Codebook:
    """Where the labels mostly repeat the codes, as IPUMS's do for age, the codes are meant."""
    repeats = sum(label(code) == text.strip() for code, text in codebook.labels.items())
    return replace(codebook, labels={}) if repeats > len(codebook.labels) / 2 else codebook


def parquet_frame(source: Source, content: bytes) -> Frame:
    from pyarrow import parquet

    file = parquet.ParquetFile(io.BytesIO(content))
    check_size(source, file.metadata.num_rows)
    return Frame(with_index(file.read().to_pandas()))


def stata_frames(
    stream: IO[bytes], choose: Choose = list, most_rows: int = sys.maxsize
) -> Iterator[Frame]:
    """The chosen columns, in batches. A yearly date is its year.

    pandas reads every kind of date, but only pyreadstat tells a variable's format and its labels.
    """
    import pyreadstat

    try:
        _, about = pyreadstat.read_dta(stream, metadataonly=True)
    except (pyreadstat.ReadstatError, UnicodeDecodeError):
        # A file from before Stata 14 keeps its old code page when it is saved again.
        stream.seek(0)
        _, about = pyreadstat.read_dta(stream, metadataonly=True, encoding="latin1")
    stream.seek(0)
    with pd.read_stata(stream, iterator=True, convert_categoricals=False) as reader:
        headers, sets = list(reader.variable_labels()), reader.value_labels()
        chosen, codebooks, years = list(choose(headers)), {}, []
        for header, name in zip(headers, about.column_names, strict=True):
            if labels := sets.get(about.variable_to_label.get(name)):
                codebooks[header] = Codebook({float(code): text for code, text in labels.items()})
            if header in chosen and (about.original_variable_types[name] or "").startswith("%ty"):
                years.append(header)
        # pandas reads every column of a row, so the batches of a wide file are shorter.
        rows = max(1, most_rows * 20 // max(len(headers), 20))
        for _ in range(0, max(about.number_rows, 1), rows):
            data = reader.read(min(rows, about.number_rows), columns=chosen)
            for header in years:
                data[header] = data[header].dt.year
            yield Frame(data, codebooks)


def spss_frame(stream: IO[bytes], **options: Any) -> Frame:
    """The `options` are pyreadstat's."""
    import pyreadstat

    stream.seek(0)
    data, about = pyreadstat.read_sav(stream, user_missing=True, **options)
    codebooks = {}
    for header in data:
        labels = about.variable_value_labels.get(header, {})
        missing = [(span["lo"], span["hi"]) for span in about.missing_ranges.get(header, [])]
        order = sorted(labels) if about.variable_measure[header] == "ordinal" else []
        codebooks[header] = informative(Codebook(labels, missing, order))
    return Frame(data, codebooks)


def pc_axis_frame(source: Source, content: bytes) -> Frame:
    """A row for each cell of the cube, in the file's first language."""
    # Not pyaxis.parse, which takes a path or an address, and which blanks the marks among counts.
    from pyaxis.data_processing import get_dimensions
    from pyaxis.metadata_processing import metadata_extract, metadata_split_to_dict

    # Offices save UTF-8 under any CODEPAGE, so that counts only where UTF-8 fails.
    page = re.search(rb'CODEPAGE\s*=\s*"([\w-]+)"', content)
    if page and content.decode(errors="ignore").encode() != content:
        source = replace(source, options={"encoding": page[1].decode(), **source.options})
    entries, data = metadata_extract(content.decode(Text.of(source, content).encoding))
    keywords = metadata_split_to_dict(entries)
    headers, levels = get_dimensions(keywords)
    counts, size = re.findall(r'"[^"]*"|[^\s,\x1a]+', data), math.prod(map(len, levels))
    check_size(source, size)
    if len(counts) != size or any(keyword.startswith("KEYS") for keyword in keywords):
        raise source.error(
            f"its variables make {size:,} cells, but DATA has {len(counts):,} values. See that the "
            "file is whole, or if it has KEYS, export it without them."
        )
    codebooks = {"DATA": Codebook(holds_counts=True)}
    for place, (header, texts) in enumerate(zip(headers, levels, strict=True)):
        codes = [clean(code) for code in keywords.get(f"CODES({header})", [])]
        if len(set(codes)) == len(texts) and not any(map(_misleads, codes, texts)):
            levels[place], codebooks[header] = codes, Codebook(dict(zip(codes, texts, strict=True)))
    cube = pd.MultiIndex.from_product(levels, names=headers).to_frame(index=False)
    return Frame(cube.assign(DATA=list(map(_pc_axis_count, counts))), codebooks)


def _misleads(code: Cell, text: str) -> bool:
    """A code that merely counts the ages or the years would be taken for another age or year."""
    number = re.search(r"\d+", text)
    return number is not None and is_number(code) and as_number(code) != int(number[0])


def _pc_axis_count(text: str) -> Cell:
    """The format always has a decimal point, and its marks are in quotes."""
    return float(text) if re.fullmatch(r"-?\d+\.?\d*", text) else text.strip('"')


def with_index(data: pd.DataFrame) -> pd.DataFrame:
    """An index is data if it has a name or labels. Otherwise it only numbers the rows."""
    numbering = not any(data.index.names) and pd.api.types.is_integer_dtype(data.index)
    return data.reset_index(drop=numbering, allow_duplicates=True)


def to_cell(value: object) -> Cell:
    # By way of its digits, a single-precision 0.1 is 0.1 and not 0.10000000149.
    if isinstance(value, np.float32 | Decimal):
        return clean(float(str(value)))
    if value is pd.NA:
        return ""
    return clean(value.item() if isinstance(value, np.number) else value)
