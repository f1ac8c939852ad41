"""The files in a study's folder that an exhibit or the report depends on. Light, for Snakemake."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import product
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
# They tell which traits a figure must not add up over.
_SCENARIO_TRAITS = ("data/singles.csv", "data/surplus_change.csv")
_FIT = (
    "summary.json",
    "cells.csv",
    "singles.csv",
    "coefficients.csv",
    "starts.csv",
    "estimate.json",
    "fit.zip",
)
# In the folder of each scenario's results.
_COUNTERFACTUALS = (
    "{models}.csv",
    "singles/{models}.csv",
    "changes/{models}.csv",
    "by_trait/{models}.csv",
    "same_or_mixed/{models}.csv",
    "parameter_free.csv",
    "elasticity_path.csv",
    "bounds.csv",
    "conclusion.json",
    "frame/changes/{models}.csv",
    "frame/parameter_free.csv",
    "frame/bounds.csv",
    "frame/conclusion.csv",
)
_KAPPA_PATH = ("kappa_path.csv", "frame/kappa_path.csv")
_OF_NAMED = ("data/scenario.json", "measures/rates.csv", "frame/measures.csv")
# The result files, by the features of a study that bring them.
_RESULTS = {
    "": (
        *_DESCRIPTION,
        "data/singles.csv",
        "data/supply_map.csv",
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
        *(f"counterfactuals/{file}" for file in _COUNTERFACTUALS),
    ),
    "scenario etu_free": tuple(f"counterfactuals/{file}" for file in _KAPPA_PATH),
    "named": tuple(f"scenarios/{{named}}/{file}" for file in (*_COUNTERFACTUALS, *_OF_NAMED)),
    "named etu_free": tuple(f"scenarios/{{named}}/{file}" for file in _KAPPA_PATH),
    "markets": (
        "markets/forecasts.csv",
        "markets/decomposition.csv",
        "markets/decomposition_rates.csv",
        "markets/sharing.json",
        "frame/forecasts/{models}.csv",
        "frame/same_rates.csv",
        "frame/decomposition.csv",
        "frame/decomposition_rates.csv",
        "markets/supply_elasticity.csv",
        "frame/supply_elasticity.csv",
    ),
    "time": (
        "markets/rolling.csv",
        "markets/projections.csv",
        "frame/rolling/{models}.csv",
        "frame/last_rates.csv",
    ),
    "paper": (*_AID, "counterfactuals/sensitivity.csv", "counterfactuals/frame/sensitivity.csv"),
}


def exhibit_inputs(
    exhibit: Exhibit, outline: Outline, models: Sequence[str], selection: Selection
) -> list[str]:
    lacking: list[str] = []
    if not outline.has_aid:
        lacking += _AID
    if not outline.has_scenario:
        lacking += _RESULTS["scenario"]
    if len(outline.markets) == 1:
        lacking += _RESULTS["markets"]
    names = [name for name in exhibit.reads if name not in lacking]
    if exhibit.folder == "figures" and outline.has_scenario and len(outline.traits) > 1:
        names += _SCENARIO_TRAITS
    return _expand(dict.fromkeys([*_DESCRIPTION, *names]), outline, models, selection)


def report_inputs(outline: Outline, models: Sequence[str]) -> list[str]:
    """Every result and exhibit of a study that can be named before the models are compared."""
    has = features(outline, models)
    results = [name for needs in _RESULTS if has >= set(needs.split()) for name in _RESULTS[needs]]
    exhibits = [file for exhibit in exhibits_of(outline, models) for file in exhibit.files]
    return _expand([*results, *exhibits], outline, models, dict)


def asymmetric_inputs(outline: Outline, models: Sequence[str], selection: Selection) -> list[str]:
    """The rest of the report's inputs."""
    wanted = _FIT if "asymmetric" in features(outline, models) else ()
    return _expand(
        [f"fits/asymmetric/{{asymmetric}}/{file}" for file in wanted], outline, models, selection
    )


def _expand(
    patterns: Iterable[str], outline: Outline, models: Sequence[str], selection: Selection
) -> list[str]:
    def choices(key: str) -> Sequence[str]:
        known = {"models": models, "named": outline.named_scenarios}
        chosen = known[key] if key in known else selection()[key]
        return [chosen] if isinstance(chosen, str) else chosen

    names = []
    for pattern in patterns:
        keys = re.findall(r"{(\w+)}", pattern)
        for values in product(*map(choices, keys)):
            names.append(pattern.format(**dict(zip(keys, values, strict=True))))
    return names
