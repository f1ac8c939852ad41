"""The conclusion in plain sentences. Only the bounds may be said to determine anything."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from marriage.counterfactuals.outcomes import NEGLIGIBLE
from marriage.models import entry, label
from marriage.study.groups import couples_name
from marriage.wording.formats import brief, counted, decimals_for, listing, number, percent

_ELASTICITY = "elasticity of marriages in single men"
_MOST_GROUPS = 3  # that are named for each direction


def statement(found: Mapping[str, Any], bounds: pd.DataFrame, models: Sequence[str]) -> list[str]:
    """From what holds under any model to what holds under one. `found` is conclusion.json."""
    words = _Words(found, bounds)
    return [
        words.any_model(),
        *words.groups(),
        *words.fitted_models(),
        " ".join(words.selected_model()),
        *words.doubts(models),
        *words.remedy(),
    ]


class _Words:
    def __init__(self, found: Mapping[str, Any], bounds: pd.DataFrame) -> None:
        self.found, self.bounds, self.assumed = found, found["bounds"], found["elasticity"]
        self.total, self.cells = bounds.iloc[0], bounds.iloc[1:]
        self.bounded = math.isfinite(self.bounds["lower"])
        self.included = [fit for fit in found["fits"] if fit["included"]]
        ends = [each[end] for each in (found, self.bounds) for end in ("lower", "upper")]
        self.decimals = decimals_for([*ends, 100 * NEGLIGIBLE * found["marriages"]])

    def any_model(self) -> str:
        if not self.bounded:
            return f"There are no bounds that hold under any model: {self.total['undefined']}."
        lower, upper = self.bounds["lower"], self.bounds["upper"]
        given = "Under any model"
        if self.assumed:
            low, high = map(brief, self.assumed)
            value = f"is {low}" if low == high else f"lies between {low} and {high}"
            given = f"Given your assumption that the {_ELASTICITY} {value}, under any model"
        change = f"{given}, marriages{self._where()} change by {self._range(lower, upper)}."
        if self.found["sign"] != "open":
            return f"{change} {self._determine()} that marriages {self.found['sign']}."
        if lower == upper == 0:
            return change
        if lower == 0 or upper == 0:
            ruled_out, possible = ("fall", "rise") if lower == 0 else ("rise", "fall")
            left = f"the data leave open whether they {possible} at all"
            return f"{change} They cannot {ruled_out}, but {left}."
        return f"{change} The data leave open whether marriages rise or fall."

    def groups(self) -> Iterator[str]:
        """The groups of Table 5 whose direction is known, the largest changes first."""
        known = self.cells[self.cells["sign"] != "open"]
        at_least = known[["lower", "upper"]].abs().min(axis=1)
        known = known.loc[at_least.sort_values(ascending=False).index]
        parts = []
        for sign, word in (("fall", "fewer"), ("rise", "more")):
            rows = known[known["sign"] == sign]
            names = [
                f"{couples_name(row['husband'], row['wife'])} marriages ({self._ends(row, ' to ')})"
                for _, row in rows.head(_MOST_GROUPS).iterrows()
            ]
            if len(rows) > _MOST_GROUPS:
                names.append(f"those of {counted(len(rows) - _MOST_GROUPS, 'other group')}")
            if names:
                parts.append(f"{word} {listing(names)}")
        if parts:
            yield f"{self._determine()} that there are {', and '.join(parts)}."

    def fitted_models(self) -> Iterator[str]:
        if not math.isfinite(self.found["lower"]):
            return
        change = self._range(self.found["lower"], self.found["upper"])
        reach = "in your range" if self.assumed else "from 0 to 1"
        common = f"every {_ELASTICITY} {reach} that all couples could share"
        if not self.included:
            yield f"Over {common}, the change is {change}. No fitted model enters that range."
            return
        which = " that agree with your assumption" if self.assumed else ""
        also = f", and also spans {common}" if self.found["common_elasticities"] else ""
        yield (
            f"Under the fitted models{which}, the change is {change}. That range anchors each "
            f"model on the observed marriages{also}."
        )

    def selected_model(self) -> Iterator[str]:
        selected = self.found["selected"]
        yield (
            f"The selected model alone, {selected['label']}, gives {self._estimate(selected)}, as "
            "the paper computes it."
        )
        if mirror := selected["mirror"]:
            fits = "the data cannot tell from it" if mirror["indistinguishable"] else "fits worse"
            yield f"Its mirror, which {fits}, gives {self._estimate(mirror)}."
        shared = ""
        if self.found["preferences_differ"]:
            shared = " and the markets share their preferences, which the data reject"
        elif self.found["markets"] > 1:
            shared = " and the markets share their preferences"
        yield f"That holds only if the model is exactly right{shared}."

    def doubts(self, models: Sequence[str]) -> Iterator[str]:
        def named(chosen: Iterable[str]) -> str:
            names = dict.fromkeys(map(label, chosen))
            return listing(names) if names else ""

        def lacking(key: str) -> str:
            return named(fit["model"] for fit in self.included if not fit[key])

        if self.bounded:
            yield (
                "Each range includes 95% sampling error. “Any model” is any matching function "
                "with constant returns that rises in each couple's own two types of singles and "
                "depends on no others."
            )
        if self.bounded and (names := named(m for m in models if not entry(m).within_bounds)):
            effect = "the fitted models' range may reach beyond the first"
            if self.assumed:
                effect = "your assumption rules that out"
            yield f"That definition does not cover {names}, so {effect}."
        if names := lacking("identified"):
            yield (
                f"Under {names} the change is not identified: it depends on parameters that the "
                "data leave free, so the fitted models' range may be too narrow."
            )
        if names := lacking("interval"):
            yield f"No sampling error could be found for {names}."
        if names := lacking("converged"):
            yield f"A fit of {names} has not converged, so the fitted models' range may be wrong."
        answered = {fit["model"] for fit in self.found["fits"]}
        if names := named(model for model in models if model not in answered):
            yield f"The fitted models' range leaves out {names}, which could not be anchored."

    def remedy(self) -> Iterator[str]:
        width = self.bounds["upper"] - self.bounds["lower"]
        if not width > 0:
            return
        if self.bounds["highest_estimate"] - self.bounds["lowest_estimate"] < width / 2:
            yield "The first range is mostly sampling error, so a larger sample would narrow it."
        elif not self.assumed:
            yield (
                "Outside evidence on the elasticity would narrow the ranges more than a larger "
                "sample: state it under the study's config key elasticity."
            )

    def _determine(self) -> str:
        return "That assumption and the data determine" if self.assumed else "The data determine"

    def _where(self) -> str:
        changed, markets = self.found["changed_markets"], self.found["markets"]
        if changed < markets:
            return f" in the {changed} of {markets} markets that the scenario touches"
        return f" in all {markets} markets" if markets > 1 else ""

    def _ends(self, ends: Any, between: str) -> str:
        """One number if the two print alike."""
        values = ends["lower"], ends["upper"]
        texts = (number(value, self.decimals if value else 0, sign=True) for value in values)
        return between.join(dict.fromkeys(texts))

    def _range(self, lower: float, upper: float) -> str:
        amount = self._ends({"lower": lower, "upper": upper}, " and ")
        amount = f"between {amount}" if " and " in amount else amount
        if not (marriages := self.found["marriages"]):
            return amount
        shares = (percent(100 * end / marriages, sign=True) for end in (lower, upper))
        return f"{amount} ({' to '.join(dict.fromkeys(shares))})"

    def _estimate(self, answer: Mapping[str, Any]) -> str:
        change = number(answer["change"], self.decimals, sign=True)
        if not answer["identified"]:
            return f"{change} (not identified: other values fit as well)"
        if not answer["interval"]:
            return f"{change} (no interval)"
        return f"{change} (95% interval {self._ends(answer, ' to ')})"
