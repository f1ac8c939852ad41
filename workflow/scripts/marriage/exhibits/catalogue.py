"""Every exhibit: what makes it, what it reads, and which studies get it. Light, for the Snakefile.

In the name of a file that an exhibit reads, `{models}`, `{best}`, `{featured}` and `{asymmetric}`
stand for those entries of the study's selection.json, and `{named}` for its named scenarios.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from marriage.fitting.selection import rivals
from marriage.models import entry
from marriage.study.groups import grouping_trait
from marriage.study.traits import Outline


@dataclass(frozen=True)
class Exhibit:
    """`maker` is `module.function` under marriage.exhibits; it is given `option` if there is one.

    A study gets the exhibit if it has every feature in `needs`: see `features`. `shown` says which
    reports include it: `all`, the `paper`'s, or `none`. Its files are written in any case.
    A `folded` one shows its title alone, until the reader opens it.

    `markets` says what it shows of a study with several: their `sum`; that sum with a `percent` of
    the markets in the scenario; the `first`; `each` of them; fits that are `joint` to all; or
    measures of such fits that are `pooled`. With `markets.time`, all but `each` and `joint` show
    one period.
    """

    name: str
    title: str
    section: str
    maker: str
    reads: tuple[str, ...] = ()
    needs: str = ""
    option: str | None = None
    resource: str | None = None
    shown: str = "all"
    markets: str = "sum"
    folded: bool = False

    @property
    def folder(self) -> str:
        return self.maker.partition(".")[0]

    @property
    def module(self) -> str:
        return f"marriage.exhibits.{self.maker.rpartition('.')[0]}"

    @property
    def files(self) -> list[str]:
        """Its files in a study's folder. The report embeds the last."""
        formats = ("csv", "tex", "html") if self.folder == "tables" else ("pdf", "png")
        return [f"{self.folder}/{self.name}.{suffix}" for suffix in formats]

    @property
    def number(self) -> str:
        """As in the paper, such as `Figure 3`; empty for an exhibit that the paper lacks."""
        head = self.name.partition("_")[0]
        kind = head.rstrip("0123456789")
        return f"{kind.title()} {int(head.removeprefix(kind))}" if kind != head else ""


def features(outline: Outline, models: Sequence[str]) -> set[str]:
    """What a study has. Each model's group is a feature, as is `etu_free`."""
    varied = [trait for trait in outline.traits if len(trait.levels) > 1]
    families = {entry(model).group for model in rivals(models)}
    signed_gaps = any(trait.kind != "unordered" for trait in varied)
    has = {
        "paper": outline.has_aid,
        "own": not outline.has_aid,
        "scenario": outline.has_scenario,
        "conclusion": bool(outline.scenarios),
        "named": bool(outline.named_scenarios),
        "markets": len(outline.markets) > 1,
        "unordered_markets": len(outline.markets) > 1 and not outline.has_time,
        "time": outline.has_time,
        "history": outline.has_history,
        "projection": outline.has_projection,
        "types": bool(varied),
        "asymmetric": signed_gaps and families != {"other"} and not outline.has_formula,
        "etu_free": "etu_free" in models,
        # Or else Table 5 is already a list of every model's total.
        "totals": bool(grouping_trait(outline.traits)) or len(models) > len(families),
    }
    return families | {feature for feature, present in has.items() if present}


def exhibits_of(outline: Outline, models: Sequence[str]) -> list[Exhibit]:
    has = features(outline, models)
    return [exhibit for exhibit in EXHIBITS.values() if has >= set(exhibit.needs.split())]


_SUPPLIES = ("data/singles.csv", "data/scenario.json")
_FITS = ("fits/selection.json", "fits/symmetric/{models}/summary.json")
_CELLS = (*_FITS, "fits/symmetric/{featured}/cells.csv")
_ASYMMETRIC = (
    *_FITS,
    "fits/asymmetric/{asymmetric}/summary.json",
    "fits/asymmetric/{asymmetric}/cells.csv",
)
_SCENARIO = (*_FITS, *_SUPPLIES, "data/surplus_change.csv")
_CHANGES = (
    *_SCENARIO,
    "counterfactuals/frame/changes/{models}.csv",
    "counterfactuals/frame/parameter_free.csv",
)
_CONCLUSION = (*_SCENARIO, "counterfactuals/conclusion.json")
_FORECASTS = (*_FITS, "frame/forecasts/{models}.csv", "frame/same_rates.csv")
_DECOMPOSITION = (*_FITS, "frame/decomposition.csv")
_ROLLING = (*_FITS, "frame/rolling/{models}.csv", "frame/last_rates.csv")
_FROM_SUPPLIES = "frame/supply_elasticity.csv"
_MEASURES = (*_FITS, "data/scenario.json", "frame/measures.csv")
_SIDE_BY_SIDE = (
    *_MEASURES,
    "counterfactuals/frame/conclusion.csv",
    "scenarios/{named}/data/scenario.json",
    "scenarios/{named}/frame/conclusion.csv",
    "scenarios/{named}/frame/measures.csv",
)
_LAYERS = (
    "data/scenario.json",
    "counterfactuals/conclusion.json",
    "counterfactuals/frame/conclusion.csv",
    "scenarios/{named}/data/scenario.json",
    "scenarios/{named}/conclusion.json",
    "scenarios/{named}/frame/conclusion.csv",
)
_PROFILE = ("fits/symmetric/kappa_profile.csv", "fits/symmetric/kappa_interval.json")
_COMPARED = ("table1_singles", "table2_marriages", "table4_supplies")


def _by_husband(
    numbers: Sequence[int], name: str, title: str, reads: tuple[str, ...], needs: str
) -> Iterator[Exhibit]:
    """The paper has a figure for each education of the husband. Other studies have one for all."""
    maker = f"figures.profiles.{name}"
    markets = "first" if name.endswith("utility") else "sum"
    file = f"figure{numbers[0]:02}_{name}"
    folded = name.endswith("utility")
    yield Exhibit(file, title, "Fit", maker, reads, f"own {needs}", markets=markets, folded=folded)
    for number, level in zip(numbers, ("HS", "Col", "GS"), strict=True):
        file = f"figure{number:02}_{name}_{level.lower()}"
        yield Exhibit(
            file,
            f"{title}: {level} men",
            "Fit",
            maker,
            reads,
            f"paper {needs}",
            level,
            markets=markets,
        )


def _singles(name: str, kind: str, model: str) -> Exhibit:
    return Exhibit(
        name=name,
        title=f"Singles, fitted and counterfactual: {model}",
        section="Counterfactual",
        maker="figures.singles.remaining",
        reads=(
            *_SCENARIO,
            "counterfactuals/singles/{featured}.csv",
            "counterfactuals/frame/changes/{featured}.csv",
        ),
        needs=f"scenario types {kind}",
        option=kind,
        folded=True,
    )


# In the order of each section of the report. report/contents.py orders the sections.
# fmt: off
_ALL = [
    Exhibit("conclusion", "The change in marriages, from any model to the best", "The range",
            "figures.conclusion.layers", _LAYERS, "conclusion"),
    Exhibit("elasticity_path", "The change in marriages against the men's elasticity", "The range",
            "figures.elasticity.path",
            (*_CONCLUSION, "counterfactuals/frame/parameter_free.csv", _FROM_SUPPLIES), "scenario"),
    Exhibit("bounds", "The change in marriages under any model", "The range",
            "tables.conclusion.bounds",
            (*_CONCLUSION, "counterfactuals/frame/bounds.csv"), "scenario"),
    Exhibit("anchored_fits", "Every fit, anchored on the observed marriages", "The range",
            "tables.conclusion.anchored_fits", _CONCLUSION, "scenario", folded=True),
    Exhibit("not_rejected", "The fits that the criteria do not reject", "The range",
            "tables.conclusion.not_rejected", _CONCLUSION, "scenario", shown="none"),
    Exhibit("scenario_changes", "The scenarios' changes in marriages and in rates",
            "Scenarios side by side", "figures.scenarios.changes", _SIDE_BY_SIDE, "named"),
    Exhibit("scenarios", "The scenarios side by side", "Scenarios side by side",
            "tables.scenarios.side_by_side", _SIDE_BY_SIDE, "named", folded=True),
    Exhibit("figure01_student_benefits", "Student beneficiaries and payments", "Data",
            "figures.benefits.student_benefits", needs="paper", resource="student_benefits.csv"),
    Exhibit("markets", "The markets", "Data", "tables.markets.overview", needs="markets",
            markets="each", folded=True),
    Exhibit("markets_over_time", "The markets over time", "Data", "figures.time.markets",
            needs="time history", markets="each"),
    Exhibit("table1_singles", "Available singles", "Data", "tables.market.singles"),
    Exhibit("table2_marriages", "Marriages", "Data", "tables.market.marriages"),
    Exhibit("heatmap_marriages", "Observed marriages by type", "Data",
            "figures.heatmaps.marriages", needs="types"),
    Exhibit("scaled_criteria", "Criteria scaled to the sample", "Model selection",
            "tables.fits.scaled", _FITS, markets="joint", folded=True),
    Exhibit("model_selection", "Likelihoods, parameters and criteria", "Model selection",
            "tables.fits.selection", _FITS, shown="paper", markets="joint", folded=True),
    Exhibit("figure02_criteria", "AIC and BIC", "Model selection",
            "figures.criteria.criteria", (*_FITS, "data/aid_effects.csv"), markets="joint"),
    Exhibit("kappa_profile", "Profile likelihood of κ", "Model selection", "figures.kappa.profile",
            _PROFILE, "etu_free", markets="joint", folded=True),
    Exhibit("coefficients", "Estimated coefficients", "Fit", "tables.coefficients.coefficients",
            (*_FITS, "fits/design.json", "fits/symmetric/{models}/coefficients.csv"),
            markets="joint", folded=True),
    Exhibit("model_fit", "Observed and fitted marriages, and deviance", "Fit",
            "tables.fits.goodness", _CELLS, folded=True),
    *_by_husband((3, 10, 11), "joint_utility", "Joint utility", _CELLS, "types"),
    *_by_husband((4, 12, 13), "marriages", "Fitted and observed marriages", _CELLS, "types"),
    Exhibit("heatmap_residuals", "Residuals by type", "Fit",
            "figures.heatmaps.residuals", _CELLS, "types", folded=True),
    *_by_husband((6, 7, 8), "asymmetric_utility", "Joint utility, asymmetric specification",
                 _ASYMMETRIC, "asymmetric"),
    Exhibit("projection", "Marriages: observed, forecast and projected", "Across markets",
            "figures.time.projection", _ROLLING, "projection", markets="each"),
    Exhibit("projections", "Projected marriages", "Across markets",
            "tables.time.projections", _ROLLING, "projection", markets="each"),
    Exhibit("rolling_errors", "Backtest: the errors of forecasts, by horizon", "Across markets",
            "figures.time.backtest_errors", _ROLLING, "time history", markets="each"),
    Exhibit("rolling", "Backtest: forecasts from the past alone", "Across markets",
            "tables.time.rolling", _ROLLING, "time history", markets="each", folded=True),
    Exhibit("supply_elasticity", "The men's elasticity from supplies alone", "Across markets",
            "tables.markets.supply_elasticity", (_FROM_SUPPLIES,), "markets", markets="each"),
    Exhibit("forecasts", "Forecasts of each market from the others", "Across markets",
            "tables.markets.forecast_errors", _FORECASTS, "unordered_markets", markets="each",
            folded=True),
    Exhibit("forecast_errors", "Errors of the forecasts", "Across markets",
            "figures.markets.forecast_errors", _FORECASTS, "unordered_markets", markets="each"),
    Exhibit("decomposition", "The change between markets: supplies and surplus", "Across markets",
            "figures.markets.decomposition", _DECOMPOSITION, "markets", markets="each"),
    Exhibit("decomposition_parts", "The change between markets, by its source", "Across markets",
            "tables.markets.decomposition", _DECOMPOSITION, "markets", markets="each", folded=True),
    Exhibit("decomposition_rates", "The change in marriage rates between markets", "Across markets",
            "tables.rates.decomposition", (*_DECOMPOSITION, "frame/decomposition_rates.csv"),
            "markets", markets="each", folded=True),
    Exhibit("table3_aid_effects", "Aid effects by age", "Scenario", "tables.scenario.aid_effects",
            ("data/aid_effects.csv", "data/eligibility.csv"), "paper"),
    Exhibit("table4_supplies", "Singles, observed and counterfactual", "Scenario",
            "tables.scenario.supplies",
            (*_SUPPLIES, "data/surplus_change.csv", "data/aid_effects.csv"), "scenario",
            markets="percent"),
    Exhibit("figure09_supplies", "Singles by type, observed and counterfactual", "Scenario",
            "figures.singles.available", _SUPPLIES, "scenario types"),
    Exhibit("table5_changes", "Change in marriages", "Counterfactual",
            "tables.changes.by_group", _CHANGES, "scenario", markets="percent"),
    Exhibit("total_changes", "Change in all marriages under every model", "Counterfactual",
            "tables.changes.totals", _CHANGES, "scenario totals", markets="percent",
            folded=True),
    Exhibit("changes_over_time", "Change in marriages, period by period", "Counterfactual",
            "figures.time.changes", (*_CHANGES, "counterfactuals/frame/bounds.csv"),
            "scenario time history", markets="each"),
    Exhibit("market_changes", "Change in marriages in each market", "Counterfactual",
            "tables.changes.by_market", _CHANGES, "scenario markets", markets="each",
            folded=True),
    Exhibit("trait_changes", "Change in marriages by the scenario's traits", "Counterfactual",
            "tables.traits.by_trait", _CHANGES, "scenario types", markets="percent"),
    Exhibit("heatmap_change", "Change in marriages by type", "Counterfactual",
            "figures.heatmaps.change",
            (*_SCENARIO, "counterfactuals/{best}.csv", "counterfactuals/frame/changes/{best}.csv"),
            "scenario types"),
    _singles("figure05_singles_etu", "etu", "best ETU"),
    _singles("figure14_singles_tu", "tu", "TU"),
    _singles("figure15_singles_ntu", "ntu", "NTU"),
    _singles("singles_other", "other", "best of the other families"),
    Exhibit("rates", "Marriages per 1,000 available", "Welfare and sorting",
            "tables.rates.rates", (*_SCENARIO, "frame/measures.csv"), markets="pooled",
            folded=True),
    Exhibit("welfare", "Expected utility by group", "Welfare and sorting",
            "tables.measures.welfare", _MEASURES, markets="pooled", folded=True),
    Exhibit("welfare_by_trait", "Expected utility along each trait", "Welfare and sorting",
            "figures.measures.welfare", _MEASURES, "types", markets="pooled"),
    Exhibit("sorting", "Measures of sorting", "Welfare and sorting",
            "tables.measures.sorting", _MEASURES, "types", markets="pooled", folded=True),
    Exhibit("sorting_by_model", "Sorting under every model", "Welfare and sorting",
            "figures.measures.sorting", _MEASURES, "types", markets="pooled", folded=True),
    Exhibit("kappa_path", "The counterfactual as κ varies", "Robustness", "figures.kappa.path",
            (*_CHANGES, "counterfactuals/frame/kappa_path.csv", *_PROFILE), "scenario etu_free",
            folded=True),
    Exhibit("sensitivity", "Sensitivity to ρ, γ and δ", "Robustness",
            "tables.sensitivity.sensitivity", (*_CHANGES, "counterfactuals/frame/sensitivity.csv"),
            "paper", folded=True),
    Exhibit("paper_comparison", "The paper's printed values beside this run's", "The paper",
            "tables.comparison.comparison", (*_CHANGES, *(f"tables/{t}.csv" for t in _COMPARED)),
            "paper", resource="paper_values.csv", folded=True),
]
# fmt: on
EXHIBITS = {exhibit.name: exhibit for exhibit in _ALL}
