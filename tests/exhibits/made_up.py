"""Made-up results that follow docs/results.md, so that exhibits are tested without fitting."""

import shutil
from dataclasses import asdict, dataclass, field
from pathlib import Path

import numpy as np
import pandas as pd

from marriage.conclusions.layers import conclude, layer_rows
from marriage.counterfactuals.changes import change_frame
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.measures import people_groups
from marriage.counterfactuals.policy import Policy
from marriage.exhibits import inputs
from marriage.exhibits.branches import branches_tie, has_mirror
from marriage.exhibits.catalogue import EXHIBITS, exhibits_of
from marriage.exhibits.figures.drawing import draw
from marriage.exhibits.measures import SORTING_NAMES
from marriage.exhibits.report.page import render
from marriage.exhibits.results import Results
from marriage.exhibits.tables.writing import tabulate
from marriage.fitting.selection import select
from marriage.results import views
from marriage.results.frame import long_frame, read_frame
from marriage.results.frame import select as rows_of
from marriage.storage.files import write_csv, write_json
from marriage.study.aid import aid_effects, shift_matrix
from marriage.study.tables import StudyTables, pair_types
from marriage.study.traits import Outline, Trait
from matchfn.inference.criteria import scaled_criteria
from runner import ROOT

LAYOUT = ROOT / "workflow" / "report"
AGE = Trait("age", "numeric", tuple(range(16, 41)))
EDUCATION = Trait("education", "ordered", ("HS", "Col", "GS"))
AWKWARD = Trait(
    "r&d_<b>", "unordered", ("R&D_50%", "<b>", "$x$", "=1+1", "Liège", "Москва", "東京")
)
BICS = {"ntu": 900.0, "etu_10": 2.0, "etu_100": 0.0, "tu": 250_000.0, "etu_free": 14.0}
KAPPAS = {"ntu": 0.0, "etu_10": 10.0, "etu_100": 100.0, "etu_free": 170.0}
MIRROR = {"kappa": 100.0, "men_elasticity": 0.3, "converged": True, "distinct": True, "gap_se": 0.0}
# Three starts agree at κ = 0.1, above the fit's own log-likelihood, and a neighbour then gains 7.
STARTS = pd.DataFrame(
    [
        *((1, "independent", 0.1, gain) for gain in [50, 50.2, 49.9, 20]),
        (1, "local", 0.1, 50.1),
        (1, "final", 0.0, -7),
        (2, "continuation", 0.01, 3),
        (2, "final", 0.0, 0),
    ],
    columns=["round", "role", "kappa", "loglik"],
)


def every_type(traits):
    levels, names = [trait.levels for trait in traits], [trait.name for trait in traits]
    return pd.MultiIndex.from_product(levels, names=names).to_frame(index=False)


def remarks(summary):
    verdict = "indistinguishable" if branches_tie(summary) else "fits worse"
    return {"converged": summary["converged"], "mirror": verdict if has_mirror(summary) else "none"}


@dataclass
class Study:
    """`summaries` and `interval` override keys of the fits' and of kappa_interval.json.

    The `unidentified` models have no change that the data determine, and `undefined` is why there
    is no parameter-free result.
    """

    folder: Path
    traits: tuple = (AGE, EDUCATION)
    models: tuple = tuple(BICS)
    scenario: bool = True
    named: tuple = ()
    aid: bool = False
    synthetic: bool = False
    men: pd.DataFrame | None = None
    women: pd.DataFrame | None = None
    scale: float = 1e5
    summaries: dict = field(default_factory=dict)
    interval: dict = field(default_factory=dict)
    unidentified: tuple = ()
    undefined: str | None = None
    checks: tuple = ()
    dispersion_source: str = "weights"

    def __post_init__(self):
        self.random = np.random.default_rng(7)
        self.outline = Outline(self.traits, self.scenario, self.aid, named_scenarios=self.named)
        self._write_data()
        fits = {model: self._write_fit(model, "symmetric") for model in self.models}
        self.selection = select(fits)
        write_json(self.selection, self.folder / "fits/selection.json")
        for model in self.selection["asymmetric"]:
            self._write_fit(model, "asymmetric")
        self._write_counterfactuals(fits)
        self._write_conclusion(fits)
        self._write_measures(fits)
        for name in self.named:
            self._write_named_scenario(name)
        source = {"source": self.dispersion_source}
        self._write("fits/design.json", {"description": "Independent households."} | source)
        self._write("checks.json", list(self.checks))

    @property
    def exhibits(self):
        return exhibits_of(self.outline, self.models)

    def read(self, name):
        return pd.read_csv(self.folder / name)

    def make(self, name):
        """Write an exhibit from the files that its rule declares, and return it."""
        exhibit = EXHIBITS[name]
        files = inputs.exhibit_inputs(exhibit, self.outline, self.models, lambda: self.selection)
        resource = [ROOT / "resources" / exhibit.resource] if exhibit.resource else []
        results = Results([self.folder / file for file in files], resource)
        outputs = [self.folder / file for file in exhibit.files]
        if exhibit.folder == "tables":
            return tabulate(results, exhibit, *outputs)
        return draw(results, exhibit, *outputs)

    def results(self):
        """As the report reads them."""
        files = inputs.report_inputs(self.outline, self.models)
        files += inputs.asymmetric_inputs(self.outline, self.models, lambda: self.selection)
        return Results([self.folder / file for file in files])

    def make_all(self):
        self.made = {exhibit.name: self.make(exhibit.name) for exhibit in self.exhibits}
        page = render(self.results(), LAYOUT)
        (self.folder / "report.html").write_text(page, encoding="utf-8")
        return self

    def _write(self, name, content):
        (write_json if name.endswith(".json") else write_csv)(content, self.folder / name)

    def _near(self, values, spread=0.1):
        return np.asarray(values) * np.exp(self.random.normal(0, spread, len(values)))

    def _write_data(self):
        sides = [every_type(self.traits) if t is None else t for t in (self.men, self.women)]
        types = pd.concat([sides[0].assign(sex="male"), sides[1].assign(sex="female")])
        self.types = types[["sex", *(t.name for t in self.traits)]].reset_index(drop=True)
        self.cells = pair_types(self.types, self.traits)
        self.available = self._near(np.full(len(types), self.scale), 0.5)
        after = self.available * np.where(np.arange(len(types)) < len(sides[0]) / 2, 0.9, 1)
        effects = aid_effects(0.12, 0.243, 0.161)
        if self.aid:
            parts = zip(sides, np.split(self.available, [len(sides[0])]), strict=True)
            after = np.concatenate([shift_matrix(side, effects) @ counts for side, counts in parts])
        self.married = self._near(np.full(len(self.cells), self.scale / len(types) / 5), 1)
        self.married[1::7] = 0
        available = self.types.assign(available=self.available)
        self.tables = StudyTables(self.traits, available, self.cells.assign(marriages=self.married))
        singles = available.assign(counterfactual=after)
        self.policy = Policy.of(self.tables, singles, np.ones(len(self.cells)))
        flow = dict.fromkeys(
            ["records_dropped", "weight_dropped", "records_left", "weight_left"], 9
        )
        for name, content in {
            "available.csv": available,
            "singles.csv": singles,
            "marriages.csv": self.cells.assign(marriages=self.married),
            "surplus_change.csv": self.cells.assign(t=1.0),
            "traits.json": [asdict(trait) for trait in self.traits],
            "scenario.json": {"description": "Fewer <i>men</i> & 5%" if self.scenario else None},
            "aid_effects.csv": effects,
            "eligibility.csv": pd.DataFrame({"age": range(18, 22), "rho": 0.12}),
            "sample_flow.csv": pd.DataFrame([{"source": "CPS", "step": "Read"} | flow]),
            "provenance.json": {
                "title": "A <b>made-up</b> market",
                "synthetic": self.synthetic,
                "description": "Random numbers.",
                "citations": ["None."],
                "files": [{"name": "a.csv", "bytes": 1, "sha256": "0" * 64}],
                "notes": ["For tests."],
            },
        }.items():
            self._write(f"data/{name}", content)

    def _write_fit(self, model, specification):
        bic = 2e8 + BICS.get(model, 5000.0)
        mirror = MIRROR | {"loglik": -bic / 2, "likelihood_ratio": 0.0, "indistinguishable": True}
        mirror["kappa"] = KAPPAS.get(model)
        summary = {
            **{"loglik": -bic / 2, "deviance": bic - 1.9e8, "parameters": 368, "identified": 350},
            **{"aic": bic - 16 * (model == "etu_free"), "bic": bic, "sample_size": 2e7},
            **{"kappa": KAPPAS.get(model), "kappa_bound": None, "men_elasticity": 0.7},
            **{"converged": True, "message": "converged", "margin_error": 3e-13},
            "unidentified": {"infinite": ["alpha: gap <59>"], "flat": [], "collinear": []},
            "sampling": {"kind": "size", "description": "Independent households."},
            "no_se_reason": "The likelihood has kinks." if model == "ntu" else None,
            "pearson": {"dispersion": 12.0, "degrees_of_freedom": 900},
            "maxima": [],
            "mirror": mirror if model in KAPPAS else None,
        } | self.summaries.get(model, {})
        scaled = scaled_criteria(summary["loglik"], 0, 10.0, 2e6)
        summary = scaled | {f"scaled_{key}": summary[key] / 10 for key in ("aic", "bic")} | summary
        fitted = self._near(self.married)
        utility = np.where(fitted > 0, self.random.normal(-12, 2, len(fitted)), -np.inf)
        for name, content in {
            "summary.json": summary,
            "coefficients.csv": self._coefficients(model),
            "cells.csv": self.cells.assign(fitted=fitted, joint_utility=utility),
            "starts.csv": STARTS.assign(loglik=summary["loglik"] + STARTS["loglik"]),
        }.items():
            self._write(f"fits/{specification}/{model}/{name}", content)
        return summary

    def _coefficients(self, model):
        """A constant, and for each trait the effects of its levels and of the gaps."""
        columns = [("constant", "constant", None, None)]
        for trait in self.traits:
            for side in ("husband", "wife", None):
                term = f"{side}_{trait.name}" if side else f"{trait.name}_gap"
                levels = trait.levels[1:] if side else range(1, len(trait.levels))
                columns += [(f"{term}={level}", term, trait.name, side) for level in levels]
        surpluses = pd.Series(["alpha", "gamma"] if model in KAPPAS else ["phi"], name="surplus")
        described = pd.DataFrame(columns, columns=["column", "term", "trait", "side"])
        table = surpluses.to_frame().merge(described, how="cross")
        table["name"] = table["surplus"] + "[" + table["column"] + "]"
        if model == "etu_free":
            table.loc[len(table), ["name", "column", "term"]] = "kappa"
        known = ~table["column"].str.endswith("_gap=2")
        return table.assign(
            estimate=np.where(known, 10 * np.sin(table.index + len(model)), np.nan),
            se=np.where(known & (model != "ntu"), 0.01 * (table.index + 1), np.nan),
            status=np.where(known, "estimated", "infinite"),
        )

    def _outcomes(self, keys, fitted):
        after = {"counterfactual": self._near(0.95 * fitted, 0.2), "fitted_mirror": fitted}
        return keys.assign(fitted=fitted, counterfactual_mirror=self._near(0.9 * fitted), **after)

    def _changes(self, groups, outcomes, model, summary):
        """The frame's rows for these outcomes by couple."""
        known, parts = model not in self.unidentified, []
        for branch in views.BRANCHES if summary["mirror"] else ["best"]:
            before, after = (
                groups.sums(self.tables.by_pair(outcomes[views.column(name, branch)])[0])
                for name in ("fitted", "counterfactual")
            )
            parts.append(
                groups.keys.assign(branch=branch, baseline=before, estimate=after - before)
            )
        rows = pd.concat(parts).eval("percent = 100 * estimate / baseline")
        spread = 0.02 if known and model not in ("ntu", "parameter_free") else np.nan
        rows = rows.assign(se=abs(rows["estimate"]) * spread, identified=known)
        rows = rows.eval("lower = estimate - 2 * se\nupper = estimate + 2 * se")
        return change_frame(
            self.policy, [rows], analysis="changes", model=model, **remarks(summary)
        )

    def _write_conclusion(self, summaries):
        answers = []
        for model in self.models:
            row = self.read(f"counterfactuals/changes/{model}.csv").iloc[0]
            for branch, suffix in {"best": "", "mirror": "_mirror"}.items():
                if fit := summaries[model]["mirror"] if suffix else summaries[model]:
                    answers.append(
                        {"model": model, "label": model, "maximum": 1, "branch": branch}
                        | {key: fit[key] for key in ("loglik", "men_elasticity", "converged")}
                        | {key: row[key + suffix] for key in views.CHANGE}
                        | {"interval": "delta" if row["se"] > 0 else None}
                        | {"kappa": summaries[model]["kappa"]}
                        | {"unanchored_change": 0.9 * row["change" + suffix]}
                        | {"rejected": model not in self.selection["not_rejected"]}
                    )
        path = rows_of(self.parameter_free, analysis="elasticity_path")
        common = views.elasticity_path(self.tables, path).dropna()
        common = common.eval("lower = 1.01 * change\nupper = 0.99 * change").assign(group=0)
        groups = Groups.of_table5(self.tables)
        observed = groups.keys.assign(baseline=groups.sums(self.tables.matrix()))
        ends = [
            observed.eval(f"estimate = {share} * baseline").assign(outcome=f"{end}_change")
            for end, share in {"least": -0.2, "greatest": 0.01}.items()
        ]
        bounds = change_frame(self.policy, ends, analysis="bounds").eval(
            "lower = estimate\nupper = estimate"
        )
        self._write("counterfactuals/frame/bounds.csv", bounds)
        selected = next(a for a in answers if a["model"] == self.selection["best"])
        layers = selected | {"mirror": None}, answers, common, long_frame([bounds, path])
        conclusion = conclude(*layers, summaries=summaries)
        self._write("counterfactuals/conclusion.json", conclusion)
        self._write("counterfactuals/frame/conclusion.csv", layer_rows(self.policy, conclusion))

    def _write_measures(self, summaries):
        outcomes = {"fitted": 0.5} | (
            {"counterfactual": 0.6, "change": 0.1} if self.scenario else {}
        )
        names = [[t.name for t in self.traits if len(t.levels) > 1], SORTING_NAMES]
        measures = pd.MultiIndex.from_product(names, names=["trait", "measure"])
        files = {
            "welfare": (people_groups(self.tables)[0], outcomes),
            "rates": (people_groups(self.tables)[0], {"observed": 0.5} | outcomes),
            "sorting": (measures.to_frame(index=False), {"observed": 0.5} | outcomes),
        }
        fits = [
            (m, b)
            for m in self.models
            for b in ["best", "mirror"][: 1 + bool(summaries[m]["mirror"])]
        ]
        parts = []
        for name, (keys, levels) in files.items():
            rows = pd.DataFrame(fits, columns=["model", "branch"]).merge(keys, how="cross")
            rows = rows.merge(pd.Series(list(levels), name="outcome"), how="cross")
            rows["estimate"] = self._near(rows["outcome"].map(levels).astype(float))
            rows["identified"] = ~rows["model"].isin(self.unidentified)
            rows["se"] = np.where(rows["identified"] & (rows["model"] != "ntu"), 0.01, np.nan)
            rows = rows.eval("lower = estimate - 2 * se\nupper = estimate + 2 * se")
            rows["scenario"] = rows["outcome"].map({"counterfactual": "main", "change": "main"})
            parts.append(rows.assign(analysis=name))
        about = pd.DataFrame({model: remarks(each) for model, each in summaries.items()}).T
        self._write("frame/measures.csv", long_frame(p.join(about, on="model") for p in parts))

    def _write_named_scenario(self, name):
        """The main scenario's results, with half its estimates."""
        shutil.copytree(self.folder / "counterfactuals", self.folder / "scenarios" / name)
        self._write(f"scenarios/{name}/data/scenario.json", {"description": "Half of <it>"})
        shutil.copy(self.folder / "frame/measures.csv", self.folder / f"scenarios/{name}/frame")
        for path in self.folder.glob(f"scenarios/{name}/frame/**/*.csv"):
            rows = rows_of(read_frame([path]), scenario="main").assign(scenario=name)
            rows[["estimate", "lower", "upper"]] /= 2
            write_csv(rows, path)

    def _write_counterfactuals(self, summaries):
        varied = []
        for model, summary in summaries.items():
            outcomes = self._outcomes(self.cells, self.married)
            rows = self._changes(Groups.of_every_trait(self.tables), outcomes, model, summary)
            self._write(f"counterfactuals/{model}.csv", outcomes)
            self._write(f"counterfactuals/frame/changes/{model}.csv", rows)
            self._write(f"counterfactuals/changes/{model}.csv", views.changes(self.tables, rows))
            self._write(
                f"counterfactuals/singles/{model}.csv", self._outcomes(self.types, self.available)
            )
            table5 = views.table5_rows(self.tables, rows).drop(columns=["identified", "mirror"])
            varied += [
                table5.assign(parameter=name, value=factor, estimate=table5["estimate"] * factor)
                for name in ("rho", "gamma", "delta")
                for factor in (0.5, 1.5)
            ]
        self._write(
            "counterfactuals/frame/sensitivity.csv", long_frame(varied, analysis="sensitivity")
        )
        self._write_parameter_free()
        self._write_kappa(rows_of(self.parameter_free, analysis="changes"))

    def _write_parameter_free(self):
        outcomes = self._outcomes(self.cells, self.married)
        outcomes["counterfactual"] *= np.nan if self.undefined else 1
        self._write("counterfactuals/parameter_free.csv", outcomes)
        summary = {"mirror": None, "converged": True}
        rows = self._changes(Groups.of_table5(self.tables), outcomes, "parameter_free", summary)
        path = pd.DataFrame({"value": [0, 0.5, 1], "baseline": self.married.sum()})
        path["estimate"] = np.nan if self.undefined else -0.1 * path.eval("value * baseline")
        parts = [rows.assign(note=self.undefined), path.assign(analysis="elasticity_path")]
        self.parameter_free = long_frame(parts)
        self._write("counterfactuals/frame/parameter_free.csv", self.parameter_free)

    def _write_kappa(self, groups):
        profile = every_type(
            [
                Trait("kappa", "numeric", [0, *np.logspace(-4, 4, 9)]),
                Trait("branch", "unordered", ("best", "mirror")),
            ]
        )
        ratio = self._near(30 * np.log10((profile["kappa"] + 1e-5) / 170) ** 2)
        self._write(
            "fits/symmetric/kappa_profile.csv",
            profile.assign(likelihood_ratio=ratio, converged=ratio < 1000),
        )
        points = profile.rename(columns={"kappa": "value"})
        path = points.merge(groups.drop(columns=["value", "branch"]), how="cross")
        path = long_frame([path], analysis="kappa_path", estimate=self._near(path["estimate"]))
        self._write("counterfactuals/frame/kappa_path.csv", path)
        self._write("counterfactuals/kappa_path.csv", views.kappa_path(self.tables, path))
        interval = {
            "estimate": 170,
            "lower": 75,
            "upper": 390,
            "level": 0.95,
            "critical_value": 3.84,
        }
        interval |= {
            "bound": None,
            "open_below": False,
            "open_above": False,
            "statement": "κ is 170.",
        }
        self._write("fits/symmetric/kappa_interval.json", interval | self.interval)
