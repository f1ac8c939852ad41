"""The data frames and matrices of an RData or rds file."""

import warnings
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from marriage.user_files.reading.frames import Frame, informative, to_cell, with_index
from marriage.user_files.source import Codebook


@dataclass(frozen=True)
class _Labelled:
    """A column that the package haven brought from SPSS or Stata."""

    codes: Any
    codebook: Codebook


def r_frames(content: bytes) -> dict[str, Frame]:
    """Every data frame and matrix, by its name. The second item of a list `x` is `x/2`."""
    import rdata  # slow to import, and seldom needed

    classes = {"data.frame": _data_frame, "integer64": _integer64}
    classes |= dict.fromkeys(["haven_labelled", "haven_labelled_spss"], _labelled)
    # It warns of each class that it reads as a plainer one, such as a tibble.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        parsed = rdata.parser.parse_data(content)
        _remove_functions(parsed.object)
        found = rdata.conversion.convert(
            parsed, {**rdata.conversion.DEFAULT_CLASS_MAP, **classes}, default_encoding="utf-8"
        )
    return {name or "1": frame for name, frame in _frames_in(found, "")}


def _remove_functions(root: Any) -> None:
    """A saved workspace has them beside its data, and rdata fails on most."""
    from rdata.parser import RObject, RObjectType

    waiting = [root]
    while waiting:
        item = waiting.pop()
        if isinstance(item, list | tuple):
            waiting += item
        elif isinstance(item, RObject):
            if item.info.type in (RObjectType.CLO, RObjectType.ENV):
                item.info.type, item.value, item.attributes = RObjectType.NILVALUE, None, None
            waiting += [item.value, item.attributes]


def _data_frame(columns: Any, attributes: Mapping[str, Any]) -> Frame:
    from rdata.conversion import dataframe_constructor

    codebooks = {}
    for name, column in columns.items() if isinstance(columns, dict) else ():
        if isinstance(column, _Labelled):
            columns[name], codebooks[str(name)] = column.codes, column.codebook
    return Frame(with_index(dataframe_constructor(columns, attributes)), codebooks)


def _integer64(stored: Any, _: Mapping[str, Any]) -> Any:
    """The package bit64 keeps each integer in the bits of a double, and the least one for NA."""
    numbers = np.ascontiguousarray(stored, dtype=np.float64).view(np.int64)
    return pd.arrays.IntegerArray(numbers, numbers == np.iinfo(np.int64).min)


def _labelled(codes: Any, attributes: Mapping[str, Any]) -> _Labelled:
    labels = {}
    if hasattr(named := attributes.get("labels", ()), "coords"):
        texts = map(str, named[named.dims[0]].to_numpy())
        labels = dict(zip(map(to_cell, named.to_numpy()), texts, strict=True))
    missing = [(code, code) for code in map(to_cell, attributes.get("na_values", ()))]
    if "na_range" in attributes:
        missing.append(tuple(attributes["na_range"]))
    return _Labelled(codes, informative(Codebook(labels, missing)))


def _frames_in(found: Any, name: str) -> Iterator[tuple[str, Frame]]:
    if isinstance(found, Frame):
        yield name, found
    elif isinstance(found, dict | list):
        items = found.items() if isinstance(found, dict) else enumerate(found, 1)
        for key, item in items:
            yield from _frames_in(item, f"{name}/{key}".removeprefix("/"))
    elif getattr(found, "ndim", 0) == 2:
        names = [np.arange(size) + 1 for size in found.shape]
        for axis, dimension in enumerate(getattr(found, "dims", ())):
            if dimension in found.coords:
                names[axis] = found[dimension].to_numpy()
        matrix = pd.DataFrame(getattr(found, "values", found), *names)
        yield name, Frame(matrix.reset_index(names="row"))
    elif getattr(found, "ndim", 0) > 2 and hasattr(found, "dims"):
        yield name, Frame(found.to_dataframe("Freq").reset_index())  # as R's as.data.frame has it
