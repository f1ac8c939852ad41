"""What each fit starts from. A job gets only the settings that its result depends on."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from marriage import models
from marriage.planning.study import StudyPlan


def earlier_estimates(study: StudyPlan, specification: str, model: str) -> list[str]:
    """The symmetric fits that a search sets out from, so that no two repeat the same starts."""
    if specification == "asymmetric":
        return _symmetric(study, [model], "estimate.json")
    if model == models.FREE:
        return fixed_kappa_estimates(study)
    return _symmetric(study, models.same_starts(model, study.models), "first_round.json")


def neighbouring_estimates(study: StudyPlan, specification: str, model: str) -> list[str]:
    """A fixed κ restarts from the first round of the next ones, and a free κ from all of them."""
    if specification == "asymmetric":
        # NTU is the one fixed κ that is shown beside a free one.
        if model == models.FREE and "ntu" in study.models:
            return [study.file("fits/asymmetric/ntu/estimate.json")]
        return []
    if model == models.FREE:
        return fixed_kappa_estimates(study)
    return _symmetric(study, models.adjacent(model, study.models), "first_round.json")


def fixed_kappa_estimates(study: StudyPlan) -> list[str]:
    return _symmetric(study, models.by_kappa(study.models), "estimate.json")


def estimates_for_dispersion(study: StudyPlan) -> list[str]:
    """Every model's, unless the study says how noisy its counts are."""
    design = study.setting("design")
    # The other designs are one survey and two sources, in several spellings.
    plain_counts = design and not design.startswith(("one", "two"))
    if _has_weights(study) or plain_counts or study.setting("sample_size"):
        return []
    return _symmetric(study, study.models, "estimate.json")


def search_settings(study: StudyPlan, model: str, thorough: bool) -> dict[str, int]:
    """A search that is not `thorough` has a quarter of the restarts."""
    if not models.entry(model).multistart:
        return {}
    search = study.config["search"]
    starts = search["random_starts"] if thorough else search["random_starts"] // 4
    return {"seed": search["seed"], "random_starts": starts}


def first_round_settings(study: StudyPlan, specification: str, model: str) -> dict[str, int]:
    """An asymmetric fit has fewer restarts, as it also sets out from the symmetric one.

    Up to κ = 1 it keeps half of them: there its maxima lie tens of points apart.
    """
    settings, kappa = search_settings(study, model, thorough=True), models.entry(model).kappa
    if specification == "symmetric" or not settings:
        return settings
    divisor = 2 if kappa is not None and kappa <= 1 else 4
    return settings | {"random_starts": settings["random_starts"] // divisor}


def model_settings(study: StudyPlan, model: str | None = None) -> dict[str, Any]:
    """For one model, or else for all of the study's and a free κ."""
    chosen = {"terms": study.setting("terms")}
    if formula := study.setting("formula"):
        chosen["formula"] = formula
    markets = study.setting("markets") or {}
    if "own" in markets:
        chosen["own"] = markets["own"]
    names = [model] if model else [*study.models, models.FREE]
    for name in names:
        for key in models.entry(name).settings:
            path = key.split(".")
            value = study.setting(path[0])
            for part in path[1:]:
                value = value[part]
            chosen[path[-1]] = value
    return chosen


def _symmetric(study: StudyPlan, names: Iterable[str], file: str) -> list[str]:
    return study.files(f"fits/symmetric/{name}/{file}" for name in names)


def _has_weights(study: StudyPlan) -> bool:
    if not study.is_users:
        return study.name != "choo_siow"
    with Path(study.tidy_tables().marriages).open("rb") as rows:
        return b"weight_squares" in rows.readline().rstrip().split(b",")
