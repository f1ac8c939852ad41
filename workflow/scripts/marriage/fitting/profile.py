"""The profile likelihood of κ as files: its two branches, and its interval in words."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

import matchfn as mf
from marriage.fitting.outputs import kappa_bound

LEVEL = 0.95
# A fixed κ has beaten the estimate if its likelihood ratio is below this.
_BEATEN = -0.1


def branches(estimate: mf.Fit, profile: mf.Profile) -> Iterator[tuple[float, str, mf.Fit]]:
    """Each κ's fits by branch. The elasticity in men follows a branch where the two cross."""

    def elasticity(fit: mf.Fit) -> float:
        return fit.men_elasticity or 0.0

    higher_first = elasticity(estimate) >= elasticity(estimate.mirror or estimate)
    for kappa, fit in profile.fits.items():
        # With κ free, the mirror has a κ of its own.
        twin = fit.mirror if fit.mirror and fit.mirror.model.kappa == kappa else None
        pair = sorted(filter(None, [fit, twin]), key=elasticity, reverse=higher_first)
        yield from (
            (kappa, name, each) for name, each in zip(("best", "mirror"), pair, strict=False)
        )


def profile_table(estimate: mf.Fit, profile: mf.Profile) -> pd.DataFrame:
    rows = [
        (kappa, name, fit.loglik, profile.likelihood_ratio(fit), fit.men_elasticity, fit.converged)
        for kappa, name, fit in branches(estimate, profile)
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
        opening = (
            f"The likelihood is highest at κ = {estimate}, the {found['bound']} bound of the search"
        )
    ending = {
        (False, False): f"runs from {lower} to {upper}",
        (False, True): f"starts at {lower} and has no upper end within the bound of {upper}",
        (True, False): f"ends at {upper} and has no lower end within the bound of {lower}",
        (
            True,
            True,
        ): f"is the whole range searched, {lower} to {upper}: the data do not determine κ",
    }[bool(found["open_below"]), bool(found["open_above"])]
    return f"{opening}, and its {LEVEL:.0%} interval {ending}."


def _brief(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
