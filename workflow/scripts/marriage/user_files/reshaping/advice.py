"""The config lines that would read a file, where it looks like a shape that we know."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count

from marriage.errors import InputError
from marriage.study.traits import SEXES, label
from marriage.user_files.bands import is_age, look_like_ages
from marriage.user_files.cells import Cell, distinct, folded, has_year
from marriage.user_files.reading.formats import read_sheets, read_table, reading
from marriage.user_files.reading.streaming import read_batches
from marriage.user_files.reshaping.columns import header_score
from marriage.user_files.reshaping.crosstable import best_reading
from marriage.user_files.reshaping.headers import Level
from marriage.user_files.reshaping.layout import Cells, cells_of, find_blocks, texts_in
from marriage.user_files.reshaping.names import (
    OF_SPOUSE,
    SPOUSES,
    name_of,
    names_in,
    score_by,
    sex_of,
    trait_of,
    with_names,
)
from marriage.user_files.source import Source, plain, quoted
from marriage.wording.spelling import closest, fold, short_list

_HOUSEHOLDS = r"serial(no)?|(hh|household)_?(id|no|number)?|hid|hrhhid"
_PERSONS = r"pernum|sporder|pulineno|(person|line)_?(id|no|number)?|pid"
_LINKS = r"sploc|pespouse|(spouse|partner)_?(id|no|number|line)?"
_OF_PARTNER = r"(?:partner|spouse|sp)(?:['’]?s)?_(.+)|(.+)_(?:partner|spouse|sp)"
_WORDS = {
    "husband": r"husband|groom|\bm[ae]n\b|\bmale|m[aä]nn|\bmän\b|mænd|miehet|époux|homme|esposo"
    r"|hombre",
    "wife": r"wife|wives|bride(?!groom)|wom[ae]n|female|frau|weib|kvin|naiset|épouse|femme|esposa"
    r"|mujer",
}
_COUNTS = {"available", "marriages", "weight"}
_SHAPES = {"table", "matrix", "count"}

# By trait, its folded values in the study's other file.
Traits = Mapping[str, set[str]]
# When each reading of a file holds, and its lines.
Readings = Mapping[str, Sequence[str]]


def advice(people: Source, couples: Source, despite_keys: bool) -> str:
    """What the files look like, or nothing. One whose shape the config gives is passed over."""
    texts = []
    for source, other in ((couples, people), (people, couples)):
        if source.options.keys() & _SHAPES and not despite_keys:
            continue
        source, of_couples = replace(source, notes=[], warnings=[]), source is couples
        with suppress(InputError):
            if lines := _people(source):
                how = "in place of singles and marriages"
                return _shown(source, "a file of persons", {how: lines})
        with suppress(InputError), reading(source):
            if readings := _cross_table(source, _traits(other, not of_couples), of_couples):
                texts.append(_shown(source, "a cross-table", readings))
            elif of_couples and (readings := _register(source)):
                texts.append(_shown(source, "a register", readings))
    return "\n".join(texts)


def _shown(source: Source, shape: str, readings: Readings) -> str:
    text = f"{source.path} looks like {shape}."
    for how, lines in readings.items():
        indented = "".join(f"\n    {line}" for line in lines)
        text += f"\nTo read it, put this under {source.study_key}, {how}:{indented}"
    return text


def _register(source: Source) -> Readings:
    """A register has two ages under headers of its own, and some pairs more often than others."""
    table = read_table(source, header_score(source, of_couples=True))
    ages = [name for name in table.names if is_age(name_of(name))]
    if len(ages) != 2 or _COUNTS & names_in(table.names) or source.options.get("columns"):
        return {}
    if len(set(table.data.value_counts(ages)) - {0}) < 2:
        return {}
    return {
        f"if each row is one marriage and {his} is the husband's age": _entry(
            "marriages",
            source,
            [f"columns: {{husband_age: {plain(his)}, wife_age: {plain(hers)}}}", "count: rows"],
        )
        for his, hers in (ages, ages[::-1])
        if not name_of(his).startswith("wife_")
    }


def _people(source: Source) -> list[str]:
    """A file of persons has a link to the spouse, or the spouse's columns beside each one's own."""
    headers: list[str] = []

    def choose(found: Sequence[str]) -> Sequence[str]:
        headers.extend(found)
        return found[:1]

    usual = re.compile(f"{_LINKS}|{_OF_PARTNER}|{_HOUSEHOLDS}|{_PERSONS}|sex|age")
    next(read_batches(source, score_by(usual.fullmatch), choose), None)

    def like(pattern: str, otherwise: str = "") -> str:
        return next((plain(h) for h in headers if re.fullmatch(pattern, name_of(h))), otherwise)

    columns = {"sex": like("sex|gender|gndr", "SEX"), "age": like("age[ap]?", "AGE")}
    of_partner = {
        match[1] or match[2]: plain(header)
        for header in headers
        if (match := re.fullmatch(_OF_PARTNER, name_of(header)))
    }
    partner = {n: of_partner[name_of(h)] for n, h in columns.items() if name_of(h) in of_partner}
    if like(_LINKS) and (like(_PERSONS) or like(_HOUSEHOLDS)) and "age" not in partner:
        links = {"household": _HOUSEHOLDS, "person": _PERSONS, "spouse": _LINKS}
        spouse = [f"{key}: {like(pattern, 'COLUMN')}" for key, pattern in links.items()]
    elif "age" in partner:
        spouse = [f"partner: {_flow(partner)}"]
    else:
        return []
    ipums = like("marst") and like("sploc|.+_sp")
    single = f"{like('marst')}: [3, 4, 5, 6]" if ipums else "COLUMN: [CODES]"
    married = f"{like('marrinyr')}: 2" if like("marrinyr") else "COLUMN: CODE"
    weight = like("perwt|pwgtp|wtfinl|asecwt|weight|wt") or closest("weight", headers) or "WEIGHT"
    lines = [
        *spouse,
        f"single: {{{single}}}  # check each code against the codebook",
        f"newly_married: {{{married}}}",
        f"columns: {_flow(columns | {'weight': weight})}",
        f"recode: {{sex: {{{'1: male, 2: female' if ipums else 'MEN: male, WOMEN: female'}}}}}",
    ]
    return _entry("people", source, lines)


def _traits(source: Source, of_couples: bool) -> Traits:
    """Those of the other file, if it is a long table."""
    traits: dict[str, set[str]] = {}
    with suppress(InputError):
        source = replace(source, notes=[], warnings=[])
        table = with_names(read_table(source, header_score(source, of_couples)), "marriages")
        for name in table.names:
            of_singles = "sex" in table.names and name not in _COUNTS
            if OF_SPOUSE.fullmatch(name) or of_singles:
                traits.setdefault(trait_of(name), set()).update(map(folded, distinct(table[name])))
    return traits


def _cross_table(source: Source, traits: Traits, of_couples: bool) -> Readings:
    for sheet in read_sheets(source):
        cells = cells_of(source, sheet, most_rows=2000)
        named = [f"sheet: {quoted(sheet.name)}"] if sheet.name else []
        readings = {
            how: _entry("marriages" if of_couples else "singles", source, named + lines)
            for how, lines in _readings(source, cells, traits, of_couples)
        }
        if readings:
            return readings
    return {}


def _readings(
    source: Source, cells: Cells, traits: Traits, of_couples: bool
) -> Iterator[tuple[str, list[str]]]:
    """The singles have the sexes at some level, and the marriages have each trait twice."""
    if not (blocks := list(find_blocks(cells, 1, 1))):
        return
    block, side, top = best_reading(cells, blocks, 1, 1)
    given = set(map(name_of, source.options.get("columns", {})))
    if len(top.lines) < 2 or _COUNTS & (given | names_in(cells[block.top - 1])):
        return
    if not (side.suffice(1) and top.suffice(1)):
        return
    # The corner's text is the side's.
    levels, numbers = [*side.levels, *(replace(v, title="") for v in top.levels)], count(1)
    names = [_guess(level, levels, traits) or f"level{next(numbers)}" for level in levels]
    twice = {name for name in names if names.count(name) == 2}

    def lines(found: list[str]) -> list[str]:
        down, along = found[: len(side.levels)], found[len(side.levels) :]
        text = [f"table: {{side: [{', '.join(down)}], top: [{', '.join(along)}]}}"]
        for name, level in zip(found, levels, strict=True):
            values = texts_in(level.labels)
            if name == "sex" and min(map(sex_of, values)) < 0:
                text.append(f"recode: {{sex: {_flow(_sexes(values))}}}")
            elif name not in ("sex", "age", *traits) and not OF_SPOUSE.fullmatch(name):
                text.append(f"# {name} has {short_list(map(label, values))}: choose with where")
        return text

    if not of_couples and "sex" in names and not twice:
        yield "with your traits' names", lines(names)
    if not (of_couples and twice):
        return
    # The corner names the rows first. Without it the user must say, as a swap goes unnoticed.
    corner = fold(" ".join(map(label, cells[block.top - 1, : block.left])))
    said = {who: match.start() for who in SPOUSES if (match := re.search(_WORDS[who], corner))}
    place = "down the side" if names.index(min(twice)) < len(side.levels) else "along the top"
    for first, second in (SPOUSES, SPOUSES[::-1]):
        if said and first != min(said, key=said.__getitem__):
            continue
        found = [
            f"{second if name in names[:number] else first}_{name}" if name in twice else name
            for number, name in enumerate(names)
        ]
        yield f"if the {first}'s types come first {place}", lines(found)


def _guess(level: Level, levels: Sequence[Level], traits: Traits) -> str:
    """A level's name, or for a spouse's the trait's. It is empty if nothing shows it."""
    values = texts_in(level.labels)
    texts = set(map(folded, values))
    if all(map(has_year, values)):
        return "year"
    if len(set(_sexes(values).values())) == 2:
        return "sex"
    if shared := [trait for trait, known in traits.items() if len(texts & known) > len(texts) / 2]:
        return shared[0]
    if look_like_ages(values):
        return next(filter(is_age, traits), "age")
    alike = [n for n, other in enumerate(levels) if len(texts & {*map(folded, other.labels)}) > 1]
    return (
        f"trait{alike[0] + 1}"
        if len(alike) > 1
        else trait_of(re.sub(r"\W", "", name_of(level.title)))
    )


def _sexes(values: Sequence[Cell]) -> dict[str, str]:
    """The recoding of the words for men and women among these, in several languages."""
    return {
        quoted(value): SEXES[sex]
        for sex, who in enumerate(SPOUSES)
        for value in values
        if sex_of(value) == sex or re.match(_WORDS[who], folded(value))
    }


def _entry(name: str, source: Source, lines: Sequence[str]) -> list[str]:
    kept = [key for key in ("path", "encoding", "decimal") if key in source.options]
    given = [f"{key}: {plain(source.options[key])}" for key in kept]
    return [f"{name}:", *(f"  {line}" for line in (*given, *lines))]


def _flow(pairs: Mapping[str, str]) -> str:
    return "{" + ", ".join(f"{key}: {value}" for key, value in pairs.items()) + "}"
