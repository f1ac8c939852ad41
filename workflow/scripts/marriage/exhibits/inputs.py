"""The files in a study's folder that an exhibit or the report depends on. Light, for Snakemake."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

from marriage.exhibits.catalogue import Exhibit, exhibits_of, features
from marriage.study.traits import Outline

# Called only if a file needs it, so that Table 1 does not wait for the fits.
Selection = Callable[[], Mapping[str, Any]]

_DESCRIPTION = (
    "data/provenance.json",
    "data/traits.json",
    "data/available.csv",
    "data/marriages.csv",
)
_AID = ("data/eligibility.csv", "data/aid_effects.csv", "data/sample_flow.csv")
_FIT = (
    "summary.json",
    "cells.csv",
    "singles.csv",
    "coefficients.csv",
    "starts.csv",
    "estimate.json",
)
# The result files, by the features of a study that bring them.
_RESULTS = {
    "": (
        *_DESCRIPTION,
        "data/singles.csv",
        "data/scenario.json",
        "checks.json",
        "results.csv",
        "frame/measures.csv",
        "fits/design.json",
        "fits/selection.json",
        *(f"measures/{name}.csv" for name in ("welfare", "welfare_by_type", "sorting", "rates")),
        *(f"fits/symmetric/{{models}}/{file}" for file in _FIT),
    ),
    "etu_free": ("fits/symmetric/kappa_profile.csv", "fits/symmetric/kappa_interval.json"),
    "scenario": (
        "data/surplus_change.csv",
        "counterfactuals/{models}.csv",
        "counterfactuals/singles/{models}.csv",
        "counterfactuals/changes/{models}.csv",
        "counterfactuals/by_trait/{models}.csv",
        "counterfactuals/same_or_mixed/{models}.csv",
        "counterfactuals/parameter_free.csv",
        "counterfactuals/elasticity_path.csv",
        "counterfactuals/bounds.csv",
        "counterfactuals/conclusion.json",
        "frame/changes/{models}.csv",
        "frame/parameter_free.csv",
        "frame/bounds.csv",
    ),
    "scenario etu_free": ("counterfactuals/kappa_path.csv", "frame/kappa_path.csv"),
    "markets": (
        "markets/forecasts.csv",
        "markets/decomposition.csv",
        "markets/decomposition_rates.csv",
        "markets/sharing.json",
        "frame/forecasts/{models}.csv",
        "frame/same_rates.csv",
        "frame/decomposition.csv",
        "frame/decomposition_rates.csv",
    ),
    "paper": (*_AID, "counterfactuals/sensitivity.csv", "frame/sensitivity.csv"),
}


def exhibit_inputs(
    exhibit: Exhibit, outline: Outline, models: Sequence[str], selection: Selection
) -> list[str]:
    lacking: list[str] = []
    if not outline.has_aid:
        lacking += _AID
    if not outline.has_scenario:
        lacking += _RESULTS["scenario"]
    names = [name for name in exhibit.reads if name not in lacking]
    return _expand(dict.fromkeys([*_DESCRIPTION, *names]), models, selection)


def report_inputs(outline: Outline, models: Sequence[str]) -> list[str]:
    """Every result and exhibit of a study that can be named before the models are compared."""
    has = features(outline, models)
    results = [name for needs in _RESULTS if has >= set(needs.split()) for name in _RESULTS[needs]]
    exhibits = [file for exhibit in exhibits_of(outline, models) for file in exhibit.files]
    return _expand([*results, *exhibits], models, dict)


def asymmetric_inputs(outline: Outline, models: Sequence[str], selection: Selection) -> list[str]:
    """The rest of the report's inputs."""
    wanted = _FIT if "asymmetric" in features(outline, models) else ()
    return _expand([f"fits/asymmetric/{{asymmetric}}/{file}" for file in wanted], models, selection)


def _expand(patterns: Iterable[str], models: Sequence[str], selection: Selection) -> list[str]:
    names = []
    for pattern in patterns:
        if key := re.search(r"{(\w+)}", pattern):
            chosen = models if key[1] == "models" else selection()[key[1]]
            chosen = [chosen] if isinstance(chosen, str) else chosen
            names += [pattern.replace(key[0], model) for model in chosen]
        else:
            names.append(pattern)
    return names
