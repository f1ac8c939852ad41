"""The memory and run time that a job asks of a cluster. Both double at each retry."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

Request = Callable[[Any, int], int]


def memory(megabytes: int) -> Request:
    return lambda wildcards, attempt: _at_attempt(megabytes, attempt)


def minutes(limit: int) -> Request:
    return lambda wildcards, attempt: _at_attempt(limit, attempt)


def market_memory(wildcards: Any, input: Any, attempt: int) -> int:
    """For a job that fits or solves a study: 5 kB for each pair of types in each market."""
    pairs = Path(input.marriages).read_bytes().count(b"\n") - 1
    return _at_attempt(800 + pairs // 200, attempt)


def reading_memory(wildcards: Any, input: Any, attempt: int) -> int:
    """Microdata takes about 12 times its size on disk, if every row has an id."""
    size = input.size_mb
    # A long file of persons is streamed, unless it is a workbook or an R file.
    people = input.get("people")
    if people and not re.search(r"\.(xls.?|ods|rds|rda(ta)?)$", people, re.IGNORECASE):
        size = min(size, 40)
    return _at_attempt(700 + round(15 * size), attempt)


def reading_minutes(wildcards: Any, input: Any, attempt: int) -> int:
    return _at_attempt(10 + round(input.size_mb / 100), attempt)


def _at_attempt(amount: int, attempt: int) -> int:
    return amount * 2 ** (attempt - 1)
