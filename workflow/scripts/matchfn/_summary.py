"""What a fit prints: in full as its `summary`, and in short as its `repr`."""

import warnings
from typing import Any

import numpy as np
from scipy.special import ndtr

from matchfn._printing import Display, counted, figure, p_figure
from matchfn.errors import MatchfnError
from matchfn.inference.criteria import scaled_criteria

# Up to about these sizes, standard errors take a fraction of a second.
_QUICK_CELLS, _QUICK_PARAMETERS = 5_000, 400


def outline_of(fit: Any) -> Display:
    """Printing is quick and never fails, so it leaves out whatever might not be.

    Without their status no coefficients are shown, since some may be no estimates.
    """
    point = fit._estimate.point
    if point.couples.size <= _QUICK_CELLS and point.theta.size <= _QUICK_PARAMETERS:
        try:
            with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
                return summary_of(fit)
        except (MatchfnError, ArithmeticError, ValueError):
            pass
    listed = f"{counted(fit.family.size, 'parameter')}, which summary() lists"
    mirror = ["It has a mirror, which may give other answers: see branches"] if fit.mirror else []
    return Display(title_of(fit), [*_criteria(fit), *_sample(fit), listed, *mirror])


def summary_of(fit: Any) -> Display:
    remarks = [
        *_criteria(fit),
        *_sample(fit),
        f"{counted(fit.family.size, 'parameter')}, {fit.identified} identified",
    ]
    if fit.branches:
        remarks.append(str(fit.branches))
    if fit.no_se_reason:
        remarks.append(f"No standard errors: {fit.no_se_reason}")
    if infinite := fit.status.count("infinite"):
        remarks.append(
            f"{infinite} marked infinite below: they can empty cells in which nobody marries, "
            "or leave a type no singles. The others are estimated in that limit"
        )
    return Display(title_of(fit), remarks, ["", "estimate", "se", "z", "p"], _parameters(fit))


def title_of(fit: Any) -> str:
    state = "converged" if fit.converged else f"NOT CONVERGED, {fit.message}"
    return f"{fit.family.kind.__name__} by {fit.method} maximum likelihood: {state}"


def _criteria(fit: Any) -> list[str]:
    lines = [f"log-likelihood {fit.loglik:,.3f}   AIC {fit.aic:,.3f}   BIC {fit.bic:,.3f}"]
    _, dispersion, size = fit._sample
    if not np.isclose(dispersion, 1):
        scaled = scaled_criteria(fit.loglik, fit.family.size, dispersion, size)
        aic, bic = scaled["scaled_aic"], scaled["scaled_bic"]
        lines.append(f"Scaled to the sample: AIC {aic:,.3f}   BIC {bic:,.3f}")
    return lines


def _sample(fit: Any) -> list[str]:
    households, dispersion, size = fit._sample
    markets = fit._markets.values()
    with_singles = any(market.observed.singles.any() for market in markets)
    sample = f"Sample: {figure(households)} {'households' if with_singles else 'couples'}"
    if len(markets) > 1:
        sample += f" in {len(markets)} markets"
    if not np.isclose(size, households):
        sample += f", effective size {figure(size)}, dispersion {figure(dispersion)}"
    designs = dict.fromkeys(market.sampling._design for market in markets)
    return [sample, f"Design: {'; '.join(designs)}"]


def _parameters(fit: Any) -> list[list[str]]:
    errors = np.full(fit.family.size, np.nan) if fit.no_se_reason else fit.se
    # Zero is no hypothesis for a parameter that must be positive, such as κ.
    testable = (fit.family.bounds[0] < 0) & (errors > 0)
    scores = np.divide(fit.theta, errors, out=np.full(len(errors), np.nan), where=testable)
    rows = []
    for name, value, se, z, status in zip(
        fit.names, fit.theta, errors, scores, fit.status, strict=True
    ):
        shown = f"{value:.6g}" if status in ("estimated", "bound") else status
        error = "on its bound" if status == "bound" else figure(se)
        score = "" if np.isnan(z) else f"{z:.2f}"
        rows.append([name, shown, error, score, p_figure(2 * ndtr(-abs(z)))])
    return rows
