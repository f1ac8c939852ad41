"""The profile likelihood of κ as files: its two branches, and its interval in words."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

import matchfn as mf
from marriage.fitting.outputs import kappa_bound, kappa_of

LEVEL = 0.95
# A fixed κ has beaten the estimate if its likelihood ratio is below this.
_BEATEN = -0.1


def branches(profile: mf.Profile) -> Iterator[tuple[float, str, mf.Fit]]:
    for kappa, fit in profile.fits.items():
        yield kappa, "best", fit
        # With κ free, the mirror may have a κ of its own.
        if fit.mirror and math.isclose(kappa_of(fit.mirror), kappa, rel_tol=1e-4):
            yield kappa, "mirror", fit.mirror


def profile_table(profile: mf.Profile) -> pd.DataFrame:
    rows = [
        (kappa, name, fit.loglik, profile.likelihood_ratio(fit), fit.men_elasticity, fit.converged)
        for kappa, name, fit in branches(profile)
    ]
    columns = ["kappa", "branch", "loglik", "likelihood_ratio", "men_elasticity", "converged"]
    return pd.DataFrame(rows, columns=columns)


def interval(estimate: mf.Fit, profile: mf.Profile) -> dict[str, Any]:
    least, most = (ends[-1] for ends in estimate.family.bounds)
    found = {
        "estimate": estimate.theta[-1],
        "lower": profile.lower,
        "upper": profile.upper,
        "level": LEVEL,
        "critical_value": profile.critical_value,
        "bound": kappa_bound(estimate),
        "open_below": profile.lower <= least,
        "open_above": profile.upper >= most,
        "design_effect": profile.design_effect,
    }
    kappa, best = max(profile.fits.items(), key=lambda pair: pair[1].loglik)
    statement = _statement(found)
    if profile.likelihood_ratio(best) < _BEATEN:
        statement += (
            f" The profile found a log-likelihood higher by {best.loglik - estimate.loglik:,.1f} "
            f"at κ = {_brief(kappa)}, so the estimate is only a local maximum: add the model "
            f"etu_{kappa:.4f} to the config key models."
        )
    return found | {"statement": statement}


def _statement(found: dict[str, Any]) -> str:
    estimate, lower, upper = (_brief(found[key]) for key in ("estimate", "lower", "upper"))
    opening = f"κ is estimated at {estimate}"
    if found["bound"]:
        opening = f"The likelihood is highest at the {found['bound']} bound of κ, {estimate}"
    if found["open_below"] and found["open_above"]:
        return f"{opening}, but no value from {lower} to {upper} is rejected: κ is not determined."
    if found["bound"] == "upper":
        return f"{opening}, and may rise beyond it. Against that fit, κ below {lower} is rejected."
    if found["bound"] == "lower":
        return f"{opening}, towards NTU. Against that fit, κ above {upper} is rejected."
    ending = f"runs from {lower} to {upper}"
    if found["open_above"]:
        ending = f"starts at {lower} and has no upper end within the bound of {upper}"
    elif found["open_below"]:
        ending = f"ends at {upper} and has no lower end within the bound of {lower}"
    return f"{opening}, and its {LEVEL:.0%} interval {ending}."


def _brief(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
