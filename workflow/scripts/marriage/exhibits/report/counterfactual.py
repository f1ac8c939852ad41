"""What the report adds to the conclusion: the best model's largest changes, and other models'."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from marriage.conclusions.statement import paragraphs
from marriage.exhibits.changes import (
    LINEAR_IN_KAPPA,
    change_decimals,
    changes,
    group_name,
    of_groups,
    total,
    undefined_reason,
)
from marriage.exhibits.results import INTERVAL, Results
from marriage.models import FREE
from marriage.results.frame import PARAMETER_FREE, TIE, long_frame, select, tied_branches


class Span(NamedTuple):
    """A change on the branches that the data cannot tell apart."""

    name: str
    low: float
    high: float
    identified: bool

    @staticmethod
    def of(name: str, rows: pd.DataFrame) -> "Span":
        tied = tied_branches(rows)
        return Span(name, tied["estimate"].min(), tied["estimate"].max(), tied["identified"].all())


def counterfactual_findings(results: Results) -> Iterator[tuple[str, str]]:
    for text in _best_model(results):
        yield "The counterfactual", text
    yield "Other models", " ".join([*_other_models(results), *_across_kappa(results)])


def _best_model(results: Results) -> list[str]:
    best = results.selection["best"]
    rows, overall = changes(results, best), total(results, best)
    decimals, extremes = change_decimals(rows), {}
    cells = select(rows, branch="best", group="cell").sort_values("estimate")
    for word, sign, place in (("fall", -1, 0), ("rise", 1, -1)):
        if len(cells) > 1 and sign * cells["estimate"].iloc[place] > 10.0**-decimals:
            name = group_name(cells.iloc[place])
            extremes[word] = Span.of(name, of_groups(rows, name))
    linear = (
        best == FREE and overall["se"].notna().all() and not results.summary(best)["kappa_bound"]
    )
    remark = LINEAR_IN_KAPPA if linear else ""
    whole = Span.of(best, overall)
    return paragraphs("best_model", decimals, total=whole, extremes=extremes, remark=remark)


def _other_models(results: Results) -> list[str]:
    models = [m for m in results.selection["featured"] if m != results.selection["best"]]
    totals = {model: total(results, model) for model in [*models, PARAMETER_FREE]}
    *rivals, free = (Span.of(results.label(model), rows) for model, rows in totals.items())
    return paragraphs(
        "other_models",
        change_decimals(long_frame(totals.values())),
        rivals=rivals,
        parameter_free=free,
        undefined=undefined_reason(results),
    )


def _across_kappa(results: Results) -> list[str]:
    """The intervals of a fixed κ leave out that κ is uncertain, which can matter more."""
    path = results.rows("kappa_path", group="total")
    if path.empty or results.json(INTERVAL)["bound"]:
        return []
    interval, estimate = results.json(INTERVAL), total(results, FREE)
    tried = np.unique(path["value"][path["value"] > 0])
    low, high = (
        tried[np.abs(np.log(tried / max(interval[end], tried[0]))).argmin()]
        for end in ("lower", "upper")
    )
    if low >= high:
        return []
    path = path[path["value"].between(low, high)].assign(
        mirror=estimate["mirror"][0], identified=Span.of(FREE, estimate).identified
    )
    return paragraphs(
        "across_kappa",
        change_decimals(path),
        low=low,
        high=high,
        level=interval["level"],
        reach=Span.of(FREE, path),
        tied=estimate["mirror"][0] == TIE,
    )
