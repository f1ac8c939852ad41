"""The report's terms, each defined beside the passage in which it first appears."""

import re
from typing import NamedTuple

from markupsafe import Markup


class Term(NamedTuple):
    """`pattern` is a regular expression for its forms. Its `meaning` needs no other term."""

    name: str
    pattern: str
    meaning: str


TERMS = (
    Term(
        "Any model",
        "[Aa]ny model",
        "any in which each kind of couple's marriages rise with its own singles, depend on no "
        "others, and double if they double",
    ),
    Term(
        "The fitted models",
        "fitted models",
        "this study's models, each made to match the observed marriages, and every mix of the "
        "two sexes' numbers that all couples could follow",
    ),
    Term(
        "The best, or selected, model",
        "(best|selected) model",
        "the one that fits best for its size",
    ),
    Term(
        "Elasticity",
        "[Ee]lasticit(y|ies)",
        "the percent by which a couple's marriages rise with 1% more single men. At 0 they follow "
        "the women's numbers alone, and at 1 the men's",
    ),
    Term("Type", "[Tt]ypes?", "the people of one sex who are alike in every trait"),
    Term("Cell", "[Cc]ells?", "the couples of one kind of husband and one kind of wife"),
    Term(
        "Available singles, or supplies",
        "[Aa]vailable|[Ss]upplies",
        "all who could have married, whether or not they did",
    ),
    Term("Counterfactual", "[Cc]ounterfactual", "what the market would be under the scenario"),
    Term(
        "Matching function",
        "matching function",
        "a formula for each kind of couple's marriages, given the numbers who stay single",
    ),
    Term("Constant returns", "constant returns", "twice the singles make twice the marriages"),
    Term("The bounds", "[Tt]he bounds", "the least and the greatest change under any model"),
    Term(
        "To anchor",
        "[Aa]nchor(s|ed|ing)?",
        "to rescale a model so that it reproduces the observed marriages",
    ),
    Term(
        "Parameter-free",
        "[Pp]arameter-free",
        "found from the observed marriages and one elasticity, with nothing estimated",
    ),
    Term(
        "TU, NTU and ETU",
        "[NE]?TU|κ",
        "models in which spouses can transfer utility freely, not at all, or to a degree κ",
    ),
    Term(
        "Mirror",
        "[Mm]irrors?|branch(es)?",
        "a second fit of a model, with the sexes' roles swapped. The two are its branches",
    ),
    Term("To bind", "binds?", "a sex binds if marriages follow its numbers more than the other's"),
    Term(
        "AIC and BIC",
        "[AB]IC|[Cc]riteria",
        "criteria that weigh a model's fit against its size. Lower is better. Scaled, they allow "
        "for the noise of the counts",
    ),
    Term(
        "Dispersion",
        "[Dd]ispersion|effective records",
        "how many counted people one independent record stands for. A count over it is the number "
        "of effective records",
    ),
    Term(
        "Surplus",
        "[Ss]urplus|[Jj]oint utility",
        "what a couple gains by marrying, also called joint utility. It stands for preferences",
    ),
    Term(
        "Basis, or specification",
        "basis|[Ss]pecification",
        "the terms, such as the gap in age, on which a model lets preferences depend",
    ),
    Term("Not identified", "[Nn]ot identified", "other values fit the data just as well"),
    Term(
        "Delta method",
        "delta method",
        "a standard error from a linear approximation around the estimate",
    ),
    Term("Backtest", "[Bb]acktest", "forecasts of past periods, made from earlier ones alone"),
    Term(
        "The pattern",
        "the pattern",
        "how the marriages are shared out among the kinds of couple, whatever their total",
    ),
    Term(
        "Jackknife",
        "jackknife",
        "an interval from how much an estimate moves as parts of the data are left out in turn",
    ),
    Term(
        "Instrument",
        "[Ii]nstruments",
        "a variable that moves the singles, and is taken not to move with tastes",
    ),
    Term(
        "Deviance",
        "[Dd]eviance",
        "the distance from fitted to observed counts. It is 0 if they agree",
    ),
    Term("Sorting", "[Ss]orting", "how much spouses resemble each other in a trait"),
)


class Glossary:
    """Remembers which terms a page has defined so far."""

    def __init__(self) -> None:
        self._undefined = list(TERMS)

    def new_terms(self, passage: str, folded: bool = False) -> list[Term]:
        """Those that first appear in this HTML. A reader may never open one that is `folded`."""
        text = Markup(re.sub(r"base64,[^\"]*", "", passage)).striptags()
        found = [term for term in self._undefined if re.search(rf"\b({term.pattern})\b", text)]
        if not folded:
            self._undefined = [term for term in self._undefined if term not in found]
        return found
