"""Fixed-width records, and the IPUMS extract that holds them."""

import gzip
from collections.abc import Iterable, Mapping
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
from numpy.typing import ArrayLike

from marriage.sources.provenance import SYNTHETIC_MARK
from marriage.sources.us1987.fixed_width import Field

LABEL = f"{SYNTHETIC_MARK} records made by the matchfn workflow. They describe no real person."


def encode(columns: Mapping[Field, ArrayLike], count: int, length: int) -> bytes:
    """Lines of zero-padded numbers. A negative value, and a column of no field, is blank."""
    text = np.full((length + 1, count), ord(" "), dtype=np.uint8)
    text[length] = ord("\n")
    for field, given in columns.items():
        values = np.asarray(given, dtype=np.int64)
        if values.max(initial=0) >= 10**field.width:
            raise ValueError(f"{values.max()} does not fit in {field}")
        rest = values
        for column in reversed(range(field.span.start, field.span.stop)):
            higher = rest // 10
            text[column] = rest - 10 * higher + ord("0")
            rest = higher
        text[field.span, np.broadcast_to(values < 0, count)] = ord(" ")
    return text.T.tobytes()


def write_extract(
    codebook: Path,
    data: Path,
    collection: str,
    widths: Mapping[str, int],
    decimals: Mapping[str, int],
    blocks: Iterable[Mapping[str, ArrayLike]],
) -> None:
    """Write a DDI codebook, and the gzipped records of `blocks`, each of which has AGE."""
    starts = np.cumsum([1, *widths.values()]).tolist()
    fields = [Field(name, start, widths[name]) for name, start in zip(widths, starts, strict=False)]
    _write_codebook(codebook, data.stem, collection, fields, decimals)
    # With no name or time in its header, the same seed gives the same bytes.
    with data.open("wb") as raw, gzip.GzipFile("", "wb", 1, raw, mtime=0) as file:
        for block in blocks:
            columns = {field: block[field.name] for field in fields}
            file.write(encode(columns, np.size(block["AGE"]), starts[-1] - 1))


def _write_codebook(
    path: Path, data_name: str, collection: str, fields: list[Field], decimals: Mapping[str, int]
) -> None:
    root = ElementTree.Element("codeBook", xmlns="ddi:codebook:2_5", version="2.5")
    series = _add(root, "stdyDscr/citation/serStmt")
    _add(series, "serName", f"{SYNTHETIC_MARK} {collection.upper()}", abbr=collection)
    _add(series, "serInfo", "No DOI")
    use = _add(root[0], "dataAccs/useStmt")
    _add(use, "citReq", LABEL)
    _add(use, "conditions", "None")
    file = _add(root, "fileDscr/fileTxt")
    _add(file, "fileName", data_name)
    _add(file, "fileCont", "Microdata records")
    _add(file, "fileStrc", type="rectangular")
    _add(file, "fileType", "ISO-8859-1 data file", charset="ISO-8859-1")
    _add(file, "format", "fixed length fields")
    _add(file, "filePlac", "None")
    variables = _add(root, "dataDscr")
    for field in fields:
        name, shift = field.name, str(decimals.get(field.name, 0))
        variable = _add(variables, "var", ID=name, name=name, dcml=shift, intrvl="contin")
        place = {"StartPos": field.start, "EndPos": field.span.stop, "width": field.width}
        _add(variable, "location", None, **{key: str(value) for key, value in place.items()})
        for tag in ("labl", "txt", "concept"):
            _add(variable, tag, name)
        _add(variable, "varFormat", schema="other", type="numeric")
    ElementTree.indent(root)
    ElementTree.ElementTree(root).write(path, encoding="UTF-8", xml_declaration=True)


def _add(
    parent: ElementTree.Element, path: str, text: str | None = None, /, **attributes: str
) -> ElementTree.Element:
    for tag in path.split("/"):
        parent = ElementTree.SubElement(parent, tag)
    parent.text = text
    parent.attrib.update(attributes)
    return parent
