"""The report's opening: what the results say, in plain words, and how far to trust them."""

from collections.abc import Iterator
from typing import NamedTuple

from marriage.conclusions.statement import paragraphs
from marriage.exhibits.branches import branches_tie, fits_alike, has_mirror
from marriage.exhibits.report.benchmark import benchmark_findings
from marriage.exhibits.report.counterfactual import counterfactual_findings
from marriage.exhibits.results import INTERVAL, Results
from marriage.exhibits.summary import short_answer
from marriage.exhibits.tables.comparison import conclusion
from marriage.fitting.selection import rivals
from marriage.study.scenarios import results_folder
from marriage.wording.formats import (
    brief,
    counted,
    decimals_for,
    listing,
    number,
    sentence,
)


class Conclusion(NamedTuple):
    """A scenario's, in brief as `answer` and in full as `statement`."""

    name: str
    description: str
    answer: list[str]
    statement: list[str]


def conclusions(results: Results) -> Iterator[Conclusion]:
    for name, description in results.scenarios.items():
        found = results.json(f"{results_folder(name)}/conclusion.json")
        yield Conclusion(name, description.rstrip("."), short_answer(found), found["statement"])


def answer(results: Results) -> list[str]:
    """The paragraphs of the first screen."""
    if first := next(conclusions(results), None):
        return first.answer
    best = results.label(results.selection["best"])
    return paragraphs("without_scenario", 0, market=_market(results), best=best)


def findings(results: Results) -> Iterator[tuple[str, str]]:
    """Each finding's topic and text."""
    yield "The markets" if len(results.markets) > 1 else "The market", _market(results)
    yield "The best model", " ".join(_selection(results))
    yield from benchmark_findings(results)
    if results.scenario:
        yield from counterfactual_findings(results)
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
    yield results.json("fits/design.json")["description"]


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
    if results.period:
        by += f" These are for {results.period}, as is every change below that names no period."
    if (count := len(results.summed)) > 1:
        time = results.tables.time
        keys = listing(name for name in results.tables.by if not time or name != time.column)
        by += (
            f" These are sums over {count} markets, by {keys}, as is every change "
            "below that names no market. A percentage is of the markets that a scenario touches."
        )
    return f"{listing(people)} made {number(results.observed.sum(), decimals)} marriages.{by}"


def _selection(results: Results) -> Iterator[str]:
    chosen, best = results.selection, results.selection["best"]
    if len(chosen["models"]) == 1:
        yield f"Only {results.label(best)} was fitted."
        return
    compared = rivals(chosen["models"])
    bic = {model: results.summary(model)["scaled_bic"] for model in chosen["models"]}
    # The runner-up too, or the lead would look larger than it is.
    others = (model for model in compared if model != best and bic[model] is not None)
    named = dict.fromkeys([*sorted(others, key=bic.__getitem__)[:1], *chosen["featured"]])
    behind = [
        f"{_margin(bic[model] - bic[best])} {results.label(model)}"
        for model in named
        if model != best and bic[model] is not None
    ]
    lead = f", {listing(behind)}" if behind else ""
    yield f"Of {len(compared)} models, {results.label(best)} has the lowest scaled BIC{lead}."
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
