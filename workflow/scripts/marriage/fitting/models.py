"""What a model's name says. Light, for the Snakefile."""

from collections.abc import Sequence

FREE = "etu_free"


def fixed_kappa(model: str) -> float | None:
    """The κ that the model fixes, which is 0 for NTU; None for any other model."""
    if model == "ntu":
        return 0.0
    return float(model.removeprefix("etu_")) if model.startswith("etu_") and model != FREE else None


def by_kappa(models: Sequence[str]) -> list[str]:
    """Those that fix κ, in rising order."""
    kappas = {model: kappa for model in models if (kappa := fixed_kappa(model)) is not None}
    return sorted(kappas, key=kappas.__getitem__)


def adjacent(model: str, models: Sequence[str]) -> list[str]:
    """The models with the next κ below and above this one's."""
    line = by_kappa([*models, model])
    if model not in line:
        return []
    place = line.index(model)
    return line[:place][-1:] + line[place + 1 :][:1]
