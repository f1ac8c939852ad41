"""The doubts that a careful referee would raise about a study's data and scenario.

Sizes are in effective records, a count over the dispersion, so the unit of the counts moves none.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import chdtrc

import matchfn as mf
from marriage.counterfactuals.policy import Policy
from marriage.fitting.design import Design, weighted_tables
from marriage.fitting.selection import STATED, Summary, preferences_differ
from marriage.models import label
from marriage.study.markets import Study
from marriage.study.scenarios import MAIN_SCENARIO
from marriage.study.tables import describe_type
from marriage.wording.formats import brief, counted, percent, sentence

Check = tuple[str, str]

WARNING = "Warning:"
NEARLY_ALL = 0.9  # the share of the available who marry
THIN_RECORDS, THIN_SHARE = 5, 0.2  # a thin cell, and the share of marriages that may be in them
RECORDS_A_PARAMETER = 10
FEW_DEGREES = 10
FAR = 2.0  # a ratio between the sexes, of new supplies to old, or of misfit to noise


def checks(
    study: Study,
    policies: Sequence[Policy],
    design: Design,
    summaries: Mapping[str, Summary],
    notes: Sequence[str] = (),
    sharing: Mapping[str, Any] | None = None,
) -> list[dict[str, str]]:
    """The content of checks.json. `notes` are the provenance's, with warnings on the files."""
    found = [
        *_unshared(sharing),
        *_in_each_market(study),
        *_thin_cells(study, design),
        *_few_records(study, design, summaries),
        *_noise(study, design),
        *_misfit(design, summaries),
        *(check for policy in policies for check in _far_scenario(study, policy)),
        *(("input", sentence(n.removeprefix(WARNING))) for n in notes if n.startswith(WARNING)),
    ]
    return [{"code": code, "message": message} for code, message in found]


def _unshared(sharing: Mapping[str, Any] | None) -> Iterator[Check]:
    if sharing and preferences_differ(sharing):
        ratio, freedom = sharing["likelihood_ratio"], sharing["degrees_of_freedom"]
        yield (
            "preferences_differ",
            "The data reject that the markets share their preferences: fitted one by one under "
            f"{label(sharing['model'])}, they gain a scaled likelihood ratio of {brief(ratio)} on "
            f"{counted(freedom, 'degree')} of freedom. Differences in taste can then pass for "
            "effects of the supplies, so the selected model and its branch are less sure than they "
            "look. The bounds do not rest on shared preferences. "
            "Add terms to markets.own, or compare markets that are more alike.",
        )


def _in_each_market(study: Study) -> Iterator[Check]:
    """A doubt is stated once, for the first market that raises it."""
    found: dict[str, dict[str, str]] = {}
    for name, market in study.markets.items():
        for code, message in (*_marriage_rates(study, market), *_sex_ratio(market)):
            found.setdefault(code, {})[name] = message
    for code, messages in found.items():
        first, *others = messages
        where = f"In {first}: " if study.by else ""
        likewise = f" Likewise in {counted(len(others), 'other market')}." if others else ""
        yield code, where + messages[first] + likewise


def _marriage_rates(study: Study, market: mf.Market) -> Iterator[Check]:
    couples = market.couples
    rates = {"men": couples.sum() / market.men.sum(), "women": couples.sum() / market.women.sum()}
    if high := [
        f"{percent(100 * r, 0)} of the {who}" for who, r in rates.items() if r >= NEARLY_ALL
    ]:
        yield (
            "nearly_all_marry",
            f"Nearly all of the available marry: {' and '.join(high)}. The singles may be little "
            "more than the spouses themselves. With so few left single, marriages can hardly rise, "
            "and people taken away soon cost a marriage each, whatever the model. Count as "
            "available all who could have married.",
        )
        return
    married = np.append(couples.sum(axis=1), couples.sum(axis=0))
    nearly = (married > 0) & (married >= NEARLY_ALL * np.append(market.men, market.women))
    if married[nearly].sum() >= 0.05 * married.sum():
        largest = describe_type(study, int(np.argmax(married * nearly)))
        others = f" and {counted(nearly.sum() - 1, 'other type')}" if nearly.sum() > 1 else ""
        yield (
            "types_nearly_all_marry",
            f"{NEARLY_ALL:.0%} or more of the available marry among {largest}{others}. A small "
            "error in their numbers is a large one in their singles: check that both tables cover "
            "the same people.",
        )


def _sex_ratio(market: mf.Market) -> Iterator[Check]:
    ratio = market.men.sum() / market.women.sum()
    if not 1 / FAR < ratio < FAR:
        yield (
            "unbalanced_sexes",
            f"There are {brief(ratio)} available men for each woman. Check that both sexes are "
            "counted over the same ages, places and years, and in the same unit.",
        )


def _thin_cells(study: Study, design: Design) -> Iterator[Check]:
    counts = study.marriages["marriages"]
    # The margin keeps a cell of exactly five records on one side in every unit.
    thin = _records(study, design) < THIN_RECORDS - 1e-6
    if (share := counts[thin].sum() / counts.sum()) > THIN_SHARE:
        yield (
            "thin_cells",
            f"{percent(100 * share, 0)} of the marriages are in cells with fewer than "
            f"{THIN_RECORDS} effective records. Intervals and criteria assume more, and the "
            "parameter-free result keeps every cell that is empty by chance. Merge levels of a "
            "trait, or choose polynomials under the config key terms.",
        )


def _few_records(study: Study, design: Design, summaries: Mapping[str, Summary]) -> Iterator[Check]:
    records = study.marriages["marriages"].sum() / design.dispersion
    model = max(summaries, key=lambda name: summaries[name]["identified"])
    if records < RECORDS_A_PARAMETER * (size := summaries[model]["identified"]):
        yield (
            "few_records",
            f"The marriages amount to {brief(records)} effective records, for the "
            f"{counted(size, 'parameter')} of {label(model)}. Its estimates may be biased and its "
            "intervals too narrow. Choose fewer under the config key terms.",
        )


def _noise(study: Study, design: Design) -> Iterator[Check]:
    remedy = "Give weight_squares or sample_size, or set design: counts for plain counts."
    if design.source in ("saturated", "too_smooth"):
        why = {
            "saturated": "Every model has a coefficient for each cell",
            "too_smooth": "The counts look smoothed or computed",
        }
        yield (
            "no_dispersion",
            f"{why[design.source]}, so their noise cannot be estimated. Intervals and criteria "
            f"rest on a guess that each {brief(design.dispersion)} is one record. {remedy}",
        )
    if design.source == "pearson":
        yield (
            "dispersion_from_residuals",
            f"The noise of the counts is estimated from the residuals (dispersion "
            f"{brief(design.dispersion)}), so it includes whatever the models miss. Intervals may "
            f"then be too wide, and a test that passes is no evidence. {remedy}",
        )
    if (freedom := design.degrees_of_freedom) and freedom < FEW_DEGREES:
        yield (
            "uncertain_dispersion",
            f"The noise of the counts is estimated on {counted(freedom, 'degree')} of freedom. "
            "Intervals allow for that, but the choice of model does not.",
        )
    if weighted_tables(study) == ["marriages"] and design.design != "counts":
        yield (
            "weights_on_one_table",
            "Only the marriages have weights, and the singles are taken to be as noisy. Give the "
            "singles weight_squares too, or set design: counts if they are plain counts.",
        )


def _misfit(design: Design, summaries: Mapping[str, Summary]) -> Iterator[Check]:
    """Only a dispersion that was stated can be held against the residuals."""
    own = {m: s["pearson"] for m, s in summaries.items() if s["pearson"]["degrees_of_freedom"]}
    if design.source not in STATED or len(own) < len(summaries):
        return
    model = min(own, key=lambda name: own[name]["dispersion"])
    ratio, freedom = own[model]["dispersion"] / design.dispersion, own[model]["degrees_of_freedom"]
    if ratio > FAR and chdtrc(freedom, ratio * freedom) < 1e-3:
        yield (
            "poor_fit",
            f"Even under {label(model)}, the counts scatter {brief(ratio)} times as much as the "
            "stated design allows. Either every model misses something, or the sample is smaller "
            "than stated. In the first case a single model's interval is too narrow, and in the "
            "second all are.",
        )


def _far_scenario(study: Study, policy: Policy) -> Iterator[Check]:
    singles, t = pd.concat(policy.singles.values()), study.pair_column(policy.t)
    before, after = singles[["available", "counterfactual"]].to_numpy(dtype=float).T
    far = (after != before) & ((after >= FAR * before) | (FAR * after <= before))
    changes = []
    if far.any():
        most = int(np.argmax(np.abs(after - before) * far))
        market, place = divmod(most, sum(study.shape))
        where = f" in {study.names[market]}" if study.by else ""
        who = describe_type(study, place) + where
        changes.append(
            f"takes {counted(far.sum(), 'type')} to half or twice their numbers or beyond, such as "
            f"{who} from {brief(before[most])} to {brief(after[most])}"
        )
    if not ((t > 1 / FAR) & (t < FAR)).all():
        extreme = t.max() if t.max() * t.min() >= 1 else t.min()
        changes.append(f"multiplies the matching function by {brief(extreme)}")
    if changes:
        scenario = "The scenario" if policy.name == MAIN_SCENARIO else f"The scenario {policy.name}"
        yield (
            "scenario_outside_data",
            f"{scenario} {', and '.join(changes)}. That is far outside the data, so the answer "
            "rests on the form of the models, which only the bounds allow for.",
        )


def _records(study: Study, design: Design) -> pd.Series:
    """Each cell's effective records: Kish's, where it has weights."""
    counts = study.marriages["marriages"]
    return counts**2 / study.marriages.get("weight_squares", design.dispersion * counts)
