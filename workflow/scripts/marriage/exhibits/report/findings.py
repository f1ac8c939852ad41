"""The report's opening: what the results say, in plain words, and how far to trust them."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from marriage.exhibits.branches import branches_tie, fits_alike, has_mirror
from marriage.exhibits.changes import (
    LINEAR_IN_KAPPA,
    PARAMETER_FREE,
    change_decimals,
    changes,
    group_name,
    span,
    total,
    undefined_reason,
)
from marriage.exhibits.report.markets import market_findings
from marriage.exhibits.report.yardstick import yardstick_findings
from marriage.exhibits.results import CONCLUSION, INTERVAL, Results
from marriage.exhibits.tables.comparison import conclusion
from marriage.models import FREE, entry
from marriage.wording.formats import (
    brief,
    counted,
    decimals_for,
    listing,
    number,
    percent,
    sentence,
)


def opening(results: Results) -> list[str]:
    """The conclusion's sentences, if the study has a scenario."""
    return results.json(CONCLUSION)["statement"] if results.has(CONCLUSION) else []


def findings(results: Results) -> Iterator[tuple[str, str]]:
    """Each finding's topic and text."""
    yield "The markets" if len(results.markets) > 1 else "The market", _market(results)
    yield "The best model", " ".join(_selection(results))
    yield from yardstick_findings(results)
    yield from market_findings(results)
    if not results.has("counterfactuals/parameter_free.csv"):
        yield "No scenario", "This study has no scenario, so it has no counterfactual."
        return
    yield "The counterfactual", " ".join(_headline(results))
    yield "Other models", " ".join([_rivals(results), *_across_kappa(results)])
    if results.has("tables/paper_comparison.csv"):
        compared = results.csv("tables/paper_comparison.csv")
        yield "The paper", " ".join(conclusion(compared, results.synthetic))


def caveats(results: Results) -> Iterator[str]:
    """At most three remarks: on the branches, on κ and on the sample."""
    mirrored = [
        model for model in results.selection["featured"] if has_mirror(results.summary(model))
    ]
    if tied := [model for model in mirrored if branches_tie(results.summary(model))]:
        alike = all(fits_alike(results.summary(model)) for model in tied)
        yield (
            f"For {listing(map(results.label, tied))}, a mirror image of the fit, with the sexes' "
            f"roles swapped, matches the data as well{'' if alike else ' within sampling error'}, "
            "so a counterfactual is a range and neither end is preferred."
        )
    elif mirrored and len(results.markets) > 1:
        yield (
            "The markets tell the branches apart only if they share their preferences, and only "
            "within the form of the specification."
        )
    elif mirrored:
        yield (
            "The likelihood has a second maximum, a mirror image with the sexes' roles swapped; it "
            "fits worse here, but only the form of the specification tells the two apart."
        )
    if results.has(INTERVAL):
        yield _kappa(results)
    yield _sampling(results)


def warnings(results: Results) -> Iterator[str]:
    """What went wrong with the data or the fits, if anything did."""
    yield from (check["message"] for check in results.json("checks.json"))
    for specification, model in fits(results):
        summary = results.summary(model, specification)
        name = f"The {specification} fit of {results.label(model, specification)}"
        if not summary["converged"]:
            yield f"{name} may not be a maximum: do not rely on it. {sentence(summary['message'])}"
        elif has_mirror(summary) and not summary["mirror"]["converged"]:
            yield f"{name} has a mirror whose search did not converge."


def fits(results: Results) -> list[tuple[str, str]]:
    """The specification and model of each fit that the study has."""
    return [
        (specification, model)
        for specification in ("symmetric", "asymmetric")
        for model in results.selection["models"]
        if results.has(f"fits/{specification}/{model}/summary.json")
    ]


def _market(results: Results) -> str:
    totals = [side.available.sum() for side in results.sides]
    decimals = decimals_for(totals)
    people = [
        f"{number(mass, decimals)} single {side.people} of {counted(len(side.types), 'type')}"
        for side, mass in zip(results.sides, totals, strict=True)
    ]
    names = [trait.name for trait in results.traits]
    by = f" Types are by {listing(names)}." if names else ""
    if (count := len(results.markets)) > 1:
        by += (
            f" These are sums over {count} markets, by {listing(results.by)}, as is every change "
            "below that names no market. A percentage is of the markets that a scenario touches."
        )
    return f"{listing(people)} made {number(results.observed.sum(), decimals)} marriages.{by}"


def _selection(results: Results) -> Iterator[str]:
    chosen, best = results.selection, results.selection["best"]
    if len(chosen["models"]) == 1:
        yield f"Only {results.label(best)} was fitted."
        return
    rivals = [model for model in chosen["models"] if not entry(model).yardstick]
    bic = {model: results.summary(model)["scaled_bic"] for model in chosen["models"]}
    # The runner-up too, or the lead would look larger than it is.
    others = (model for model in rivals if model != best and bic[model] is not None)
    named = dict.fromkeys([*sorted(others, key=bic.__getitem__)[:1], *chosen["featured"]])
    behind = [
        f"{_margin(bic[model] - bic[best])} {results.label(model)}"
        for model in named
        if model != best and bic[model] is not None
    ]
    lead = f", {listing(behind)}" if behind else ""
    yield f"Of {len(rivals)} models, {results.label(best)} has the lowest scaled BIC{lead}."
    if chosen["best_by_scaled_aic"] == best:
        yield "The scaled AIC agrees."
    else:
        yield f"The scaled AIC prefers {results.label(chosen['best_by_scaled_aic'])}."
    if standing := [model for model in chosen["not_rejected"] if model != best]:
        yield f"The criteria do not reject {listing(map(results.label, standing))} either."
        if not results.noise_is_stated:
            yield "That is no evidence for them, as the noise was not stated."
    if results.of_paper and chosen["best_by_bic"] != best:
        yield (
            f"The unscaled BIC prefers {results.label(chosen['best_by_bic'])}, but it takes every "
            "unit of the counts as an observation."
        )


def _margin(points: float) -> str:
    """Models that fit a small market exactly differ by rounding alone."""
    return f"{brief(points)} points ahead of" if points >= 0.01 else "tied with"


def _headline(results: Results) -> Iterator[str]:
    best = results.selection["best"]
    rows = changes(results, best)
    row, decimals = rows.iloc[-1], change_decimals(rows)
    tied = row["mirror"] == "indistinguishable"
    branches = ["", "_mirror"] if tied else [""]
    shares = sorted(row[f"percent{branch}"] for branch in branches)
    share = " to ".join(dict.fromkeys(percent(value, sign=True) for value in shares))
    depending = ", depending on the branch" if " to " in share else ""
    amount = _range(row, decimals)
    yield f"Under the best model alone, marriages change by {amount} ({share}){depending}."
    if not _identified(row):
        yield (
            "This change is not identified: it depends on parameters that the data leave free, so "
            "other values fit as well. Do not quote it."
        )
        return
    ends = [row[f"{end}{branch}"] for branch in branches for end in ("lower", "upper")]
    if all(map(math.isfinite, ends)):
        subject = "The two branches' 95% intervals together span" if tied else "The 95% interval is"
        yield f"{subject} {span(min(ends), max(ends), decimals)}."
        if best == FREE and not results.summary(best)["kappa_bound"]:
            yield LINEAR_IN_KAPPA
    if row["mirror"] == "fits worse":
        other = number(row["change_mirror"], decimals, sign=True)
        yield f"The mirror, which fits worse, gives {other}{_doubt(row['identified_mirror'])}."
    cells = rows[rows["group"] == "cell"].sort_values("change")
    for word, sign, place in (("fall", -1, 0), ("rise", 1, -1)):
        if len(cells) > 1 and sign * (cell := cells.iloc[place])["change"] > 10.0**-decimals:
            couples = f"{group_name(cell)} couples"
            yield f"The largest {word} is for {couples}: {_amount(cell, decimals)}."


def _rivals(results: Results) -> str:
    models = [m for m in results.selection["featured"] if m != results.selection["best"]]
    rows = {model: total(results, model) for model in [*models, PARAMETER_FREE]}
    decimals = change_decimals(pd.DataFrame(rows.values()))
    answers = [f"{results.label(m)} gives {_amount(rows[m], decimals)}" for m in models]
    reason, free = undefined_reason(results), _amount(rows[PARAMETER_FREE], decimals)
    free = "has no answer" if reason else f"gives {free} at an elasticity of ½"
    answers.append(f"the parameter-free approach {free}")
    return f"For all marriages, {'; '.join(answers)}." + (f" {sentence(reason)}" if reason else "")


def _across_kappa(results: Results) -> Iterator[str]:
    """The intervals of a fixed κ leave out that κ is uncertain, which can matter more."""
    if not results.has("counterfactuals/kappa_path.csv") or results.json(INTERVAL)["bound"]:
        return
    interval, estimate = results.json(INTERVAL), total(results, "etu_free")
    path = results.csv("counterfactuals/kappa_path.csv").query("group == 'total'")
    tried = np.unique(path["kappa"][path["kappa"] > 0])
    low, high = (
        tried[np.abs(np.log(tried / max(interval[end], tried[0]))).argmin()]
        for end in ("lower", "upper")
    )
    path = path[path["kappa"].between(low, high)]
    tied = estimate["mirror"] == "indistinguishable"
    values = path.loc[(path["branch"] == "best") | tied, "change"]
    if low < high:
        reach = span(values.min(), values.max(), change_decimals(path))
        over = (" over both branches" if tied else "") + _doubt(_identified(estimate))
        yield (
            f"From κ = {brief(low)} to {brief(high)}, roughly its {interval['level']:.0%} "
            f"interval, ETU gives {reach}{over}."
        )


def _amount(row: pd.Series, decimals: int) -> str:
    return _range(row, decimals) + _doubt(_identified(row))


def _range(row: pd.Series, decimals: int) -> str:
    text = span(row["range_low"], row["range_high"], decimals)
    return f"between {text.replace(' to ', ' and ')}" if " to " in text else text


def _identified(row: pd.Series) -> bool:
    """On every branch that the row's range spans."""
    return row["identified"] and (row["identified_mirror"] or row["mirror"] != "indistinguishable")


def _doubt(identified: bool) -> str:
    return "" if identified else " (not identified)"


def _kappa(results: Results) -> str:
    interval = results.json(INTERVAL)
    estimate, lower, upper = (brief(interval[key]) for key in ("estimate", "lower", "upper"))
    reach = f"its {interval['level']:.0%} interval runs from {lower} to {upper}"
    if interval["estimate"] == 0:
        return (
            "The likelihood is highest in the limit κ = 0, which is NTU; "
            f"the {interval['level']:.0%} interval of κ runs up to {upper}."
        )
    if interval["bound"]:
        return (
            f"The estimate of κ, {estimate}, is the {interval['bound']} bound of the search and "
            "not a maximum inside it, so that fit and κ's interval depend on the bound."
        )
    open_ends = [
        end for end, key in (("lower", "open_below"), ("upper", "open_above")) if interval[key]
    ]
    if open_ends:
        bounds = f"the search's {listing(open_ends)} {'bounds' if len(open_ends) > 1 else 'bound'}"
        return (
            f"The data do not pin κ down: it is estimated at {estimate}, "
            f"but {reach} and reaches {bounds}."
        )
    return f"The estimate of κ is {estimate}, and {reach}."


def _sampling(results: Results) -> str:
    return results.json("fits/design.json")["description"]
