"""The conclusion: one range for the total change, and plain sentences that say how to read it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from marriage.common.formats import counted, decimals_for, listing, number, percent
from marriage.fitting.selection import REJECTION, Summary, leeway, rivals
from marriage.models import entry, label

Answer = Mapping[str, Any]
# As a share of the marriages: a smaller change is the solver's rounding.
NEGLIGIBLE = 1e-7
# As a share of the range's far end: a near end that is smaller is hardly a change.
_SLIGHT = 0.01
# Below this κ a fit bends so sharply that it can take noise for a side that binds.
_SHARP = 0.5


def conclude(
    answers: Sequence[Answer],
    summaries: Mapping[str, Summary],
    path: pd.DataFrame,
    markets: int = 1,
    preferences_differ: bool = False,
) -> dict[str, Any]:
    """The content of conclusion.json. `path` is the parameter-free change by elasticity."""
    lowest = min(answers, key=lambda answer: (_end(answer, "lower"), answer["change"]))
    highest = max(answers, key=lambda answer: (_end(answer, "upper"), answer["change"]))
    lower, upper = _end(lowest, "lower"), _end(highest, "upper")
    free = path["change"].dropna()
    identified = all(answer["identified"] for answer in answers)
    beyond = [end for answer in answers for end in _beyond(answer, free)]
    if widened := any(not lower <= end <= upper for end in beyond):
        lower, upper = min(lower, *beyond), max(upper, *beyond)
    points = leeway(summaries)
    found = {
        "lower": lower,
        "upper": upper,
        "level": 0.95,
        "markets": markets,
        "preferences_differ": preferences_differ,
        "marriages": path["fitted"].iloc[0],
        "lowest_estimate": min(answer["change"] for answer in answers),
        "highest_estimate": max(answer["change"] for answer in answers),
        "lower_fit": lowest,
        "upper_fit": highest,
        "identified": identified,
        "widened": widened,
        "parameter_free": {"lower": free.min(), "upper": free.max()} if len(free) else None,
        "threshold": REJECTION,
        "rejected": [model for model in summaries if points[model] < 0],
    }
    words = _Words(found, answers)
    statement = [
        words.range(),
        *words.unshared(),
        *words.sign(),
        *words.doubts(),
        *words.disagreement(),
        *words.assumption(),
        *_yardsticks(summaries),
        words.remedy(),
    ]
    return found | {"statement": statement, "fits": list(answers)}


def _end(answer: Answer, end: str) -> float:
    return answer["change"] if math.isnan(answer[end]) else answer[end]


def _beyond(answer: Answer, free: pd.Series) -> list[float]:
    """The parameter-free changes that the range takes in, where a fit's interval is too narrow."""
    if free.empty:
        return []
    if not answer["identified"]:
        return [free.min(), free.max()]
    if answer["kappa"] is not None and answer["kappa"] < _SHARP:
        # Noise draws the elasticity towards ½, so the truth may lie towards the nearer end.
        return [free.iloc[-1 if answer["men_elasticity"] > 0.5 else 0]]
    return []


class _Words:
    def __init__(self, found: Mapping[str, Any], answers: Sequence[Answer]) -> None:
        self.found, self.answers, self.markets = found, answers, found["markets"]
        self.lower, self.upper = found["lower"], found["upper"]
        self.differ = found["preferences_differ"]
        self.rounding = NEGLIGIBLE * found["marriages"]
        self.decimals = decimals_for([self.lower, self.upper, 100 * self.rounding])
        self.spread = found["highest_estimate"] - found["lowest_estimate"]
        self.bounded = found["identified"] and all(answer["interval"] for answer in answers)
        free = found["parameter_free"]
        self.assumed = bool(free) and (
            max(self.lower - free["lower"], free["upper"] - self.upper)
            > 0.05 * (self.upper - self.lower) + self.rounding
        )

    def between(self, low: float, high: float) -> str:
        decimals = min(self.decimals, decimals_for([low, high, 100 * self.rounding]))
        ends = dict.fromkeys(number(end, decimals, sign=True) for end in (low, high))
        return f"between {' and '.join(ends)}" if len(ends) > 1 else next(iter(ends))

    def range(self) -> str:
        shares = (100 * end / self.found["marriages"] for end in (self.lower, self.upper))
        relative = " to ".join(dict.fromkeys(percent(share, sign=True) for share in shares))
        basis = f"spans the {counted(len(self.answers), 'fit')} that the data do not reject"
        if len(self.answers) == 1:
            only = "that the data do not reject" if self.found["rejected"] else "fitted"
            basis = f"is under {self.answers[0]['label']}, the only model {only}"
        subject = "Marriages" if self.markets == 1 else f"Over {self.markets} markets, marriages"
        if self.differ:
            subject = (
                f"If the {self.markets} markets shared their preferences, which the data reject, "
                "their marriages would"
            )
        return (
            f"{subject} change by {self.between(self.lower, self.upper)} ({relative}). "
            f"This {basis}, with 95% sampling error."
        )

    def unshared(self) -> Iterator[str]:
        if not self.differ:
            return
        sentence = "Do not quote that range alone."
        if self.assumed:
            sentence += (
                " Without shared preferences the markets do not reveal the elasticity of "
                f"marriages in single men: {self.across_elasticities()}."
            )
        yield sentence

    def across_elasticities(self) -> str:
        ends = (self.found["parameter_free"][end] for end in ("lower", "upper"))
        return f"as it runs from 0 to 1, the change lies {self.between(*ends)}"

    def sign(self) -> Iterator[str]:
        near, far = sorted((abs(self.lower), abs(self.upper)))
        if not self.bounded or far <= self.rounding:
            return
        models = "Given that model" if len(self.answers) == 1 else "Among these models"
        given = f"{models}, the data determine"
        word = "fall" if -self.lower > self.upper else "rise"
        if self.lower < -self.rounding and self.upper > self.rounding:
            yield "The data do not determine whether marriages rise or fall."
        elif near <= max(self.rounding, _SLIGHT * far):
            most = number(far, self.decimals)
            yield f"{given} that marriages {word} by at most {most}, and perhaps hardly at all."
        else:
            yield f"{given} that marriages {word}."

    def doubts(self) -> Iterator[str]:
        def models(key: str) -> str:
            names = dict.fromkeys(label(a["model"]) for a in self.answers if not a[key])
            return listing(names) if names else ""

        if names := models("identified"):
            widened = "has been widened to every elasticity, and " * self.found["widened"]
            yield (
                f"Under {names} the change is not identified: it depends on parameters that the "
                f"data leave free. The range {widened}may still be too narrow."
            )
        elif self.found["widened"]:
            yield (
                "Near NTU a fit can take noise for a sex that binds, and its interval is then too "
                "narrow. So the range has been widened to the change if one sex alone binds."
            )
        if names := models("interval"):
            yield f"No sampling error could be found for {names}, so the range is too narrow."
        if names := models("converged"):
            yield f"A fit of {names} has not converged, so the range may be wrong."

    def disagreement(self) -> Iterator[str]:
        if self.spread <= self.rounding:
            return

        def named(answer: Answer) -> str:
            value = number(answer["change"], self.decimals, sign=True)
            return f"{answer['label']}, which gives {value}"

        low, high = self.found["lower_fit"], self.found["upper_fit"]
        before = " without the widening" * self.found["widened"]
        ends = (
            f"With their sampling error, the range's lower end{before} is set by {named(low)}, "
            f"and its upper end by {named(high)}."
        )
        if low is high:
            ends = f"Both ends of the range{before} are set by the sampling error of {named(low)}."
        estimates = self.between(self.found["lowest_estimate"], self.found["highest_estimate"])
        yield f"The data leave open which fit is right: their estimates lie {estimates}. {ends}"

    def assumption(self) -> Iterator[str]:
        if self.differ:
            return
        if self.assumed:
            revealed = "one market reveals only through a model's form"
            if self.markets > 1:
                revealed = "the markets reveal only if they share their preferences"
            yield (
                "The range rests on the fitted elasticity of marriages in single men, which "
                f"{revealed}: {self.across_elasticities()}."
            )
        elif self.markets > 1:
            yield "The range rests on the markets sharing their preferences."

    def remedy(self) -> str:
        # A larger sample would leave the spread, and knowing the right fit its own interval.
        likeliest = max(self.answers, key=lambda answer: answer["loglik"])
        error = min(likeliest["upper"] - likeliest["lower"], (self.upper - self.lower) / 2)
        if self.differ or self.assumed or not self.bounded or self.spread > error:
            more = "Another market" if self.markets > 1 else "A second market"
            return (
                f"{'Markets' if self.differ else more} with the same preferences and other numbers "
                "of men and women would narrow the answer most, as would outside evidence on "
                "which sex's numbers matter more."
            )
        return (
            "Most of the range is sampling error, so a larger sample would narrow it. Other "
            "models or another basis could widen it."
        )


def _yardsticks(summaries: Mapping[str, Summary]) -> Iterator[str]:
    """A lead over TU that a richer TU makes up says nothing about transfers."""
    compared, points = rivals(summaries), leeway(summaries)
    best = min(compared, key=lambda model: summaries[model]["scaled_bic"])
    for model in summaries:
        if model not in compared and points[model] >= 0 and entry(best).group != "tu":
            yield (
                f"{label(model)} matches or beats {label(best, summaries[best])}, so the lead "
                "over TU may come from the basis alone, and is no evidence on transfers."
            )
