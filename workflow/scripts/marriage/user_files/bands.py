"""Bands of a number, such as `20-24`, `Y_GE35` or `unter 20`, whatever the words around them."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import inf

from marriage.study.traits import AGE_WORDS, label
from marriage.user_files.numbers import as_number, is_number
from marriage.wording.spelling import fold

_NUMBER = re.compile(r"\d+(?:\.\d+)?(?:e\+\d+)?")
# One comma in brackets parts the two ends, as in [100,200).
_INTERVAL = re.compile(r"[\[(\]][^,]*,[^,]*[\[)\]]")
_THOUSANDS = re.compile(r"(?<![\d.])[1-9]\d{0,2}([,. '’])(?:\d{2,3}\1)*\d{3}(?!\d)")
_DECIMAL_POINT = re.compile(r"(?<![\d.])0\.\d|\.(\d\d?|\d{4,})(?![\d.])")
_LEADING_CODE = re.compile(r"^\(?\d+(?:[.:)]| =) (?=.*\d)")
# The patterns below read a label's wording, in which # stands for each number.
_PLAIN = re.compile(
    r"((<=?|≤|under|below|less than|up to|>=?|≥|over|above) ?#|[\[(]?#( ?(-|–|to|,) ?#)?[\])]?)"
    r"( ?(years?|yrs?))?( ?(\+|(and|or) (over|older|more)))?"
)


def _any_of(words: str, signs: str) -> re.Pattern[str]:
    return re.compile(rf"(?<![^\W\d_])({words})(?![^\W\d_])|{signs}")


_LESS = _any_of(
    "lt|u|under|below|less|younger|unter|jünger|weniger|moins|menos|menor(es)?|meno|jonger|minder|"
    "poniżej|alle|моложе|младше",
    "<(?!=)|未満|미만",
)
_UP_TO = _any_of("le|up to|bis|tot|hasta|até|fino|jusqu|до", r"<=|≤|以下|이하|^[-–~] ?#|-inf")
_MORE = _any_of(
    "gt|over|above|older|more|mehr|älter|über|plus|más|mas|mais|più|oltre|ouder|meer|więcej|старше",
    ">(?!=)|, ?inf",
)
_FROM = _any_of("ge|ab|from|vanaf", r">=|≥|\+|以上|이상|# ?[-–~]$")


@dataclass(frozen=True, order=True)
class Band:
    """`first` and `last` are the label's numbers. It holds `start` and all up to, not at, `end`.

    An open end is `guessed` if only the band's place among the others shows it.
    """

    first: float
    last: float
    start: float
    end: float
    guessed: bool = False

    def holds(self, other: "Band") -> bool:
        return self.start <= other.start and other.end <= self.end

    def meets(self, other: "Band") -> bool:
        return self.start < other.end and other.start < self.end


def read_bands(labels: Iterable[str], trait: str) -> dict[str, Band]:
    """The labels that are bands or single numbers, among all those of one table and sex."""
    labels = list(labels)
    # 1.500 is over a thousand, unless some label shows a decimal point.
    points_group = not any(map(_DECIMAL_POINT.search, labels))
    parsed = {text: _parse(text, points_group) for text in labels}
    parsed = {text: found for text, found in parsed.items() if _could_be_band(found[1])}
    if not (is_age(trait) or _look_like_bands(list(parsed.values()))):
        parsed = {text: found for text, found in parsed.items() if _PLAIN.fullmatch(found[0])}
    scale = _Scale(list(parsed.values()))
    return {text: band for text, found in parsed.items() if (band := scale.band(*found))}


def is_age(trait: str) -> bool:
    return bool(AGE_WORDS.search(trait))


def look_like_ages(labels: Iterable[str | float]) -> bool:
    """Whether most are bands or numbers within a lifetime. Mere numbers must be in order."""
    texts = list(dict.fromkeys(map(label, labels)))
    bands = [band for band in read_bands(texts, "age").values() if band.first < 120]
    if all(map(is_number, texts)) and bands not in (sorted(bands), sorted(bands, reverse=True)):
        return False
    return len(bands) > len(texts) / 2 and max(bands).first > 15


def _parse(text: str, points_group: bool) -> tuple[str, list[float]]:
    """A label's wording, with # for each number, and those numbers."""
    if (number := as_number(text)) >= 0 and not text.startswith("+"):
        return "#", [number]
    text = _LEADING_CODE.sub("", fold(text))
    kept = ("," if _INTERVAL.fullmatch(text) else "") + ("" if points_group else ".")
    text = _THOUSANDS.sub(lambda n: n[0] if n[1] in kept else n[0].replace(n[1], ""), text)
    return _NUMBER.sub("#", text), [float(number) for number in _NUMBER.findall(text)]


def _could_be_band(numbers: list[float]) -> bool:
    return len(numbers) in (1, 2) and numbers[0] <= numbers[-1]


def _look_like_bands(parsed: list[tuple[str, list[float]]]) -> bool:
    """`Zone 1` and `Zone 2` are names. Ranges worded alike are bands, as are open ends."""
    ranges = [(wording, numbers[0], numbers[1]) for wording, numbers in parsed if len(numbers) == 2]
    if len({found[1:] for found in ranges}) < len(set(ranges)):
        return False  # such as A1-2 beside B1-2
    if max(Counter(found[0] for found in ranges).values(), default=0) > 1:
        return True
    ends = sum(bool(_open_end(wording)) for wording, numbers in parsed if len(numbers) == 1)
    alike = max(Counter(wording for wording, _ in parsed).values(), default=0) > 1
    return ends > 1 or (ends == 1 and (alike or any(low < high for _, low, high in ranges)))


def _open_end(wording: str) -> int:
    """−1 for a band that is open below, 1 for one that is open above, 0 if no word says."""
    if _LESS.search(wording) or _UP_TO.search(wording):
        return -1
    if _MORE.search(wording) or _FROM.search(wording):
        return 1
    return 0


def _strictly(comparison: re.Pattern[str], wording: str) -> bool:
    """`under 20` leaves 20 out, and `20 or under` does not."""
    found = comparison.search(wording)
    return bool(found and (found.start() < wording.rindex("#") or found[0] in ("未満", "미만")))


def _words(wording: str) -> set[str]:
    return set(re.findall(r"[^\W\d_]+", wording))


class _Scale:
    """What a label's neighbours say of it: 20-25 holds 25 only if no band starts there."""

    def __init__(self, parsed: list[tuple[str, list[float]]]) -> None:
        self._wordings = Counter(wording for wording, _ in parsed)
        ranges = [numbers for _, numbers in parsed if numbers[0] < numbers[-1]]
        self._starts, self._ends = {low for low, _ in ranges}, {high for _, high in ranges}
        self._touching = bool(self._starts & self._ends)
        closed = [w for w, numbers in parsed if len(numbers) == 2 or self._wordings[w] > 1]
        self._usual_words = set().union(*map(_words, closed))
        numbers = [number for _, found in parsed for number in found] or [0.0]
        self._least, self._most = min(numbers), max(numbers)
        self._step = 1.0 if all(number.is_integer() for number in numbers) else 1e-9

    def band(self, wording: str, numbers: list[float]) -> Band | None:
        first, last = numbers[0], numbers[-1]
        if first < last:
            if wording.startswith("(") and wording.endswith("]"):
                return Band(first, last, first + self._step, last + self._step)
            brackets = wording.startswith("[") and wording.endswith((")", "["))
            touching = self._touching and not wording.endswith("]")
            short = touching or brackets or _strictly(_LESS, wording)
            return Band(first, last, first, last + (0 if short else self._step))
        if side := _open_end(wording):
            return self._open(wording, first, side)
        # `1 year` is worded like `2 years`, while `2S` is a slip.
        usual = self._usual_words
        own = [w for w in _words(wording) if not any(u.startswith(w) for u in usual)]
        if own and len(self._wordings) > 1 and not _PLAIN.fullmatch(wording):
            if first not in (self._least, self._most) or re.fullmatch("[a-z]", "".join(own)):
                return None
            return replace(
                self._open(wording, first, 1 if first > self._least else -1), guessed=True
            )
        return Band(first, first, first, first + self._step)

    def _open(self, wording: str, number: float, side: int) -> Band:
        if side < 0:
            touches = number in self._starts and not wording.endswith("]")
            short = touches or _strictly(_LESS, wording)
            return Band(-inf, number, -inf, number + (0 if short else self._step))
        taken = number in self._ends and not self._touching
        late = wording.startswith("(") or (taken and _strictly(_MORE, wording))
        return Band(number, inf, number + (self._step if late else 0), inf)
