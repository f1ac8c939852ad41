"""The files of a study that are made only on request."""

from collections.abc import Iterable

from marriage.planning.study import StudyPlan
from marriage.study.scenarios import results_folder


def bootstraps(study: StudyPlan, models: Iterable[str]) -> list[str]:
    """The intervals of every scenario under these models."""
    folders = [results_folder(name) for name in study.outline().scenarios]
    return study.files(f"{folder}/bootstrap/{model}.csv" for model in models for folder in folders)


def bootstrap_chunks(study: StudyPlan, models: Iterable[str]) -> list[str]:
    return [
        f"{intervals.removesuffix('.csv')}/chunk_{chunk}.csv"
        for intervals in bootstraps(study, models)
        for chunk in range(study.config["bootstrap"]["chunks"])
    ]
