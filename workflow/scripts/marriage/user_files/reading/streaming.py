"""A long file, read a batch of rows at a time."""

from collections.abc import Iterator
from functools import partial
from itertools import count
from typing import IO

import pandas as pd

from marriage.user_files.reading.formats import format_of, read_table, reading, unpacked
from marriage.user_files.reading.frames import Choose, Frame, numbered, spss_frame, stata_frames
from marriage.user_files.reading.rows import REMARK, Score
from marriage.user_files.reading.text import Text
from marriage.user_files.source import Source
from marriage.wording.spelling import tidy

BATCH_ROWS = 200_000
# Shorter text is read whole, by the reader that forgives most.
SHORT_BYTES = 2**22


def read_batches(source: Source, score: Score, choose: Choose) -> Iterator[pd.DataFrame]:
    """The columns that `choose` picks from the headers. Workbooks and R files are one batch.

    A batch's index has the numbers of its rows in the file.
    """
    with reading(source), unpacked(source) as stream:
        start = stream.read(SHORT_BYTES)
        stream.seek(0)
        kind = format_of(start)
        if kind == "parquet":
            yield from _numbered(source, _parquet(stream, choose))
        elif kind == "stata":
            yield from _numbered(source, stata_frames(stream, choose, BATCH_ROWS))
        elif kind == "spss":
            yield from _numbered(source, _spss(source, stream, choose))
        elif kind == "text" and len(start) == SHORT_BYTES:
            yield from _text(source, stream, start, score, choose)
        else:
            yield _whole(source, score, choose)


def _whole(source: Source, score: Score, choose: Choose) -> pd.DataFrame:
    table = read_table(source, score)
    chosen = choose(list(table.headers.values()))
    columns = {
        header: table.written[name].to_numpy(dtype=object)
        for name, header in table.headers.items()
        if header in chosen
    }
    return pd.DataFrame(columns, index=table.rows)


def _numbered(source: Source, frames: Iterator[Frame], first: int = 1) -> Iterator[pd.DataFrame]:
    for frame in frames:
        source.codebooks.update(frame.codebooks)
        yield numbered(frame.data, first)
        first += len(frame.data)


def _parquet(stream: IO[bytes], choose: Choose) -> Iterator[Frame]:
    from pyarrow import parquet

    file = parquet.ParquetFile(stream, buffer_size=2**20, pre_buffer=False)
    for batch in file.iter_batches(BATCH_ROWS, columns=choose(file.schema_arrow.names)):
        # As objects, long identifiers keep their digits beside a missing value.
        yield Frame(batch.to_pandas(ignore_metadata=True, integer_object_nulls=True))


def _spss(source: Source, stream: IO[bytes], choose: Choose) -> Iterator[Frame]:
    read = partial(spss_frame, stream, encoding=source.options.get("encoding"))
    chosen = list(choose(list(read(metadataonly=True).data)))
    for offset in count(0, BATCH_ROWS):
        frame = read(usecols=chosen, row_offset=offset, row_limit=BATCH_ROWS)
        if not len(frame.data):
            return
        yield frame


def _text(
    source: Source, stream: IO[bytes], start: bytes, score: Score, choose: Choose
) -> Iterator[pd.DataFrame]:
    import pyarrow as pa
    from pyarrow import csv

    # Whole lines, so that no character is cut. In UTF-16 and UTF-32 a line may end mid-character.
    lines = start if b"\0" in start[:200] else start[: max(map(start.rfind, b"\r\n")) + 1]
    text = Text.of(source, lines)
    delimiter, (number, cells) = text.header(score)
    if delimiter == " ":
        yield _whole(source, score, choose)
        return
    source.delimiter = delimiter
    headers = [tidy(cell) for cell in cells]
    chosen = list(choose(headers))
    above = number + "".join(cells).count("\n")
    # Under this name Python decodes UTF-8 too, so that a stray byte raises the same error in all.
    encoding = "utf-8-sig" if text.encoding == "utf-8" else text.encoding
    faults: list[csv.InvalidRow] = []

    def irregular(row: csv.InvalidRow) -> str:
        if not row.text.strip(f'{delimiter} \t"\x1a') or REMARK.match(row.text.lstrip('"')):
            return "skip"
        faults.append(row)  # Arrow's own error would not tell us the row
        return "error"

    def batches() -> Iterator[Frame]:
        reader = csv.open_csv(
            stream,
            csv.ReadOptions(
                use_threads=False,
                block_size=2**18,  # it reads many blocks ahead
                column_names=headers,
                skip_rows=above,
                encoding=encoding,
            ),
            csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=True, invalid_row_handler=irregular
            ),
            csv.ConvertOptions(
                column_types=dict.fromkeys(chosen, pa.string()), include_columns=chosen
            ),
        )
        held: list[pa.RecordBatch] = []
        for batch in reader:
            held.append(batch)
            if sum(map(len, held)) >= BATCH_ROWS:
                yield Frame(pa.Table.from_batches(held).to_pandas())
                held = []
        if held:
            yield Frame(pa.Table.from_batches(held).to_pandas())

    try:
        yield from _numbered(source, batches(), number + 1)
    except UnicodeDecodeError:
        remedy = f"Save it as UTF-8, or {source.setting('encoding', 'NAME')}, as in cp1252."
        raise source.error(f"it is not {text.encoding} text throughout. {remedy}") from None
    except pa.ArrowInvalid:
        if not faults:
            raise
        raise source.error(
            f"this row has {faults[0].actual_columns} values, and the header {len(headers)}. "
            f"Put quotes round a value that holds {delimiter!r}, and see that the file is whole.",
            faults[0].number,
        ) from None
