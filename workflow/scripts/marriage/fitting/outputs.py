"""The files of fits/<specification>/<model>/. docs/results.md describes them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.fitting.branches import convergence
from marriage.fitting.design import Design, own_dispersion
from marriage.fitting.problem import Problem
from marriage.study.markets import Study

_UNIDENTIFIED = ("infinite", "flat", "collinear")


def summary(fit: mf.Fit, design: Design) -> dict[str, Any]:
    named = list(zip(fit.names, fit.status, strict=True))
    converged, message = convergence(fit)
    markets, pearson = fit.markets.values(), own_dispersion(fit)
    size = design.effective_size(sum(market.observed.households for market in markets))
    return {
        "loglik": fit.loglik,
        "deviance": fit.deviance,
        "parameters": fit.family.size,
        "identified": fit.identified,
        "aic": fit.aic,
        "bic": fit.bic,
        "sample_size": fit.sample_size,
        **mf.scaled_criteria(fit.loglik, fit.family.size, design.dispersion, size),
        "pearson": {"dispersion": pearson.value, "degrees_of_freedom": pearson.degrees_of_freedom},
        "kappa": kappa_of(fit),
        "kappa_bound": kappa_bound(fit),
        "on_bound": [name for name, status in named if status == "bound"],
        "converged": converged,
        "message": message,
        "margin_error": max(market.matching.margin_error for market in markets),
        "unidentified": {kind: [name for name, s in named if s == kind] for kind in _UNIDENTIFIED},
        "no_se_reason": fit.no_se_reason,
        "men_elasticity": fit.men_elasticity,
        "mirror": _mirror(fit),
        "maxima": [{"loglik": m.loglik, "men_elasticity": m.men_elasticity} for m in fit.maxima],
    }


def unidentified_columns(fit: mf.Fit) -> dict[str, Any]:
    """The coefficients with no estimate by their place in the basis, for shorter messages."""
    infinite, status = [], fit.status
    by_term: dict[str, Counter[str]] = {kind: Counter() for kind in _UNIDENTIFIED}
    for block, place in fit.family.blocks.items():
        described = [(c.name, f"{block}[{c.term}]") for c in fit.family.columns(block)]
        # A lone number, such as κ, has no column.
        for (name, term), kind in zip(described or [(block, block)], status[place], strict=True):
            if kind in by_term:
                by_term[kind][term] += 1
            if kind == "infinite":
                infinite.append(name)
    return {"unidentified_by_term": by_term, "infinite_columns": list(dict.fromkeys(infinite))}


def _mirror(fit: mf.Fit) -> dict[str, Any] | None:
    if fit.mirror is None or fit.branches is None:
        return None
    return {
        "loglik": fit.mirror.loglik,
        "kappa": kappa_of(fit.mirror),
        "men_elasticity": fit.mirror.men_elasticity,
        "converged": fit.mirror.converged,
        **asdict(fit.branches),
        "indistinguishable": fit.branches.indistinguishable,
    }


def kappa_of(fit: mf.Fit) -> Any:
    """The κ that the markets share, or None if the model has none."""
    return getattr(next(iter(fit.markets.values())).model, "kappa", None)


def by_market(problem: Problem, fit: mf.Fit) -> dict[str, Any]:
    """What summary.json adds in a study with `by` columns."""
    if not problem.study.by:
        return {}
    markets = {
        name: {"loglik": market.loglik, "men_elasticity": market.men_elasticity}
        for name, market in fit.markets.items()
    }
    return {"own": problem.own, "markets": markets}


def kappa_bound(fit: mf.Fit) -> str | None:
    if fit.family.free != ["kappa"]:
        return None
    lower, upper = (ends[-1] for ends in fit.family.bounds)
    return "lower" if fit.theta[-1] <= lower else "upper" if fit.theta[-1] >= upper else None


def cells(study: Study, fit: mf.Fit) -> pd.DataFrame:
    columns = pd.concat([_by_pair(market) for market in fit.markets.values()], ignore_index=True)
    return study.cells.join(columns)


def _by_pair(fit: mf.Fit) -> pd.DataFrame:
    model, point = fit.model, fit.point
    # A model with one surplus gives half to each side.
    surpluses = [getattr(model, name) for name in fit.family.linear]
    sides = surpluses if len(surpluses) == 2 else [np.sum(surpluses, axis=0) / 2] * 2
    u, v = np.split(point.log_singles, [len(fit.observed.men)])
    peopled = np.outer(fit.observed.men > 0, fit.observed.women > 0)
    utility = np.where(peopled, 2 * point.log_couples - u[:, None] - v, np.nan)
    columns = {"alpha": sides[0], "gamma": sides[1], "fitted": fit.matching.couples}
    columns["joint_utility"] = utility
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()})


def singles(study: Study, fit: mf.Fit) -> pd.DataFrame:
    fitted = {name: each.matching.singles for name, each in fit.markets.items()}
    return study.types.assign(fitted=study.type_column(fitted))


def coefficients(fit: mf.Fit) -> pd.DataFrame:
    known = np.isin(fit.status, ["estimated", "bound"])
    return pd.DataFrame(
        {
            "name": fit.names,
            "estimate": np.where(known, fit.theta, np.nan),
            "se": np.nan if fit.no_se_reason else fit.se,
            "status": fit.status,
        }
    ).join(pd.DataFrame(_meanings(fit.family)))


def _meanings(family: mf.Family) -> Iterator[dict[str, str | None]]:
    """What each parameter stands for. Any but a surplus's coefficient is named in full."""
    for block, place in family.blocks.items():
        if block in family.linear:
            for each in family.columns(block):
                described = {"term": each.term, "trait": each.trait, "side": each.side}
                yield {"surplus": block, "column": each.name, **described}
        else:
            for name in family.names[place]:
                yield {"column": name, "term": block}


def starts(fit: mf.Fit, first_round: int) -> pd.DataFrame:
    table = pd.DataFrame(map(asdict, fit.starts)).rename(columns={"name": "start"})
    table.insert(0, "round", np.where(table.index < first_round, 1, 2))
    return table
