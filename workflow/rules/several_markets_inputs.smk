# What the rules on several markets read.


def several_markets(wildcards):
    if len(study_outline(wildcards.study).markets) == 1:
        raise WorkflowError(
            f"The study {wildcards.study} has one market, so there is no other to forecast it from "
            "or to compare it with. Split its tables with the config key markets.by."
        )
    return {name: path.format(study=wildcards.study) for name, path in MARKET.items()}


def forecast_search(wildcards):
    """There are two searches for each model, so each has fewer restarts."""
    if not model_names.entry(wildcards.model).multistart:
        return {}
    search = config["search"]
    return {"seed": search["seed"], "random_starts": search["random_starts"] // 4}
