"""The two formats of results: CSV at full precision, and strict JSON."""

import json
import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from marriage.storage.damage import check_lines, reading
from marriage.storage.damage import read_json as read_json  # light, so it lives there
from marriage.storage.escaping import escape_formula, unescape_formula


@contextmanager
def replacing(path: str | Path) -> Iterator[Path]:
    """Yield a path to write to, and give it the final name only once it is whole."""
    final = Path(path)
    final.parent.mkdir(parents=True, exist_ok=True)
    partial = final.with_name(f".partial.{final.name}")
    try:
        yield partial
        partial.replace(final)
    finally:
        partial.unlink(missing_ok=True)


def write_csv(table: pd.DataFrame, path: str | Path) -> None:
    with replacing(path) as partial:
        _map_text(table, escape_formula).to_csv(partial, index=False, lineterminator="\n")


def read_csv(path: str | Path, text: Iterable[str] = ()) -> pd.DataFrame:
    """Read what write_csv wrote. The `text` columns stay text even if they look like numbers."""
    check_lines(path)
    kinds = {escape_formula(column): str for column in text}
    with reading(path):
        table = pd.read_csv(path, dtype=kinds, keep_default_na=False, na_values=[""])
    # Most files have no apostrophe, and to look is far quicker than to go through the columns.
    return _map_text(table, unescape_formula) if b"'" in Path(path).read_bytes() else table


def write_json(content: Any, path: str | Path) -> None:
    """Write strict JSON, in which NaN and the infinities are null."""
    text = json.dumps(_plain(content), indent=2, ensure_ascii=False, allow_nan=False)
    with replacing(path) as partial:
        partial.write_text(text + "\n", encoding="utf-8")


def _map_text(table: pd.DataFrame, change: Any) -> pd.DataFrame:
    table = table.copy()
    for column in table.select_dtypes(exclude=["number", "bool"]):
        labels = table[column].dropna().unique()
        if any(change(label) != label for label in labels):
            table[column] = table[column].map(change)
    return table.rename(columns=change)


def _plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return _plain(value.tolist())
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
