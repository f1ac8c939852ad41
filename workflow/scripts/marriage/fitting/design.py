"""A study's sampling design: how noisy its counts are, how that is known, and the words for it.

docs/uncertainty.md has the method. Nothing here changes with the unit of the counts, unless the
config calls them plain counts.
"""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields, replace
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import chdtr

import matchfn as mf
from marriage.fitting.selection import ENOUGH_FREEDOM
from marriage.models import label
from marriage.storage.files import read_json
from marriage.study.markets import Study
from marriage.wording.formats import brief

SQUARES = "weight_squares"
# A dispersion below this share of the households is rounding: the fit is exact.
_EXACT = 1e-10
# Counts that give no hint of their sample are taken as this many households.
_NOMINAL_HOUSEHOLDS = 1e6
_MOST_UNITS = 10**7


@dataclass(frozen=True)
class Design:
    """`design` is one_survey, two_sources or counts. `dispersion` is variance over count.

    Its `source` is weights, sample_size or counts where the study says. Otherwise it is pearson,
    under `model` and with `degrees_of_freedom`; or, where the counts are `saturated` or
    `too_smooth`, a guess.
    """

    design: str
    source: str
    dispersion: float
    sample_size: float | None = None
    model: str | None = None
    degrees_of_freedom: int | None = None

    def effective_size(self, households: float) -> float:
        """The n of the scaled BIC."""
        return self.sample_size or households / self.dispersion

    def sampling(self, study: Study) -> dict[str, mf.Sampling]:
        """Each market's, as the library takes it. They share `sample_size` by households."""
        weighted = weighted_tables(study)
        equal_weights = self.source in ("counts", "sample_size") and not weighted
        couples = study.by_pair(self._squares(study.marriages, "marriages"))
        types = study.by_type(self._squares(study.singles, "available"))
        households = {name: market.households for name, market in study.markets.items()}
        everywhere, designs = sum(households.values()), {}
        for place, (name, market) in enumerate(study.markets.items()):
            size = self.sample_size and self.sample_size * (households[name] / everywhere)
            if equal_weights and self.design != "two_sources":
                designs[name] = mf.Sampling(size)
            elif self.design == "one_survey":
                singles = _staying_single(market, couples[place], types[place], len(weighted) == 2)
                designs[name] = mf.Sampling(size, np.append(couples[place], singles))
            else:
                designs[name] = mf.Sampling(size, np.append(couples[place], types[place]), True)
        return designs

    def _squares(self, table: pd.DataFrame, count: str) -> NDArray[np.float64]:
        weight = 1.0 if self.design == "counts" and not self.sample_size else self.dispersion
        return table.get(SQUARES, weight * table[count]).to_numpy(dtype=float)


def weighted_tables(study: Study) -> list[str]:
    tables = {"singles": study.singles, "marriages": study.marriages}
    return [name for name, table in tables.items() if SQUARES in table]


def stated_design(study: Study, settings: Mapping[str, Any]) -> Design:
    """What the tables and the settings `design` and `sample_size` say, before any fit.

    If they leave the dispersion open, `source` is `unknown` and the counts stand for themselves.
    """
    size, weighted = settings.get("sample_size"), weighted_tables(study)
    if word := settings.get("design"):
        design = {"one": "one_survey", "two": "two_sources"}.get(word[:3], "counts")
    else:
        design = "one_survey" if size and not weighted else "two_sources"
    marriages = study.marriages["marriages"].sum()
    if "marriages" in weighted:
        return Design(design, "weights", study.marriages[SQUARES].sum() / marriages, size)
    if size:
        return Design(design, "sample_size", study.households / size, size)
    return Design(design, "counts" if design == "counts" else "unknown", 1.0)


def estimated_design(study: Study, stated: Design, fits: Mapping[str, mf.Fit]) -> Design:
    """With Pearson's dispersion under the best-fitting model that leaves degrees of freedom."""
    found = {model: own_dispersion(fit) for model, fit in fits.items()}
    counts = np.append(study.marriages["marriages"], study.singles["available"])
    counts, households = counts[counts > 0], study.households
    model = _best_fitting(fits, found, households)
    (dispersion, freedom), unit = found[model], _common_unit(counts)
    if not freedom:
        # Without a unit, all that is known is that the smallest count has a record.
        return replace(stated, source="saturated", dispersion=unit or counts.min())
    # Records of one weight scatter by that weight at least.
    if unit and chdtr(freedom, freedom * dispersion / unit) < 1e-4:
        return replace(stated, source="too_smooth", dispersion=unit, model=model)
    if dispersion < _EXACT * households:
        nominal = households / _NOMINAL_HOUSEHOLDS
        return replace(stated, source="too_smooth", dispersion=nominal, model=model)
    return replace(
        stated, source="pearson", dispersion=dispersion, model=model, degrees_of_freedom=freedom
    )


def own_dispersion(fit: mf.Fit) -> mf.Dispersion:
    observed, fitted = zip(*((m.observed, m.matching) for m in fit.markets.values()), strict=True)
    return mf.pearson_dispersion(observed, fitted, fit.identified)


def design_file(study: Study, design: Design, from_cps: bool = False) -> dict[str, Any]:
    """The content of fits/design.json."""
    weighted = weighted_tables(study)
    sentences = [_noise(design, weighted), _samples(design)]
    if from_cps:
        sentences.append(
            "They also ignore that the CPS interviews the same people in up to four months of a "
            "year, so the singles' share of the variance is understated."
        )
    kind = "weights" if weighted else "size"
    return asdict(design) | {"kind": kind, "description": " ".join(sentences)}


def read_design(path: str) -> Design:
    saved = read_json(path)
    return Design(**{field.name: saved[field.name] for field in fields(Design)})


def _best_fitting(
    fits: Mapping[str, mf.Fit], found: Mapping[str, mf.Dispersion], households: float
) -> str:
    """By the BIC, scaled with the dispersion of the highest likelihood.

    The highest likelihood alone would not do: a search among many maxima fits noise with more
    than its parameters' share, and leaves too little of it in the residuals.
    """
    enough = min(max(each.degrees_of_freedom for each in found.values()), ENOUGH_FREEDOM)
    usable = {
        model: fit for model, fit in fits.items() if found[model].degrees_of_freedom >= enough
    }
    closest = max(usable, key=lambda model: usable[model].loglik)
    if not _EXACT * households < (pilot := found[closest].value) < households:
        return closest

    def bic(model: str) -> float:
        fit = usable[model]
        criteria = mf.scaled_criteria(fit.loglik, fit.family.size, pilot, households / pilot)
        return criteria["scaled_bic"]

    return min(usable, key=bic)


def _staying_single(
    market: mf.Market, couples: NDArray[Any], types: NDArray[Any], both_weighted: bool
) -> NDArray[np.float64]:
    """The squared weights of those who stay single: of all the available, less the married."""
    available, singles = np.append(market.men, market.women), market.singles
    rest = types - np.append(couples.sum(axis=1), couples.sum(axis=0))
    # Where the two tables' weights do not add up, the singles have their type's.
    shares = np.divide(singles, available, out=np.zeros_like(singles), where=available > 0)
    consistent = both_weighted & (rest > 0) & (singles > 0)
    return np.where(consistent, rest, types * shares)


def _common_unit(counts: NDArray[np.float64]) -> float | None:
    """The largest weight of which every count is a whole number, if there is one."""
    least, records = counts.min(), 1
    for ratio in np.unique(counts) / least:
        if abs(ratio * records - round(ratio * records)) > 1e-13 * ratio * records:
            records = math.lcm(records, Fraction(ratio).limit_denominator(_MOST_UNITS).denominator)
            if records > _MOST_UNITS:
                return None
    whole = counts / least * records
    return float(least / records) if np.abs(whole - whole.round()).max() < 1e-5 else None


def _noise(design: Design, weighted: list[str]) -> str:
    size = brief(design.dispersion)
    if design.source == "weights":
        text = f"Standard errors use each cell's sum of squared weights (dispersion {size})"
        if weighted == ["marriages"]:
            like = "as plain counts" if design.design == "counts" else "to have that dispersion"
            text += f"; the singles have no weights, and are taken {like}"
        return text + "."
    counts = "the marriages" if weighted else "the counts"
    model = label(design.model) if design.model else ""
    guess = f"so each {size} in {counts} is taken as one record"
    return {
        "counts": f"Standard errors take {counts} as plain counts, as the config says.",
        "sample_size": f"Standard errors take {counts} as a sample of "
        f"{design.sample_size or 0:,.0f} households of equal weight, as sample_size says.",
        "pearson": f"{counts.capitalize()} come without weights, so standard errors use Pearson's "
        f"dispersion under the best-fitting model, {model}: {size}, on "
        f"{design.degrees_of_freedom or 0:,} degrees of freedom.",
        "saturated": f"Every model has a coefficient for each cell, which leaves no dispersion to "
        f"estimate, {guess}.",
        "too_smooth": f"{model} fits more closely than any sample would allow, which leaves no "
        f"dispersion to estimate, {guess}.",
    }[design.source] + (" The singles have their own weights." if weighted else "")


def _samples(design: Design) -> str:
    return {
        "one_survey": "They take the singles and the couples as one survey (design: one_survey)",
        "two_sources": "They take the singles and the marriages as two independent sources "
        "(design: two_sources)",
        "counts": "They take the records as independent (design: counts)",
    }[design.design] + ", and ignore clusters and strata."
