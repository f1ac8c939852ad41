"""The config lines that would read a file, where it looks like a shape that we know."""

import re
from collections.abc import Sequence
from contextlib import suppress

from marriage.errors import InputError
from marriage.study.traits import label
from marriage.user_files.bands import read_bands
from marriage.user_files.cells import folded
from marriage.user_files.reading.formats import read_sheets, reading
from marriage.user_files.reading.streaming import read_batches
from marriage.user_files.reshaping.layout import Block, Cells, cells_of, find_block
from marriage.user_files.reshaping.names import OF_SPOUSE, name_of
from marriage.user_files.source import Source
from marriage.wording.spelling import closest, fold

_HOUSEHOLDS = re.compile(r"serial(no)?|(hh|household)_?(id|no|number)?|hid|hrhhid")
_PERSONS = re.compile(r"pernum|sporder|pulineno|(person|line)_?(id|no|number)?|pid")
_SPOUSES = re.compile(r"sploc|pespouse|(spouse|partner)_?(id|no|number|line)?")
_WIFE = re.compile(r"wife|wives|bride(?!groom)|wom[ae]n|female|frau|épouse|femme|esposa|mujer")
_HUSBAND = re.compile(r"husband|groom|\bm[ae]n\b|\bmale|mann|époux|homme|esposo|hombre")


def advice(source: Source, of_couples: bool) -> str:
    """Lines to end a message with, or nothing."""
    with suppress(InputError):
        if lines := _people(source):
            return _shown(source, "a file of persons", "in place of singles and marriages", lines)
    if not of_couples:
        return ""
    with suppress(InputError), reading(source):
        for sheet in read_sheets(source):
            if lines := _matrix(cells_of(source, sheet, most_rows=2000)):
                entry = ["marriages:", f"  path: {source.path}"]
                if sheet.name:
                    entry.append(f"  sheet: '{sheet.name}'")
                return _shown(source, "a matrix", "with your traits' names", entry + lines)
    return ""


def _shown(source: Source, shape: str, how: str, lines: Sequence[str]) -> str:
    study = source.study_key
    text = "\n".join(f"    {line}" for line in lines)
    return f"\n{source.path} looks like {shape}. To read it, put this under {study}, {how}:\n{text}"


def _people(source: Source) -> list[str]:
    headers: list[str] = []

    def choose(found: Sequence[str]) -> Sequence[str]:
        headers.extend(found)
        return found[:1]

    def score(row: Sequence[object]) -> tuple[int, int]:
        return sum(bool(_SPOUSES.fullmatch(name_of(cell))) for cell in row) * 2, len(row)

    next(read_batches(source, score, choose), None)

    def like(pattern: str | re.Pattern[str], otherwise: str = "") -> str:
        return next((h for h in headers if re.fullmatch(pattern, name_of(h))), otherwise)

    if not (like(_SPOUSES) and (like(_PERSONS) or like(_HOUSEHOLDS))):
        return []
    ipums = like("marst") and like("sploc")
    single = f"{like('marst')}: [3, 4, 5, 6]" if ipums else "COLUMN: [CODES]"
    married = f"{like('marrinyr')}: 2" if like("marrinyr") else "COLUMN: CODE"
    weight = like("perwt|pwgtp|wtfinl|asecwt|weight") or closest("weight", headers) or "WEIGHT"
    return [
        "people:",
        f"  path: {source.path}",
        f"  household: {like(_HOUSEHOLDS, 'COLUMN')}",
        f"  person: {like(_PERSONS, 'COLUMN')}",
        f"  spouse: {like(_SPOUSES)}",
        f"  single: {{{single}}}  # check each code against the codebook",
        f"  newly_married: {{{married}}}",
        f"  columns: {{sex: {like('sex|gender', 'SEX')}, age: {like('agep?', 'AGE')}, "
        f"weight: {weight}}}",
        f"  recode: {{sex: {{{'1: male, 2: female' if ipums else 'MEN: male, WOMEN: female'}}}}}",
    ]


def _matrix(cells: Cells) -> list[str]:
    """A matrix has much the same labels along its top as down its side, or bands on both."""
    block = find_block(cells, 1)
    if block is None or any(OF_SPOUSE.fullmatch(name_of(c)) for c in cells[block.top - 1]):
        return []
    depth = 0
    rows = [row for row in cells[: block.top, block.left : block.right] if (row != "").any()]
    for top, side in zip(
        rows[::-1], cells[block.top : block.bottom].T[block.left - 1 :: -1], strict=False
    ):
        labels = [{folded(cell) for cell in line} - {""} for line in (top, side)]
        banded = all(len(read_bands(found, "")) > max(len(found) / 2, 1) for found in labels)
        if not (banded or len(labels[0] & labels[1]) > 1):
            break
        depth += 1
    if not depth:
        return []
    traits = ["age"] if depth == 1 and banded else [f"TRAIT{n + 1}" for n in range(depth)]
    return [
        "  matrix:",
        f"    rows: {_who_is_in_rows(cells, block)}",
        f"    traits: [{', '.join(traits)}]",
        f"    cells: {block}  # the counts, without any margins of people",
    ]


def _who_is_in_rows(cells: Cells, block: Block) -> str:
    """The corner names the rows first. Without it the user must say, as a swap goes unnoticed."""
    corner = fold(" ".join(map(label, cells[block.top - 1, : block.left])))
    patterns = {"wife": _WIFE, "husband": _HUSBAND}
    found = {
        who: match.start() for who, words in patterns.items() if (match := words.search(corner))
    }
    if not found:
        return "WHO  # husband or wife: whose types are down the side"
    return f"{min(found, key=found.__getitem__)}  # whose types are down the side: check it"
