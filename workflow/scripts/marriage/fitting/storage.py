"""A fit as strict JSON: the point that it reached, from which later rules rebuild it."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from typing import Any

import matchfn as mf
from marriage.errors import InputError
from marriage.fitting.problem import Families, Problem
from marriage.storage.files import read_json

FORMAT = 1


def record(fit: mf.Fit) -> dict[str, Any]:
    return {
        # JSON has no infinity, and float() reads these words back.
        "theta": [value if math.isfinite(value) else str(value) for value in fit.theta.tolist()],
        "loglik": fit.loglik,
        "converged": fit.converged,
        "message": fit.message,
        "steps": fit.steps,
        "starts": [asdict(start) for start in fit.starts],
        "mirror": fit.mirror and record(fit.mirror),
        "maxima": [record(other) for other in fit.maxima],
    }


def estimate_file(model: str, fit: mf.Fit) -> dict[str, Any]:
    return {"format": FORMAT, "model": model, "names": fit.names, **record(fit)}


def profile_point(kappa: float, branch: str, fit: mf.Fit) -> dict[str, Any]:
    """An entry of kappa_estimates.json: one maximum, without the search that found it."""
    alone = replace(fit, starts=(), mirror=None, maxima=())
    return {"kappa": kappa, "branch": branch, **record(alone)}


def restore(problem: Problem, family: Families, saved: Mapping[str, Any]) -> mf.Fit:
    theta = list(map(float, saved["theta"]))
    fit = problem.evaluate(family, theta)
    if abs(fit.loglik - saved["loglik"]) > 1e-8 * problem.study.households:
        raise InputError(
            f"a saved fit had the log-likelihood {saved['loglik']:.3f}, but now gives "
            f"{fit.loglik:.3f}: the data or the settings have changed. Delete the study's fits/."
        )
    return replace(
        fit,
        **{key: saved[key] for key in ("converged", "message", "steps")},
        starts=tuple(mf.Start(**start) for start in saved["starts"]),
        mirror=saved["mirror"] and restore(problem, family, saved["mirror"]),
        maxima=tuple(restore(problem, family, other) for other in saved.get("maxima", ())),
    )


def restore_profile_point(problem: Problem, point: Mapping[str, Any]) -> mf.Fit:
    """An entry of kappa_estimates.json, as a fit with κ fixed."""
    # The estimate's own point has κ as its last parameter.
    family = problem.at_kappa(point["kappa"])
    return restore(problem, family, {**point, "theta": point["theta"][: problem.size(family)]})


def read_fit(problem: Problem, path: str) -> mf.Fit:
    saved = read_json(path)
    return restore(problem, problem.family(saved["model"]), saved)


def read_fits(problem: Problem, paths: Iterable[str]) -> dict[str, mf.Fit]:
    """By the name of their models."""
    return {
        saved["model"]: restore(problem, problem.family(saved["model"]), saved)
        for saved in map(read_json, paths)
    }
