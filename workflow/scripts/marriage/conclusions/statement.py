"""Fills statement.jinja, the one place where a study's answer is put into words."""

import math
import re
from collections.abc import Iterable, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
from jinja2 import Environment, StrictUndefined

from marriage.counterfactuals.intervals import NEGLIGIBLE
from marriage.fitting.selection import Summary
from marriage.models import entry, label
from marriage.study.groups import couples_name
from marriage.wording.formats import (
    brief,
    counted,
    decimals_for,
    listing,
    number,
    percent,
    sentence,
    word_count,
)

MOST_WORDS = 120
# What the short answer may say beyond its ranges, from the most to the least.
_EXTRAS = (("groups", "selected"), ("selected",), ())


def paragraphs(macro: str, decimals: int, **values: object) -> list[str]:
    """What one macro of the template says of these values. Changes get so many `decimals`."""
    jinja = Environment(
        extensions=["jinja2.ext.do"],
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    jinja.tests["finite"] = math.isfinite
    jinja.filters |= {
        "change": lambda change: number(change, decimals if change else 0, sign=True),
        "share": lambda change, marriages: percent(100 * change / marriages, sign=True),
        "brief": brief,
        "counted": counted,
        "listing": listing,
        "sentence": sentence,
    }
    template = jinja.from_string(Path(__file__).with_suffix(".jinja").read_text(encoding="utf-8"))
    text = getattr(template.make_module(values), macro)().strip()
    return [" ".join(part.split()) for part in re.split(r" *\n\s*\n\s*", text) if part]


def worded(
    found: Mapping[str, Any], bounds: pd.DataFrame, summaries: Mapping[str, Summary]
) -> dict[str, list[str]]:
    """The conclusion in full as `statement`, and in at most `MOST_WORDS` as `answer`.

    `found` is the rest of conclusion.json, and `bounds` has the total first.
    """
    ends = [each[end] for each in (found, found["bounds"]) for end in ("lower", "upper")]
    included = [fit for fit in found["fits"] if fit["included"]]
    anchored = {fit["model"] for fit in found["fits"]}
    say = partial(
        paragraphs,
        decimals=decimals_for([*ends, 100 * NEGLIGIBLE * found["marriages"]]),
        found=found,
        bounded=math.isfinite(found["bounds"]["lower"]),
        undefined=bounds["undefined"].iloc[0],
        falling=_cells(bounds, "fall"),
        rising=_cells(bounds, "rise"),
        included=included,
        selected_converged=summaries[found["selected"]["model"]]["converged"],
        beyond_bounds=_labels(model for model in summaries if not entry(model).within_bounds),
        unidentified=_labels(fit["model"] for fit in included if not fit["identified"]),
        without_interval=_labels(fit["model"] for fit in included if not fit["interval"]),
        unconverged=_labels(fit["model"] for fit in included if not fit["converged"]),
        unanchored=_labels(model for model in summaries if model not in anchored),
    )
    for extras in _EXTRAS:
        answer = say("answer", extras=extras)
        if word_count(answer) <= MOST_WORDS:
            break
    return {"statement": say("conclusion"), "answer": answer}


def _cells(bounds: pd.DataFrame, sign: str) -> list[dict[str, object]]:
    """The groups of Table 5 that are known to move this way, the largest changes first."""
    known = bounds[(bounds["group"] == "cell") & (bounds["sign"] == sign)]
    cells = sorted(known.itertuples(), key=lambda cell: -min(abs(cell.lower), abs(cell.upper)))
    return [
        {"name": couples_name(cell.husband, cell.wife), "lower": cell.lower, "upper": cell.upper}
        for cell in cells
    ]


def _labels(models: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(map(label, models)))
