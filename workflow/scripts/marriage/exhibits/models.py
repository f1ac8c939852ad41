"""The name of a fit, or of the result that needs none. Light, for Snakemake's own process."""

from marriage.fitting.selection import Summary
from marriage.models import label

__all__ = ["Summary", "model_name"]


def model_name(model: str, summary: Summary | None) -> str:
    return "Parameter-free" if model == "parameter_free" else label(model, summary)
