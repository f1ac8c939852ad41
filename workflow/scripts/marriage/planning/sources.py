"""The raw files behind a study: where they lie, and which are in place."""

from dataclasses import asdict
from pathlib import Path

from marriage.config import settings
from marriage.planning.study import StudyPlan
from marriage.sources import locations
from marriage.storage.records import sha256


class RawFiles:
    """Those of the built-in studies."""

    def __init__(self, config: settings.Config) -> None:
        downloads = Path(config["downloads"]["folder"]).expanduser().as_posix()
        # Each source's folder.
        self.choo_siow = f"{downloads}/choo_siow"
        self.panel = f"{downloads}/choo_siow_panel"
        self.us1987 = f"{downloads}/us1987"
        self.stand_in = "results/us1987_synthetic/raw"

        self._years = config["us1987"]["marriage_years"]
        self.marriage_names = [locations.marriage_name(year) for year in self._years]
        self.extract_names = locations.extract_names(config["us1987"])
        # With the eligible shares in the config, the census is neither downloaded nor read.
        self.needs_census = config["aid"]["rho"] is None

    def extract(self, study: str, collection: str) -> dict[str, str]:
        """The `codebook` and `data` of a study's IPUMS extract."""
        if study == "us1987_synthetic":
            return asdict(locations.stand_in_extract(self.stand_in, collection))
        return asdict(self._real_extract(collection))

    def marriages(self, study: str) -> list[str]:
        if study == "us1987_synthetic":
            return [f"{self.stand_in}/{name}.zip" for name in self.marriage_names]
        return [locations.find_marriages(self.us1987, year) for year in self._years]

    def absent_extracts(self) -> list[str]:
        """The IPUMS collections that the paper's own study needs and lacks."""
        collections = ["cps", "usa"] if self.needs_census else ["cps"]
        return [name for name in collections if not self._real_extract(name).in_place]

    def _real_extract(self, collection: str) -> locations.Extract:
        return locations.find_extract(self.us1987, collection, self.extract_names[collection])


def user_files(study: StudyPlan) -> dict[str, str]:
    return settings.input_files(study.config, study.name)


def user_file_hashes(study: StudyPlan) -> dict[str, str]:
    """Snakemake ignores an input that is replaced by an older file, as mv and unzip leave it."""
    return {name: sha256(path) for name, path in user_files(study).items()}


def scenario_sources(study: StudyPlan) -> dict[str, str]:
    """What makes up the scenario, besides the config."""
    if study.is_papers:
        return {"effects": study.file("data/aid_effects.csv")}
    if study.is_users:
        return {"given": study.file("data/given_supplies.json")}
    return {}
