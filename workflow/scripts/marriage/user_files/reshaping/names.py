"""Our names for a file's columns: what headers stand for, and the key `columns`."""

import re
from collections.abc import Callable, Iterable, Sequence

from marriage.arrays import Integers
from marriage.errors import InputError
from marriage.study.traits import label
from marriage.user_files.cells import Cell, distinct, folded, map_cells
from marriage.user_files.reading.rows import Score
from marriage.user_files.source import Source, plain, quoted
from marriage.user_files.table import Table, unnumbered
from marriage.wording.spelling import column_name, fold, short_list, unknown

SPOUSES = ("husband", "wife")
PLURALS = ("men", "women")
OF_SPOUSE = re.compile(r"(husband|wife)(?:['’]?s)?_(.+)|(.+)_(husband|wife)")
# Headers of a column that says when the data were collected.
PERIODS = re.compile(
    r"((survey|census|calendar|ref)_?)?(year|date|period)|time(_period)?|wave|sample|jahr|année|"
    r"annee|año|anno|ano|jaar|år|rok|vuosi|год|年"
)

_SEX_WORDS = (
    ("m", "male", "males", "man", "men", "husband"),
    ("f", "female", "females", "w", "woman", "women", "wife"),
)


def sex_of(value: Cell) -> int:
    """0 for a word for men, 1 for women, and −1 for any other."""
    for sex, words in enumerate(_SEX_WORDS):
        if folded(value) in words:
            return sex
    return -1


def name_of(header: object) -> str:
    """`Husband's age` and `age_husband` are `husband_age`."""
    name = column_name(label(header) if isinstance(header, float) else header)
    match = OF_SPOUSE.fullmatch(name)
    return f"{match[1] or match[4]}_{match[2] or match[3]}" if match else name


def names_in(row: Iterable[object]) -> set[str]:
    """The names that a row would give, if it were the header."""
    return {name_of(cell) for cell in row if cell is not None} - {""}


def score_by(is_known: Callable[[str], object]) -> Score:
    """Rates a row as the header by its known names, or failing any, by how many names it has."""

    def score(row: Sequence[object]) -> tuple[int, int]:
        names = names_in(row)
        known = sum(bool(is_known(name)) for name in names)
        # A title such as "Marriages" is one cell, and must not outrank a misspelt header.
        return (known, 0) if known and len(names) > 1 else (0, len(names))

    return score


def trait_of(name: str) -> str:
    """`husband_age` and `age` are both of the trait `age`."""
    match = OF_SPOUSE.fullmatch(unnumbered(name))
    return match[2] if match else unnumbered(name)


def mentioned(source: Source) -> set[str]:
    """The columns that the config says a file has, which help to find its header."""
    options = source.options
    return set(map(name_of, [*options.get("columns", {}).values(), *options.get("where", {})]))


def find_header(source: Source, key: str, wanted: Cell, headers: Sequence[str]) -> str:
    """The header that the file's `key` in the config means by `wanted`."""
    for same in (str, fold, name_of):
        found = [header for header in headers if same(header) == same(label(wanted))]
        if len(found) > 1:
            raise repeated_column(source, found[0])
        if found:
            return found[0]
    raise _no_such_column(source, key, label(wanted), headers)


def columns_for(table: Table, key: str, wanted: str) -> list[str]:
    """What `wanted` means under the file's `key`: a column, or both spouses' columns of a trait."""
    ours = name_of(wanted)
    by_header = [name for name, header in table.headers.items() if header == wanted]
    by_name = [name for name in table.names if unnumbered(name) == ours]
    by_trait = [name for name in table.names if trait_of(name) == ours]
    loosely = [name for name, header in table.headers.items() if name_of(header) == ours]
    if key in ("recode", "totals"):  # they are given by trait
        found = by_trait or by_header or by_name or loosely
    else:
        found = by_header or by_name or by_trait or loosely
    if not found:
        raise _no_such_column(table.source, key, wanted, dict.fromkeys(table.headers.values()))
    return found


def repeated_column(source: Source, header: str) -> InputError:
    return source.error(f"two columns are called {header!r}. Rename or remove one.")


def _no_such_column(source: Source, key: str, wanted: str, headers: Iterable[str]) -> InputError:
    problem = unknown("column", wanted, headers)
    return source.error(f"config key {source.key}.{key} names a column, but {problem}")


def with_names(table: Table, count: str) -> Table:
    """Name every column. One that `columns` maps takes the name from any that had it.

    `count` is our name for the file's counts.
    """
    source, headers = table.source, list(table.headers.values())
    own_names = set(map(name_of, headers))
    mapped: dict[str, list[str]] = {}
    for ours, theirs in source.options.get("columns", {}).items():
        if name_of(theirs) not in own_names and name_of(ours) in own_names:
            raise source.error(
                f"it has no column {theirs!r}. Under {source.key}.columns our name comes first, "
                f"and the file's header second, as in {{{theirs}: {ours}}}."
            )
        header = find_header(source, "columns", theirs, headers)
        mapped.setdefault(header, []).append(name_of(ours))
    taken = {name for names in mapped.values() for name in names}
    columns = []
    for old, header in table.headers.items():
        own = name_of(header)
        if table.codebook(old).holds_counts:
            own = count
        names = mapped.get(header) or [f"unused {own}" if own in taken else own]
        columns += [(name, old) for name in names]
    if all(name != "sex" for name, _ in columns):
        columns = [("sex" if name == "gender" else name, old) for name, old in columns]
    return table.select(columns)


def read_sexes(table: Table, others_allowed: bool = False) -> Integers:
    """0 for a man's row, 1 for a woman's, and −1 for any other if those are allowed."""
    column = table["sex"]
    sexes = map_cells(column, sex_of, int)
    absent = [sex for sex in (0, 1) if sex not in sexes]

    def remedy(value: Cell) -> str:
        text = ". Write male or female (M or F, men or women) in every row"
        if value == "":
            return f"{text}."
        if not absent:
            return f"{text}. To leave such rows out, {table.source.how_to_leave_out('sex', value)}."
        # Which code is which is never guessed: a swap would go unnoticed.
        recode = table.source.setting("recode", "{sex: {MEN: male, WOMEN: female}}")
        codes = sorted(set(map(label, distinct(column[sexes < 0]))) - {""})
        return f"{text}, or {recode}, with the codes from the codebook. It has {short_list(codes)}."

    if absent or not others_allowed:
        table.refuse(column, sexes < 0, remedy)
    if absent:
        raise table.source.error(f"it has no {PLURALS[absent[0]]}. A market needs both sexes.")
    return sexes


def how_to_keep_apart(source: Source, header: str, value: Cell) -> str:
    """The remedies for rows of several years or regions that were added up."""
    pick = source.setting("where", f"{{{plain(header)}: {quoted(value)}}}")
    return f"{pick}. To fit each as a market, give the study markets: {{by: [{plain(header)}]}}."
