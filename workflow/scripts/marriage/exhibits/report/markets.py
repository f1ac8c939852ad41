"""The findings that only several markets allow."""

from collections.abc import Iterator, Mapping
from typing import Any

from marriage.exhibits import supply_elasticity
from marriage.exhibits.branches import branches_tie
from marriage.exhibits.decomposition import later_markets, total_parts
from marriage.exhibits.forecasts import forecasts, verdicts
from marriage.exhibits.report.binding import chosen_branch, side
from marriage.exhibits.results import Results
from marriage.exhibits.rolling import backtest, projection_sentences
from marriage.fitting.selection import preferences_differ
from marriage.results.frame import TIE, select
from marriage.wording.formats import brief, counted, decimals_for, listing, number


def market_findings(results: Results) -> Iterator[tuple[str, str]]:
    if results.tables.time:
        yield from _in_time(results)
    if len(results.markets) == 1:
        return
    yield "The elasticity from supplies", " ".join(supply_elasticity.finding(results))
    if sentences := list(_binding(results)):
        yield "Which side binds", " ".join(sentences)
    test = results.json("markets/sharing.json")
    shared = sharing_sentences(test, results.label(test["model"]), results.noise_is_stated)
    yield "Shared preferences", " ".join(shared)
    if not results.period:
        opening = "Each market was also left out, and forecast from the others."
        yield "Forecasts", " ".join([opening, *verdicts(forecasts(results))])
    yield "Supplies or surplus", _decomposition(results)


def sharing_sentences(test: Mapping[str, Any], model: str, noise_is_stated: bool) -> Iterator[str]:
    """What markets/sharing.json says, for a test under the `model` of this label."""
    if not (freedom := test["degrees_of_freedom"]):
        yield "The markets share no parameter that the data determine, so there is nothing to test."
        return
    yield (
        f"Fitted one by one under {model}, the markets gain a scaled "
        f"likelihood ratio of {brief(test['likelihood_ratio'])} on {counted(freedom, 'degree')} of "
        "freedom."
    )
    if preferences_differ(test):
        yield "So the data reject that they share their preferences."
    elif not noise_is_stated:
        yield (
            "That is no evidence that they share their preferences: the noise of the counts was "
            "not stated, so differences between the markets may have been taken for noise."
        )
    elif test.get("verdict") == "not_rejected":
        yield "So the data do not reject that they share their preferences, which is no proof."
    else:
        yield "That is more than chance suggests, but too little to reject shared preferences."


def _in_time(results: Results) -> Iterator[tuple[str, str]]:
    if len(rows := backtest(results)):
        opening = (
            "In a backtest, each period was forecast from earlier ones alone. The baseline keeps "
            "the marriage rates of the period that a forecast sets out from."
        )
        yield "Forecasts", " ".join([opening, *verdicts(rows)])
    if results.tables.timeline.projected:
        yield "Projection", " ".join(projection_sentences(results))


def _binding(results: Results) -> Iterator[str]:
    summaries = {model: results.summary(model) for model in results.selection["models"]}
    mirrored = {model: summary for model, summary in summaries.items() if summary["mirror"]}
    if not mirrored:
        return
    best = min(mirrored, key=lambda model: mirrored[model]["scaled_bic"])
    yield from chosen_branch(results.label(best), mirrored[best])
    if any(check["code"] == "preferences_differ" for check in results.json("checks.json")):
        yield "The data reject that assumption: see the warning above."
    if best not in results.selection["not_rejected"]:
        yield "The data reject this model, though."
    choices: dict[str, list[str]] = {}
    for model, summary in mirrored.items():
        if model != best:
            choice = "the branches tie" if branches_tie(summary) else side(summary)
            choices.setdefault(choice, []).append(results.label(model))
    yield from (f"Under {listing(names)}, {choice}." for choice, names in choices.items())


def _decomposition(results: Results) -> str:
    best, last = results.selection["best"], later_markets(results)[-1]
    first = results.tables.first_of(last)
    rows = select(total_parts(results), market=last, model=best)
    parts = rows.set_index(["branch", "measure"])["estimate"]
    values = parts["best"][["change", "supplies", "surplus"]]
    decimals = decimals_for(values)
    change, supplies, surplus = (number(value, decimals, sign=True) for value in values)
    tie = ""
    if rows["mirror"][0] == TIE:
        tie = f" ({number(parts['mirror', 'supplies'], decimals, sign=True)} on the mirror)"
    doubt = "" if rows["identified"][0] else " This split is not identified."
    return (
        f"From {first} to {last}, marriages changed by {change}. The best model puts "
        f"{supplies}{tie} down to the numbers of singles, which leaves {surplus} to the "
        f"surplus.{doubt}"
    )
