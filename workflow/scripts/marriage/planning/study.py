"""What decides a study's jobs: its settings, its outline and its choice of models."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

from marriage.config import settings
from marriage.sources.choo_siow import panel_files
from marriage.storage.damage import read_json
from marriage.study.scenarios import changes_something
from marriage.study.timeline import Timeline
from marriage.study.traits import Outline, Trait, market_names, read_markets, read_traits

# Real data come first, so that a newcomer has a real report early. The experiments have 0.
_PRIORITY = {"us1987": 2000, "us1987_synthetic": 1000}
_FIRST = 3000


@dataclass(frozen=True)
class StudyPlan:
    """A study as the rules see it. `config` and `checkpoints` are Snakemake's.

    A method that waits for a checkpoint serves only in an input function, which Snakemake calls
    again once that checkpoint has run.
    """

    name: str
    config: settings.Config
    checkpoints: Any

    def setting(self, key: str) -> Any:
        """The study's own value of a key, or else the value for all studies."""
        return settings.study_setting(self.config, self.name, key)

    @property
    def models(self) -> list[str]:
        return self.setting("models")

    @property
    def is_papers(self) -> bool:
        return self.name in settings.PAPER_STUDIES

    @property
    def is_users(self) -> bool:
        return self.name not in settings.BUILT_IN_STUDIES

    @property
    def aid(self) -> settings.Config | None:
        return self.config["aid"] if self.is_papers else None

    @property
    def priority(self) -> int:
        return _PRIORITY.get(self.name, _FIRST)

    def file(self, name: str) -> str:
        return f"results/{self.name}/{name}"

    def files(self, names: Iterable[str]) -> list[str]:
        return [self.file(name) for name in names]

    def each_model(self, name: str) -> list[str]:
        """The study's file for each of its models, which stands in `name` as {model}."""
        return self.files(name.format(model=model) for model in self.models)

    def configured_outline(self) -> Outline:
        """What the config alone says. A user's files add traits, markets and maybe a scenario."""
        named = tuple(self.setting("scenarios") or ())
        if self.is_papers:
            traits = _paper_traits(self.config["us1987"])
            return Outline(traits, has_scenario=True, has_aid=True, named_scenarios=named)
        markets = self.setting("markets") or {}
        outline = Outline(
            traits=() if self.is_users else (_age_trait(16, 75),),
            has_scenario=changes_something(self.setting("scenario")),
            has_aid=False,
            named_scenarios=named,
            has_formula=bool(self.setting("formula")),
            has_time="time" in markets,
            has_projection="project" in markets,
        )
        if self.name == settings.PANEL_STUDY:
            names = market_names(panel_files.MARKETS.values())
            return replace(outline, markets=names, has_history=outline.has_time)
        return outline

    def outline(self) -> Outline:
        """Waits until a user's files have been read."""
        outline = self.configured_outline()
        if not self.is_users:
            return outline
        tables = self.tidy_tables()
        gives_supplies = read_json(tables.given) is not None
        _, markets = read_markets(tables.available)
        timeline = Timeline.read(tables.provenance)
        return replace(
            outline,
            traits=read_traits(tables.traits),
            has_scenario=outline.has_scenario or gives_supplies,
            markets=markets,
            has_history=timeline is not None and timeline.has_history,
        )

    def time_file(self) -> str | list[str]:
        """An input of every job that reads the tables, if the study has `markets.time`."""
        return self.file("data/provenance.json") if self.configured_outline().has_time else []

    def tidy_tables(self) -> Any:
        """The outputs of `read_inputs`, for which it waits."""
        return self.checkpoints.read_inputs.get(study=self.name).output

    def selection(self) -> Mapping[str, Any]:
        """Waits until the models have been compared."""
        return read_json(self.checkpoints.select_models.get(study=self.name).output.selection)


def _age_trait(first: int, last: int) -> Trait:
    return Trait("age", "numeric", tuple(range(int(first), int(last) + 1)))


def _paper_traits(grid: settings.Config) -> tuple[Trait, Trait]:
    """The traits that the config's `us1987` defines, known before any data is."""
    years = {level: least for level, least in grid["education"].items() if least is not None}
    youngest, oldest = grid["ages"]
    levels = [level for level in years if (grid["youngest"].get(level) or 0) <= oldest]
    levels.sort(key=lambda level: years[level])
    return _age_trait(youngest, oldest), Trait("education", "ordered", tuple(levels))
