"""The configuration: defaults, the user's changes, and the checks that a schema cannot make."""

import re
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from marriage.config.errors import SetupError
from marriage.config.validation import conform, plain, read_yaml, with_codes_as_typed
from marriage.study.scenarios import MAIN_SCENARIO, changes_something, scenario_settings
from marriage.wording.spelling import closest, column_name, unknown

PAPER_STUDIES = ("us1987", "us1987_synthetic")
PANEL_STUDY = "choo_siow_panel"
BUILT_IN_STUDIES = ("choo_siow", PANEL_STUDY, *PAPER_STUDIES)

_TABLES = ("singles", "marriages")
_FILES = (*_TABLES, "people")
_USER_KEYS = (*_FILES, "traits", "title", "description", "citations", "synthetic")
_FOLDER_NAME = re.compile(r"[^\W_][\w.-]{0,63}")

Config = Mapping[str, Any]


def load(root: Path, changes: Config, files: Iterable[str | Path] = ()) -> dict[str, Any]:
    """The defaults with `changes` laid over them, checked. `files` are those behind `changes`."""
    changes = with_codes_as_typed(changes, files)
    folder = root / "config"
    defaults = read_yaml(folder / "us1987.yaml") | read_yaml(folder / "config.yaml")
    defaults, changes = plain(defaults), plain(changes)
    if "models" in changes:
        # The models that a user lists for all studies outrank a study's default ones.
        for study in (defaults.get("studies") or {}).values():
            study.pop("models", None)
    config = _merge(defaults, changes)
    config["studies"] = config.get("studies") or {}
    config.setdefault("only", [])
    conform(config, root / "workflow" / "schemas")
    for name, study in config["studies"].items():
        _check_study(name, study, config)
        _check_time(name, study.get("markets") or {})
        _check_formula(name, study)
        _check_scenario_names(name, study.get("scenarios") or {})
        for key, scenario in scenario_settings(config, name).values():
            for number, rule in enumerate((scenario or {}).get("supplies") or [], 1):
                _check_supply_rule(rule, f"config key {key}.supplies, item {number}")
        _check_models(study.get("models", []), f"studies.{name}.models")
    _check_models(config["models"], "models")
    _check_models(config["bootstrap"]["models"], "bootstrap.models")
    _check_ranges(config)
    known = [*BUILT_IN_STUDIES, *user_studies(config), "experiments"]
    for name in selected(config):
        if name not in known:
            raise SetupError(f"config key only: {unknown('study', name, known)}")
    return config


def user_studies(config: Config) -> list[str]:
    return [name for name in config["studies"] if name not in BUILT_IN_STUDIES]


def selected(config: Config) -> list[str]:
    """What `only` limits the default run to; empty for no limit."""
    return list(config["only"] or [])


def study_setting(config: Config, study: str, key: str) -> Any:
    return config["studies"].get(study, {}).get(key, config.get(key))


def reading_settings(config: Config, study: str) -> dict[str, Any]:
    """What decides how a user's files are read. Each file's entry is a mapping."""
    entry = config["studies"][study]
    chosen = {key: entry[key] for key in (*_USER_KEYS, "terms", "formula") if key in entry}
    if markets := entry.get("markets"):
        # Without `own`, a change to which needs no new reading.
        chosen["markets"] = {key: value for key, value in markets.items() if key != "own"}
    return chosen | {key: {"path": entry[key]} for key in _FILES if isinstance(entry.get(key), str)}


def input_files(config: Config, study: str) -> dict[str, str]:
    """The paths of a user's files, which must exist."""
    entry = reading_settings(config, study)
    paths = {key: Path(entry[key]["path"]).expanduser() for key in _file_keys(entry)}
    for key, path in paths.items():
        if not path.is_file():
            match = closest(path.name, (file.name for file in path.parent.glob("*")))
            hint = f"Did you mean {str(path.with_name(match))!r}? " if match else ""
            raise SetupError(
                f"config key studies.{study}.{key}: there is no file {str(path)!r}. "
                f"{hint}Paths start from the working folder, {Path.cwd()}."
            )
    return {key: str(path) for key, path in paths.items()}


def _file_keys(study: Config) -> list[str]:
    """Singles that are the margins of a matrix have no file."""
    given = {key: study[key] for key in _FILES if key in study}
    return [key for key, file in given.items() if isinstance(file, str) or "margins" not in file]


def _merge(defaults: Any, changes: Any, key: str = "") -> Any:
    # A scenario is replaced whole: merged, it would keep the rules and the words of another.
    if key in ("scenario", "scenarios") or not isinstance(defaults, dict):
        return changes
    if changes is None:  # a heading whose lines are all commented out
        return defaults
    if not isinstance(changes, dict):
        return changes
    return defaults | {name: _merge(defaults.get(name), changes[name], name) for name in changes}


def _check_study(name: str, study: Config, config: Config) -> None:
    key = f"config key studies.{name}"
    if name in BUILT_IN_STUDIES:
        for setting in (*_USER_KEYS, "data_sources"):
            if setting in study:
                raise SetupError(
                    f"{key}.{setting}: {name} is a built-in study, with data of its own. "
                    "Give your study another name."
                )
        if (markets := study.get("markets")) and (
            name != PANEL_STUDY or markets.keys() - {"own", "time"}
        ):
            raise SetupError(
                f"{key}.markets: {name} is a built-in study, whose markets are given. Only "
                f"{PANEL_STUDY} has several, and there you can set markets.own and time alone."
            )
        if name in PAPER_STUDIES and study.get("scenario"):
            raise SetupError(
                f"{key}.scenario: this study's scenario is the paper's, set under aid. Give "
                "another a name under the key scenarios."
            )
        return
    _check_folder_name(name, key)
    for taken in (
        *BUILT_IN_STUDIES,
        "experiments",
        "README.md",
        *config["studies"].keys() - {name},
    ):
        if name.casefold() == taken.casefold():
            raise SetupError(f"{key}: results/{taken} is in use. Give your study another name.")
    if study.get("markets") and "by" not in study["markets"]:
        raise SetupError(f"{key}.markets needs by, the columns that tell the markets apart.")
    _check_files(name, study)
    files = _file_keys(study)
    if strays := [each for each in study.get("data_sources") or {} if each not in files]:
        raise SetupError(
            f"{key}.data_sources.{strays[0]}: the study has no file of its own under that key. "
            f"Say it under {' or '.join(files)}."
        )


def _check_time(study: str, markets: Config) -> None:
    key = f"config key studies.{study}.markets"
    if "time" not in markets:
        if "project" in markets:
            raise SetupError(f"{key}.project needs time, the column of by that holds the periods.")
        return
    by = ["year"] if study == PANEL_STUDY else markets["by"]
    if column_name(markets["time"]) not in map(column_name, by):
        raise SetupError(
            f"{key}.time: {markets['time']!r} must be the column that holds the periods, and one "
            f"of by. Choose from {', '.join(by)}, or add it to by."
        )


def _check_scenario_names(study: str, scenarios: Config) -> None:
    taken = {MAIN_SCENARIO: "the scenario under the key scenario"}
    for name, scenario in scenarios.items():
        key = f"config key studies.{study}.scenarios.{name}"
        _check_folder_name(name, key)
        # Some disks do not tell capitals from small letters.
        if name.casefold() in taken:
            raise SetupError(f"{key}: that names {taken[name.casefold()]}. Choose another name.")
        taken[name.casefold()] = f"the scenario {name}"
        if not changes_something(scenario):
            raise SetupError(f"{key} changes nothing. Give it supplies or surplus.")


def _check_supply_rule(rule: Config, key: str) -> None:
    actions = [action for action in ("factor", "equal_to", "move_to") if action in rule]
    if not actions:
        raise SetupError(f"{key} needs factor, equal_to or move_to.")
    if len(actions) > 1:
        raise SetupError(f"{key} has {' and '.join(actions)}. Give each a rule of its own.")
    if "share" in rule and "move_to" not in rule:
        raise SetupError(f"{key}: share goes with move_to. To change a number, use factor.")
    if "equal_to" in rule and rule["equal_to"] == rule.get("sex"):
        raise SetupError(f"{key}: sex and equal_to are both {rule['sex']}. Change one of them.")


def _check_folder_name(name: str, key: str) -> None:
    if not _FOLDER_NAME.fullmatch(name):
        raise SetupError(
            f"{key}: {name!r} cannot name a folder of results. Start with a letter or digit, "
            "and use up to 64 letters, digits, dots, hyphens and underscores."
        )


def _check_formula(name: str, study: Config) -> None:
    key, formula = f"config key studies.{name}.formula", study.get("formula")
    if formula is None:
        return
    # They load pandas and the library, which no other config needs.
    from marriage.errors import InputError
    from marriage.specification.formula_language import check

    if name in PAPER_STUDIES:
        raise SetupError(
            f"{key}: this study compares the paper's two specifications. Use terms, or copy "
            f"available.csv and marriages.csv from results/{name}/data/ into a study of your own."
        )
    if study.get("terms"):
        raise SetupError(f"{key} takes the place of terms. Keep one of the two.")
    texts = {"": formula} if isinstance(formula, str) else {f".{s}": formula[s] for s in formula}
    if not texts or (".alpha" in texts) != (".gamma" in texts):
        raise SetupError(f"{key} needs phi, or both alpha and gamma, or all three.")
    for surplus, text in texts.items():
        try:
            check(text)
        except InputError as error:
            raise SetupError(f"{key}{surplus}: {error}") from None


def _check_files(name: str, study: Config) -> None:
    """A study has two tables, a matrix with its margins, or a file of persons."""
    key = f"config key studies.{name}"
    if "people" in study:
        if both := [table for table in _TABLES if table in study]:
            raise SetupError(f"{key}: people takes the place of {' and '.join(both)}. Keep one.")
        links = [link for link in ("household", "person", "spouse") if link in study["people"]]
        if "partner" in study["people"] and links:
            raise SetupError(f"{key}.people: partner takes the place of {links[0]}. Keep one.")
        if "partner" not in study["people"] and not {"person", "spouse"} <= set(links):
            raise SetupError(f"{key}.people needs person and spouse, or else partner.")
        return
    if missing := [table for table in _TABLES if table not in study]:
        match = closest(name, BUILT_IN_STUDIES)
        hint = f" Or did you mean the built-in study {match!r}?" if match else ""
        raise SetupError(f"{key} needs the path of a file under {' and '.join(missing)}.{hint}")
    singles, marriages = (e if isinstance(e := study[t], dict) else {"path": e} for t in _TABLES)
    for table, entry in zip(_TABLES, (singles, marriages), strict=True):
        for rivals in (("table", "matrix", "count"), ("sheet", "sheets")):
            if len(given := [rival for rival in rivals if rival in entry]) > 1:
                raise SetupError(f"{key}.{table} has {' and '.join(given)}. Keep one.")
        shape = entry.get("table", {"side": [], "top": []})
        if twice := set(shape["side"]) & set(shape["top"]):
            raise SetupError(
                f"{key}.{table}.table has {min(twice)} under both side and top. Give each level a "
                "name of its own, as in husband_age and wife_age."
            )
    if "margins" not in singles:
        if "path" not in singles:
            raise SetupError(f"{key}.singles needs path, or margins to take them from a matrix.")
    elif not marriages.keys() & {"matrix", "table"}:
        raise SetupError(
            f"{key}.singles.margins needs a matrix or a table under marriages, to take them from."
        )
    elif extra := [k for k in singles if k != "margins" and singles[k] != marriages.get(k)]:
        raise SetupError(
            f"{key}.singles: margins come from the marriages' file, whose keys apply to them too. "
            f"Remove {' and '.join(extra)} here."
        )


def _check_models(models: list[str], key: str) -> None:
    seen: dict[float, str] = {}
    for model in models:
        if number := re.fullmatch(r"etu_([0-9.]+)", model):
            first = seen.setdefault(float(number[1]), model)
            if first != model:
                raise SetupError(f"config key {key}: {first} and {model} are one model. Keep one.")


def _check_ranges(config: Config) -> None:
    lower, upper = config["search"]["kappa_bounds"]
    if lower >= upper:
        raise SetupError(
            f"config key search.kappa_bounds: {lower:g} is not below {upper:g}. Give the lower "
            "bound first. To fix κ, use a model such as etu_10."
        )
    for name, study in config["studies"].items():
        low, high = study.get("elasticity") or (0, 1)
        if low > high:
            raise SetupError(
                f"config key studies.{name}.elasticity: {low:g} is above {high:g}. Give the lower "
                "end first."
            )
    shared = {
        "bootstrap": "draws",
        "coverage": "replications",
        "conclusion_coverage": "replications",
    }
    for section, total in shared.items():
        chunks, most = config[section]["chunks"], config[section][total]
        if chunks > most:
            raise SetupError(
                f"config key {section}.chunks: {chunks} jobs cannot share {most} {total}. "
                f"Set it to {most} or fewer."
            )
