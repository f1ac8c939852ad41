"""A scenario's outcome for each pair of types, and for each type's singles, on both branches."""

import logging

import pandas as pd

import matchfn as mf
from marriage.counterfactuals.policy import Markets, Policy, fitted_in
from marriage.results.views import column
from marriage.study.markets import Study

_log = logging.getLogger(__name__)


def outcomes(study: Study, policy: Policy, fit: mf.Fit) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The couples and those who stay single. A fit with no mirror stands for its own."""
    own = mirrored = _matchings(study, policy, fit)
    if fit.mirror:
        mirrored = _matchings(study, policy, fit.mirror)
    # In the released order.
    columns = {
        "fitted": own["fitted"],
        "counterfactual": own["counterfactual"],
        column("counterfactual", "mirror"): mirrored["counterfactual"],
        column("fitted", "mirror"): mirrored["fitted"],
        "observed": study.markets,
        "anchored": own["anchored"],
        column("anchored", "mirror"): mirrored["anchored"],
    }
    couples, singles = study.cells.copy(), study.types.copy()
    for heading, markets in columns.items():
        couples[heading] = study.pair_column({name: m.couples for name, m in markets.items()})
        singles[heading] = study.type_column({name: m.singles for name, m in markets.items()})
    return couples, singles


def _matchings(study: Study, policy: Policy, fit: mf.Fit) -> dict[str, Markets]:
    anchored: dict[str, mf.Matching] = {}
    for name in study.names:
        try:
            anchored |= policy.only(name).outcomes(fit, anchored=True)
        except mf.MatchfnError as error:
            # The paper's own counterfactual should not be lost for this one.
            _log.warning("Warning: there is no anchored counterfactual: %s.", error)
    return {"fitted": fitted_in(fit), "counterfactual": policy.outcomes(fit), "anchored": anchored}
