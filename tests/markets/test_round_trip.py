"""A random market, in a random layout, format and dialect, is read back. Spoilt, it is refused."""

import csv
import io

import numpy as np
import pandas as pd
import pytest

from markets import writers
from markets.sample import made_up, read
from marriage.errors import InputError

TRAITS = [
    {"age": ["under 20", "20-24", "25-29", "30+"]},
    {"age": [20, 21, 22]},
    {"age": ["20～24歳", "25～29歳"], "faith": ["Åsa", "Bön"]},
    {"faith": ["Åsa", "Bön", "Civil, other"]},
]
MARKS = ["x", "..", "{}*", "({})", "#REF!", "n.a.", "confidential", "<5", "{} 7a", "-{}"]


class Count(int):
    """A cell of the body, as against a label that is a number."""


def pick(random, choices):
    return choices[random.integers(len(choices))]


def headers(random, keys, down):
    """For each line, its labels or, with no key, a heading. Outer labels repeat, or do not."""
    style = pick(random, ["repeated", "once", "own row", "heading"][: 4 if down else 2])
    lines, last = [], ()
    for key in keys:
        same = [key[: n + 1] == last[: n + 1] for n in range(len(key))]
        shown = [
            "" if old and style != "repeated" else text for text, old in zip(key, same, strict=True)
        ]
        if style in ("own row", "heading") and len(key) > 1:
            if not same[0]:
                lines.append((None, [key[0]]))
            shown = shown[1:] if style == "heading" else ["", *shown[1:]]
        lines.append((key, shown))
        last = key
    return lines


def cross_table(random, table):
    """The rows of cells, and the key that reads them."""
    *names, count = table.columns
    names = [names[place] for place in random.permutation(len(names))]
    cut = random.integers(1, len(names))
    side, top = names[:cut], names[cut:]
    counts = table.set_index(names)[count].to_dict()
    down, along = (
        headers(random, list(pd.MultiIndex.from_product(table[n].unique() for n in part)), is_side)
        for part, is_side in ((side, True), (top, False))
    )
    corner = [""] * len(down[-1][1])
    rows = [[*corner, *(shown[level] for _, shown in along)] for level in range(len(top))]
    if random.random() < 0.5:
        rows[-1][: len(corner)] = side[-len(corner) :]
    for key, shown in down:
        rows.append([*shown, *(Count(counts[*key, *other]) for other, _ in along if key)])
    above = pick(random, [[], [["Table 7"], []], [["Synthetic figures", "Year", 2031], []]])
    below = pick(random, [[], [[], ["Source: none", 2031]], [["1)", "Provisional"], ["____"]]])
    return above + rows + below, {"table": {"side": side, "top": top}}


def as_text(random, rows):
    delimiter, thousands = pick(random, [(",", ""), (",", ","), (";", "."), ("\t", " "), ("|", "")])
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter, lineterminator=pick(random, ["\n", "\r\n"]))
    for row in rows:
        writer.writerow(f"{c:,}".replace(",", thousands) if type(c) is Count else c for c in row)
    encoded = text.getvalue().encode(pick(random, ["utf-8", "utf-8-sig", "utf-16"]))
    return encoded, {"decimal": "comma"} if thousands == "." else {}


def written(seed, table, spoil=False):
    """The same seed gives the same file, but for the spoilt cell."""
    random = np.random.default_rng(seed)
    layout = pick(random, ["cross"] * 6 + ["long", "PC-Axis"])
    rows, keys = cross_table(random, table)
    if layout != "cross":
        rows, keys = [list(table), *([*r[:-1], Count(r[-1])] for r in table.to_numpy())], {}
    if spoil:
        chance = np.random.default_rng([*seed, 1])
        cells = [
            (r, c) for r, row in enumerate(rows) for c, v in enumerate(row) if type(v) is Count
        ]
        r, c = pick(chance, pick(chance, [cells, cells[:1], cells[-1:]]))
        rows[r][c] = pick(chance, MARKS).format(rows[r][c])
    if layout == "PC-Axis":
        return writers.pc_axis(pd.DataFrame(rows[1:], columns=rows[0])), keys
    if save := pick(random, [None, None, None, writers.xlsx, writers.ods]):
        return save(rows), keys
    content, dialect = as_text(random, rows)
    return content, keys | dialect


@pytest.mark.parametrize("seed", range(24))
def test_a_market_is_read_back_and_a_spoilt_cell_is_refused(tmp_path, seed):
    traits = TRAITS[seed % len(TRAITS)]
    years = [made_up([seed, year], 3, **traits) for year in (2030, 2031)[: 1 + seed % 3 // 2]]
    tables = [years[0][side] for side in (0, 1)]
    study = {}
    if len(years) > 1:
        tables = [
            pd.concat(dict(zip((2030, 2031), each, strict=True)), names=["year"]).reset_index(0)
            for each in zip(*years, strict=True)
        ]
        study = {"markets": {"by": ["year"]}}

    def read_back(spoilt):
        (singles, options), (marriages, keys) = (
            written([seed, side], table, side == spoilt) for side, table in enumerate(tables)
        )
        return read(tmp_path, singles, marriages, options, keys, **study).tables

    found = read_back(spoilt=None)
    for given, result in zip(tables, (found.singles, found.marriages), strict=True):
        assert sorted(map(tuple, result[given.columns].to_numpy())) == sorted(
            map(tuple, given.to_numpy())
        )
    with pytest.raises(InputError):
        read_back(spoilt=seed // 4 % 2)
