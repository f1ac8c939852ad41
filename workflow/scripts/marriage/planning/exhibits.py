"""Which exhibits share a job, and what those jobs and the report read."""

from collections import defaultdict
from dataclasses import dataclass

from marriage.config.errors import SetupError
from marriage.exhibits import inputs
from marriage.exhibits.catalogue import EXHIBITS, Exhibit, exhibits_of, features
from marriage.planning.study import StudyPlan
from marriage.runtime.fingerprint import SCRIPTS, fingerprint
from marriage.study.scenarios import is_part_of_frame

# What the exhibits of each section wait for. Those of "data" wait for no fit.
_WAITS_FOR = {
    "Data": "data",
    "Scenario": "data",
    "Model selection": "fits",
    "Fit": "fits",
    "Across markets": "forecasts",
    "Counterfactual": "changes",
    "The range": "conclusion",
    "Scenarios side by side": "scenarios",
    "Welfare and sorting": "conclusion",
    "Robustness": "conclusion",
    "The paper": "conclusion",
}
# The features that a user's study may turn out to have once its files have been read.
_FROM_FILES = {"asymmetric", "conclusion", "markets", "scenario", "totals", "types"}
_FROM_FILES |= {"history", "unordered_markets"}
_RESOURCES = SCRIPTS.parents[1] / "resources"


@dataclass(frozen=True)
class Batch:
    """Tables, or figures, that one job makes."""

    name: str
    study: StudyPlan
    exhibits: list[Exhibit]

    @property
    def script(self) -> str:
        return "write_table" if self.exhibits[0].folder == "tables" else "draw_figure"

    @property
    def code(self) -> str:
        """A hash of these exhibits' code alone, so that editing others redraws nothing here."""
        return fingerprint(self.script, *(exhibit.module for exhibit in self.exhibits))

    def inputs(self, wildcards: object = None) -> dict[str, list[str]]:
        """Each exhibit's results under its name, and a committed file under `<name>_resource`."""
        outline, models = self.study.outline(), self.study.models
        self._check_offered(exhibits_of(outline, models))
        files = {}
        for exhibit in self.exhibits:
            names = inputs.exhibit_inputs(exhibit, outline, models, self.study.selection)
            files[exhibit.name] = self.study.files(names)
            if exhibit.resource:
                files[f"{exhibit.name}_resource"] = [str(_RESOURCES / exhibit.resource)]
        return files

    def _check_offered(self, offered: list[Exhibit]) -> None:
        if lacking := [exhibit.name for exhibit in self.exhibits if exhibit not in offered]:
            folder = self.exhibits[0].folder
            names = [exhibit.name for exhibit in offered if exhibit.folder == folder]
            raise SetupError(
                f"The traits, models and scenario of the study {self.study.name} do not allow "
                f"{' or '.join(lacking)}. Its {folder} are {', '.join(names)}."
            )


def alone(study: StudyPlan, exhibit: str) -> Batch:
    return Batch(exhibit, study, [EXHIBITS[exhibit]])


def batches(study: StudyPlan) -> list[Batch]:
    """The study's batches of two or more exhibits.

    A rule's outputs are fixed before any file is read. Exhibits therefore share a batch only if the
    study gets all or none of them, whatever its files hold.
    """
    certain = features(study.configured_outline(), study.models)
    possible = certain | _FROM_FILES if study.is_users else certain
    members = defaultdict(list)
    for exhibit in EXHIBITS.values():
        needs = set(exhibit.needs.split())
        if needs <= possible:
            name = f"{exhibit.folder}_of_{_WAITS_FOR[exhibit.section]}"
            if uncertain := sorted(needs - certain):
                name += f"_if_{'_and_'.join(uncertain)}"
            members[name].append(exhibit)
    return [Batch(name, study, exhibits) for name, exhibits in members.items() if len(exhibits) > 1]


def names_in(folder: str) -> list[str]:
    return [name for name, exhibit in EXHIBITS.items() if exhibit.folder == folder]


def labels(exhibit: Exhibit) -> dict[str, str]:
    """The exhibit's row in Snakemake's own report."""
    return {"exhibit": exhibit.title, "in the paper": exhibit.number or "no"}


def frame_files(study: StudyPlan) -> list[str]:
    """The parts of the study's long frame of results."""
    names = inputs.report_inputs(study.outline(), study.models)
    return study.files(filter(is_part_of_frame, names))


def report_results(study: StudyPlan) -> list[str]:
    names = inputs.report_inputs(study.outline(), study.models)
    return study.files(name for name in names if not name.startswith(("tables/", "figures/")))


def report_exhibits(study: StudyPlan, on_cluster: bool) -> list[str]:
    # First, so that the fits join the DAG only once a user's files have been read.
    exhibits = exhibits_of(study.outline(), study.models)
    # They enter the DAG only after the selection, in two cases. On a cluster they share a job with
    # the report, and Snakemake corrupts a group of jobs that a checkpoint changes. In a user's
    # study one checkpoint has added them, and Snakemake would not revisit them for a second that
    # is up to date: the report would show the figures of an earlier scenario.
    if on_cluster or study.is_users:
        study.selection()
    return study.files(file for exhibit in exhibits for file in exhibit.files)


def report_asymmetric_fits(study: StudyPlan) -> list[str]:
    return study.files(inputs.asymmetric_inputs(study.outline(), study.models, study.selection))
