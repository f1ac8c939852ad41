# What each fit and counterfactual reads. A rule gets only the settings that its result depends on.

from functools import reduce
from operator import getitem

DESIGN = "results/{study}/fits/design.json"


def study_models(wildcards):
    return study_setting(wildcards.study, "models")


def every_fit(file):
    return lambda wildcards: estimates(wildcards.study, study_models(wildcards), file)


def estimates(study, models, file="estimate.json"):
    return [f"results/{study}/fits/symmetric/{model}/{file}" for model in models]


def earlier_estimates(wildcards):
    """The symmetric fits that a search sets out from, so that no two repeat the same starts."""
    study, model = wildcards.study, wildcards.model
    if wildcards.specification == "asymmetric":
        return estimates(study, [model])
    if model == model_names.FREE:
        return fixed_kappa_estimates(wildcards)
    return estimates(
        study, model_names.same_starts(model, study_models(wildcards)), "first_round.json"
    )


def fixed_kappa_estimates(wildcards):
    models = study_setting(wildcards.study, "models")
    return estimates(wildcards.study, model_names.by_kappa(models))


def neighbouring_estimates(wildcards):
    """A fixed κ restarts from the first round of the next ones, and a free κ from all of them."""
    study, free = wildcards.study, wildcards.model == model_names.FREE
    models = study_setting(study, "models")
    if wildcards.specification == "asymmetric":
        # NTU is the one fixed κ that is shown beside it.
        shown = free and "ntu" in models
        return [f"results/{study}/fits/asymmetric/ntu/estimate.json"] if shown else []
    if free:
        return fixed_kappa_estimates(wildcards)
    return estimates(study, model_names.adjacent(wildcards.model, models), "first_round.json")


def search_settings(wildcards):
    if not model_names.entry(wildcards.model).multistart:
        return {}
    # An asymmetric fit also sets out from the symmetric one, which has had its own restarts.
    share = 1 if wildcards.specification == "symmetric" else 4
    search = config["search"]
    return {"seed": search["seed"], "random_starts": search["random_starts"] // share}


def model_settings(wildcards):
    """For the job's model; for a job with none, for all of the study's, and a free κ."""
    study, model = wildcards.study, wildcards.get("model")
    names = [model] if model else [*study_setting(study, "models"), model_names.FREE]
    chosen = {"terms": study_setting(study, "terms")}
    if formula := study_setting(study, "formula"):
        chosen["formula"] = formula
    if "own" in (markets := study_setting(study, "markets") or {}):
        chosen["own"] = markets["own"]
    for key in (key for name in names for key in model_names.entry(name).settings):
        first, *inner = key.split(".")
        chosen[key.rpartition(".")[2]] = reduce(getitem, inner, study_setting(study, first))
    return chosen


def design_settings(wildcards):
    return {key: study_setting(wildcards.study, key) for key in ("design", "sample_size")}


def estimates_for_dispersion(wildcards):
    """Every model's, unless the study says how noisy its counts are."""
    study, said = wildcards.study, design_settings(wildcards)
    plain = said["design"] and not said["design"].startswith(("one", "two"))
    if study in USER_STUDIES:
        with open(checkpoints.read_inputs.get(study=study).output.marriages, "rb") as rows:
            weighted = b"weight_squares" in next(rows).rstrip().split(b",")
    else:
        weighted = study != "choo_siow"
    return [] if weighted or plain or said["sample_size"] else every_fit("estimate.json")(wildcards)


def policy_files(wildcards):
    study = wildcards.study
    if not study_outline(study).has_scenario:
        raise WorkflowError(
            f"The study {study} has no scenario, so it has no counterfactual. Give it one under "
            f"the config key studies.{study}.scenario, or a counterfactual column in its singles."
        )
    names = ["singles", "surplus_change", *(["eligibility"] if study in PAPER_STUDIES else [])]
    return {name: f"results/{study}/data/{name}.csv" for name in names}


def policy_files_if_any(wildcards):
    return policy_files(wildcards) if study_outline(wildcards.study).has_scenario else {}


def aid_settings(wildcards):
    return config["aid"] if wildcards.study in PAPER_STUDIES else None


def assumed_elasticity(wildcards):
    return study_setting(wildcards.study, "elasticity")


def bootstrap_chunks(wildcards):
    folder = f"results/{wildcards.study}/counterfactuals/bootstrap/{wildcards.model}"
    return [f"{folder}/chunk_{chunk}.csv" for chunk in range(config["bootstrap"]["chunks"])]


def bootstrap_targets(wildcards):
    reports = [Path(target) for target in default_targets(wildcards) if isinstance(target, str)]
    return [
        f"results/{study}/counterfactuals/bootstrap/{model}.csv"
        for study in (report.parent.name for report in reports)
        if study_outline(study).has_scenario
        for model in config["bootstrap"]["models"]
    ]
