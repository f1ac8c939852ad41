"""Labels that are safe in a CSV file. Light enough for the Snakefile to import."""

import re
from typing import Any

# Text that a spreadsheet would run as a formula gets the apostrophe that keeps it text.
# Text that already looks escaped gets another, so that reading is the exact inverse.
_FORMULA = re.compile(r"'*[=+\-@\t\r]")
_NUMBER = re.compile(r"[+-]?(inf|(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?)")


def escape_formula(value: Any) -> Any:
    risky = isinstance(value, str) and _FORMULA.match(value) and not _NUMBER.fullmatch(value)
    return f"'{value}" if risky else value


def unescape_formula(value: Any) -> Any:
    escaped = isinstance(value, str) and value[:1] == "'" and escape_formula(value[1:]) == value
    return value[1:] if escaped else value
