"""What the analyses and conclusions read, where that depends on the study's markets."""

from marriage.config.errors import SetupError
from marriage.planning.study import StudyPlan


def several_markets(study: StudyPlan) -> list[str]:
    """An input that is no file, and refuses a study of one market."""
    if len(study.outline().markets) == 1:
        raise SetupError(
            f"The study {study.name} has one market, so there is no other to forecast it from "
            "or to compare it with. Split its tables with the config key markets.by."
        )
    return []


def timeline(study: StudyPlan) -> list[str]:
    """An input that is no file, and refuses a study whose markets are not dated."""
    if not study.outline().has_time:
        raise SetupError(
            f"The study {study.name} has no order in time, so nothing can be forecast from the "
            "past. Name the column of its periods under the config key markets.time."
        )
    return []


def sharing_test(study: StudyPlan) -> list[str]:
    return [study.file("markets/sharing.json")] if len(study.outline().markets) > 1 else []


def checked_fits(study: StudyPlan) -> dict[str, str | list[str]]:
    return {
        # First, so that the fits join the DAG only once a user's files have been read.
        "sharing": sharing_test(study),
        "design": study.file("fits/design.json"),
        "summaries": study.each_model("fits/symmetric/{model}/summary.json"),
    }
