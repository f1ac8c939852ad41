"""A study's scenarios as the rules see them, and where each has its files."""

from dataclasses import dataclass

from marriage.config import settings
from marriage.config.errors import SetupError
from marriage.planning.study import StudyPlan
from marriage.study.scenarios import (
    MAIN_FOLDER,
    MAIN_SCENARIO,
    data_folder,
    scenario_of,
    scenario_settings,
)
from marriage.wording.spelling import unknown


@dataclass(frozen=True)
class ScenarioPlan:
    study: StudyPlan
    name: str = MAIN_SCENARIO

    @staticmethod
    def in_folder(study: StudyPlan, folder: str) -> "ScenarioPlan":
        """The scenario whose results are in `counterfactuals` or in `scenarios/<name>`."""
        name, named = scenario_of(folder), study.configured_outline().named_scenarios
        if folder != MAIN_FOLDER and name not in named:
            raise SetupError(
                f"config key studies.{study.name}.scenarios: {unknown('scenario', name, named)}"
            )
        return ScenarioPlan(study, name)

    @property
    def setting(self) -> tuple[str, settings.Config | None]:
        """Its key in the config, and what stands there."""
        return scenario_settings(self.study.config, self.study.name)[self.name]

    @property
    def aid(self) -> settings.Config | None:
        return self.study.aid if self.name == MAIN_SCENARIO else None

    def data(self) -> dict[str, str]:
        """Its supplies and its factor t. They exist even if the study has no main scenario."""
        names = ["singles", "supply_map", "surplus_change"]
        if self.aid:
            names.append("eligibility")
        return {name: self.study.file(f"{data_folder(self.name)}/{name}.csv") for name in names}

    def files(self) -> dict[str, str]:
        """Its `data`, for a result that means nothing without a scenario."""
        if self.name not in self.study.outline().scenarios:
            raise SetupError(
                f"The study {self.study.name} has no scenario, so it has no counterfactual. Give "
                f"it one under the config key studies.{self.study.name}.scenario, or a "
                "counterfactual column in its singles."
            )
        return self.data()

    def files_if_any(self) -> dict[str, str]:
        return self.data() if self.name in self.study.outline().scenarios else {}


def every_scenario(study: StudyPlan) -> list[ScenarioPlan]:
    names = [MAIN_SCENARIO, *study.configured_outline().named_scenarios]
    return [ScenarioPlan(study, name) for name in names]


def data_of_every_scenario(study: StudyPlan) -> dict[str, list[str]]:
    scenarios = [scenario.data() for scenario in every_scenario(study)]
    return {name: [data[name] for data in scenarios] for name in ("singles", "surplus_change")}
