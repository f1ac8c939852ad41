"""The conclusion in three layers: the selected model, all anchored fits, and any model."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from marriage.conclusions.answers import Answer
from marriage.conclusions.statement import worded
from marriage.counterfactuals.bounds import ANY_ELASTICITY
from marriage.counterfactuals.changes import change_frame
from marriage.counterfactuals.intervals import without_rounding
from marriage.counterfactuals.policy import Policy
from marriage.fitting.selection import REJECTION, Summary, points_from_rejection
from marriage.models import entry
from marriage.results import views
from marriage.results.frame import ANY_MODEL, FITTED_MODELS, NO_MIRROR, TIE, WORSE, select

_ENDS = ["lower", "upper", "lowest_estimate", "highest_estimate"]
_CELL = ["trait", "husband", "wife"]


def conclude(
    selected: Answer,
    anchored: Sequence[Answer],
    common: pd.DataFrame,
    frame: pd.DataFrame,
    *,
    summaries: Mapping[str, Summary],
    elasticity: Sequence[float] | None = None,
    markets: int = 1,
    changed_markets: int = 1,
    period: str | None = None,
    places: int | None = None,
    preferences_differ: bool = False,
    groups: pd.DataFrame | None = None,
) -> dict[str, Any]:
    """The content of conclusion.json, which docs/results.md describes.

    `common` has the change at each common elasticity. `frame` has the study's results on the
    bounds and on the elasticity's path. `elasticity` is the study's assumption. `groups` are
    the rows on the bounds of the groups that the answers cover, if they cover any.
    """
    bounds = views.bounds_by_group(select(frame, analysis="bounds", market=None))
    path = select(frame, analysis="elasticity_path", market=None)
    total = bounds.iloc[0]
    assumed = None if elasticity is None or tuple(elasticity) == ANY_ELASTICITY else elasticity
    fits = [_beside_bounds(answer, total, assumed) for answer in anchored]
    by_group = [] if groups is None else list(_by_group(groups, selected, fits, common))
    selected, fits = _without_groups(selected), [_without_groups(fit) for fit in fits]
    included = [fit for fit in fits if fit["included"]]
    common = _common(common, 0, total)
    free, marriages = path["estimate"].dropna(), total["observed"]
    found = _span([*included, *common], marriages) | {
        "level": 0.95,
        "sign": total["sign"],
        "bounds": total[_ENDS].to_dict(),
        "selected": selected,
        "elasticity": assumed,
        "markets": markets,
        "changed_markets": changed_markets,
        "period": period,
        "places": places,
        "preferences_differ": preferences_differ,
        "marriages": marriages,
        "lower_fit": min(included or fits, key=lambda fit: _end(fit, "lower"), default=None),
        "upper_fit": max(included or fits, key=lambda fit: _end(fit, "upper"), default=None),
        "identified": all(fit["identified"] for fit in included),
        "widened": False,
        "parameter_free": {"lower": free.min(), "upper": free.max()} if len(free) else None,
        "threshold": REJECTION,
        "rejected": [
            model for model, points in points_from_rejection(summaries).items() if points < 0
        ],
        "fits": fits,
        "common_elasticities": common,
        "groups": by_group,
    }
    return worded(found, bounds, summaries) | found


def layer_rows(policy: Policy, conclusion: Mapping[str, Any]) -> pd.DataFrame:
    """The three layers as rows of the frame of results. A range has its ends, and no estimate."""
    parts = [_layer_rows(conclusion).assign(analysis="conclusion", group="total")]
    for group in conclusion["groups"]:
        keys = {key: group[key] for key in _CELL}
        parts.append(
            _layer_rows(group).assign(analysis="conclusion_by_group", group="cell", **keys)
        )
    return change_frame(policy, parts)


def _layer_rows(layers: Mapping[str, Any]) -> pd.DataFrame:
    selected = layers["selected"]
    rows = [
        {"model": model, "branch": "best", "lower": ends["lower"], "upper": ends["upper"]}
        for model, ends in ((ANY_MODEL, layers["bounds"]), (FITTED_MODELS, layers))
    ]
    rows[1]["identified"] = layers["identified"]
    mirror, verdict = selected["mirror"], NO_MIRROR
    if mirror:
        verdict = TIE if mirror["indistinguishable"] else WORSE
    for branch, answer in (("best", selected), ("mirror", mirror)):
        if answer:
            about = {"model": selected["model"], "branch": branch, "mirror": verdict}
            numbers = {key: answer[key] for key in ("se", "lower", "upper", "identified")}
            rows.append(about | {"estimate": answer["change"]} | numbers)
    return pd.DataFrame(rows).assign(baseline=layers["marriages"])


def _by_group(
    rows: pd.DataFrame, selected: Answer, fits: Sequence[Answer], common: pd.DataFrame
) -> Iterator[dict[str, Any]]:
    """The three layers for each group after the total, under the keys that the total has."""
    table = views.bounds_by_group(rows).join(select(rows, outcome="least_change")["trait"])
    for place, bounds in table.iloc[1:].iterrows():
        included = [_of_group(fit, place) for fit in fits if fit["included"]]
        spanned = [_within(f, bounds) if entry(f["model"]).within_bounds else f for f in included]
        yield {
            **bounds[_CELL],
            "marriages": bounds["observed"],
            **_span([*spanned, *_common(common, place, bounds)], table["observed"][0]),
            "sign": bounds["sign"],
            "bounds": bounds[_ENDS].to_dict(),
            "selected": _of_group(selected, place),
            "identified": all(fit["identified"] for fit in included),
        }


def _of_group(answer: Answer, place: int) -> Answer:
    """With the numbers of the group at this place, where the total's is 0."""
    mirror = {"mirror": _of_group(answer["mirror"], place)} if answer.get("mirror") else {}
    return _without_groups(answer) | answer["groups"][place - 1] | mirror


def _without_groups(answer: Answer) -> Answer:
    mirror = {"mirror": _without_groups(answer["mirror"])} if answer.get("mirror") else {}
    return {key: value for key, value in answer.items() if key != "groups"} | mirror


def _common(common: pd.DataFrame, place: int, bounds: pd.Series) -> list[Answer]:
    rows = common[common["group"] == place].drop(columns="group")
    return [_within(row, bounds) for row in rows.to_dict("records")]


def _span(answers: Sequence[Answer], marriages: float) -> dict[str, float]:
    """The range that they cover, with their sampling error and without."""
    spanned = pd.DataFrame(answers, columns=["change", "lower", "upper"], dtype=float)
    ends = [spanned.min(axis=1).min(), spanned.max(axis=1).max()]
    ends += [spanned["change"].min(), spanned["change"].max()]
    return dict(zip(_ENDS, without_rounding(ends, marriages), strict=True))


def _beside_bounds(answer: Answer, total: pd.Series, assumed: Sequence[float] | None) -> Answer:
    """With whether the range includes the answer. Only the study's assumption leaves one out."""
    bounded = entry(answer["model"]).within_bounds
    included = assumed is None or (
        bounded
        and assumed[0] - 1e-9 <= answer["men_elasticity"] <= assumed[1] + 1e-9
        and total["lower"]
        <= without_rounding(answer["change"], total["observed"])
        <= total["upper"]
    )
    return (_within(answer, total) if bounded and included else answer) | {"included": included}


def _within(answer: Answer, total: pd.Series) -> Answer:
    """Its interval cut at the bounds: the delta method can reach changes that no model gives."""
    lower = np.maximum(answer["lower"], np.fmin(total["lower"], answer["change"]))
    upper = np.minimum(answer["upper"], np.fmax(total["upper"], answer["change"]))
    return answer if np.isnan(total["lower"]) else answer | {"lower": lower, "upper": upper}


def _end(answer: Answer, end: str) -> float:
    return answer["change"] if np.isnan(answer[end]) else answer[end]
