"""Numbers and lists as a reader sees them."""

import math
from collections.abc import Iterable

MISSING = "—"
_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def number(value: float | None, decimals: int = 0, sign: bool = False) -> str:
    """With thousands separators and a true minus. What rounds to zero has no sign."""
    if value is None or not math.isfinite(value):
        return MISSING
    digits = f"{abs(value):,.{decimals}f}"
    if not digits.strip("0.,"):
        return digits
    return ("−" if value < 0 else "+" if sign else "") + digits


def percent(value: float | None, decimals: int = 2, sign: bool = False) -> str:
    text = number(value, decimals, sign)
    return text if text == MISSING else f"{text}%"


def decimals_for(values: Iterable[float], digits: int = 3) -> int:
    """The decimals that show the largest of the values to so many digits: masses can be shares."""
    largest = max((abs(value) for value in values if math.isfinite(value)), default=0)
    return min(max(digits - 1 - math.floor(math.log10(largest)), 0), 12) if largest else 0


def brief(value: float | None, digits: int = 3) -> str:
    """To a few digits with no trailing zeros, and as a power of ten when far from 1."""
    if value is None or not math.isfinite(value):
        return MISSING
    if value and not 1e-4 <= float(f"{abs(value):.{digits}g}") < 1e10:
        mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
        power = power_of_ten(int(exponent))
        return power if float(mantissa) == 1 else f"{brief(float(mantissa), digits)}×{power}"
    text = number(value, decimals_for([value], digits))
    return text.rstrip("0").rstrip(".") if "." in text else text


def power_of_ten(exponent: int) -> str:
    return "10" + str(exponent).translate(_SUPERSCRIPTS)


def level(value: float | str) -> str:
    """A trait's value. Years have no separator."""
    return value if isinstance(value, str) else f"{value:.12g}".replace("-", "−")


def listing(items: Iterable[str]) -> str:
    *first, last = items
    return f"{', '.join(first)} and {last}" if first else last


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def word_count(texts: Iterable[str]) -> int:
    return sum(len(text.split()) for text in texts)


def sentence(text: str) -> str:
    """Text from a result file, closed so that more can follow it."""
    text = text.strip()
    text = text[0].upper() + text[1:] if text[:1].isascii() and text else text
    return text if text.endswith((".", "!", "?")) else f"{text}."
