"""What the analyses and conclusions read, where that depends on the study's markets."""

from collections.abc import Mapping

from marriage.config.errors import SetupError
from marriage.planning.study import StudyPlan


def with_several_markets(study: StudyPlan, files: Mapping[str, str]) -> dict[str, str]:
    """These files of the study, which must have several markets."""
    if len(study.outline().markets) == 1:
        raise SetupError(
            f"The study {study.name} has one market, so there is no other to forecast it from "
            "or to compare it with. Split its tables with the config key markets.by."
        )
    return {name: path.format(study=study.name) for name, path in files.items()}


def sharing_test(study: StudyPlan) -> list[str]:
    return [study.file("markets/sharing.json")] if len(study.outline().markets) > 1 else []


def checked_fits(study: StudyPlan) -> dict[str, str | list[str]]:
    return {
        # First, so that the fits join the DAG only once a user's files have been read.
        "sharing": sharing_test(study),
        "design": study.file("fits/design.json"),
        "summaries": study.each_model("fits/symmetric/{model}/summary.json"),
    }
