"""The paper's printed values beside this run's."""

import math
from collections.abc import Iterator

import pandas as pd

from marriage.exhibits.changes import UNIDENTIFIED, changes, group_name, marked
from marriage.exhibits.results import Results
from marriage.exhibits.table import Column, Panel, Table
from marriage.results.frame import distinct_branches, each_estimate, select
from marriage.results.views import BRANCHES
from marriage.study.traits import PEOPLE
from marriage.wording.formats import number

CLOSE = 0.05
CALIBRATED = 0.01  # the stand-in's records are a sample, so they miss their targets a little
NEAR_TWO = (1.8, 2.2)
_SEXES = {sex: people.capitalize() for sex, people in PEOPLE.items()}
# An exhibit and an item of resources/paper_values.csv; this run's value on each branch, and
# whether each is identified.
Value = tuple[tuple[str, str], tuple[float, float, bool, bool]]
_ABSENT = (math.nan, math.nan, True, True)


def comparison(results: Results) -> Table:
    printed = results.resource()
    ours = dict(_this_run(results))
    keys = zip(printed["exhibit"], printed["item"], strict=True)
    values = pd.DataFrame([ours.get(key, _ABSENT) for key in keys], dtype=float)
    data = printed[["exhibit", "item", "kind"]].assign(
        paper=printed["printed"].astype(float),
        this_run=values[0] / printed["unit"],
        this_run_mirror=values[1] / printed["unit"],
        identified=values[2].astype(bool),
        identified_mirror=values[3].astype(bool),
    )
    data["difference"] = data["this_run"] - data["paper"]
    rows = list(pd.concat([data, printed[["decimals", "slip"]]], axis=1).itertuples())
    data["verdict"] = [_verdict(row, results.synthetic) for row in rows]
    panels: dict[str, list[list[str]]] = {}
    for row, verdict in zip(rows, data["verdict"], strict=True):
        mirror = marked(number(row.this_run_mirror, row.decimals), row.identified_mirror)
        panels.setdefault(row.exhibit, []).append(
            [
                row.item,
                number(row.paper, row.decimals),
                marked(number(row.this_run, row.decimals), row.identified),
                "" if math.isnan(row.this_run_mirror) else mirror,
                number(row.difference, row.decimals, sign=True),
                verdict,
            ]
        )
    return Table(
        "The paper's printed values beside this run's",
        data,
        [
            Column("", align="left"),
            *map(Column, ("Paper", "This run", "Mirror", "Difference")),
            Column("Verdict", align="left"),
        ],
        [Panel(rows, heading) for heading, rows in panels.items()],
        [*conclusion(data, results.synthetic), *_key(data, results.synthetic)],
    )


def conclusion(data: pd.DataFrame, synthetic: bool) -> list[str]:
    """What the comparison shows, in words."""
    inputs, outputs = (data.loc[data["kind"] == kind, "verdict"] for kind in ("input", "result"))
    if synthetic:
        matched = (inputs == "by construction").sum()
        count = f"all {matched}" if matched == len(inputs) else f"{matched} of {len(inputs)}"
        return [
            f"The stand-in is calibrated to the paper's inputs, so {count} of those agree by "
            f"construction, to {CALIBRATED:.0%} or the last digit.",
            "Its results are not evidence for or against the paper's.",
        ]
    words = [
        f"Of the paper's {len(verdicts)} {name}, {verdicts.str.startswith('agrees').sum()} agree "
        f"with this run's and {verdicts.str.startswith('close').sum()} more are within {CLOSE:.0%}."
        for name, verdicts in (("inputs", inputs), ("results", outputs))
    ]
    marriages = data[data["exhibit"].str.startswith("Table 2")]
    ratio = marriages["paper"].sum() / marriages["this_run"].sum()
    if _near_two(ratio):
        cause = (
            "the sum of 1987 and 1988 where its text says the mean"
            if ratio > 1
            else "the mean of 1987 and 1988 where this run has the sum"
        )
        words.append(
            f"The paper's Table 2 has {ratio:.2f} times this run's marriages, a factor near two: "
            f"it may hold {cause}. The config key us1987.combine_years chooses between them."
        )
    return words


def _key(data: pd.DataFrame, synthetic: bool) -> list[str]:
    known = data[["identified", "identified_mirror"]].to_numpy().all()
    slips = "A slip is a printed percentage that the paper's own counts contradict."
    agrees = f"Agrees: within one unit of the last printed digit. Close: within {CLOSE:.0%}."
    return [
        "The difference is this run's fit minus the paper.",
        *([] if synthetic else [agrees]),
        slips,
        *([] if known else [f"{UNIDENTIFIED} Not identified: other values fit as well."]),
    ]


def _verdict(row: pd.Series, synthetic: bool) -> str:
    if math.isnan(row.this_run):
        return "not in this run"
    slip = "; slip in the paper" if row.slip else ""
    if synthetic and row.kind == "result":
        return "not evidence" + slip
    digit = 1.000001 * 10.0**-row.decimals
    calibrated = abs(row.difference) <= max(digit, CALIBRATED * abs(row.paper))
    if synthetic and row.kind == "input" and calibrated:
        return "by construction"
    for word, tolerance in (("agrees", digit), ("close", CLOSE * abs(row.paper))):
        for branch, value in (("", row.this_run), (" on the mirror", row.this_run_mirror)):
            if abs(value - row.paper) <= tolerance:
                return word + branch + slip
    if row.exhibit.startswith("Table 2") and _near_two(row.this_run / row.paper):
        return "factor near two"
    return "differs" + slip


def _near_two(ratio: float) -> bool:
    return ratio > 0 and NEAR_TWO[0] <= max(ratio, 1 / ratio) <= NEAR_TWO[1]


def _this_run(results: Results) -> Iterator[Value]:
    def one(exhibit: str, item: str, value: float) -> Value:
        return (exhibit, item), (value, math.nan, True, True)

    singles, exhibit = results.csv("tables/table1_singles.csv"), "Table 1: singles, millions"
    for sex, part in singles.groupby("sex"):
        yield one(exhibit, f"{_SEXES[sex]}, total", part["available"].sum())
        for row in part.itertuples():
            yield one(exhibit, f"{_SEXES[sex]}, {row.level}", row.available)
    for row in results.csv("tables/table2_marriages.csv").itertuples():
        yield one("Table 2: marriages, thousands", f"{row.husband} – {row.wife}", row.marriages)
    for row in results.csv("tables/table4_supplies.csv").itertuples():
        exhibit, who = "Table 4: singles aged 18 to 22, millions", f"{_SEXES[row.sex]}, {row.level}"
        yield one(exhibit, f"{who}, observed", row.available)
        yield one(exhibit, f"{who}, counterfactual", row.counterfactual)
        yield one(exhibit, f"{who}, change in %", row.percent)

    chosen = results.selection
    names = {chosen["best_etu"]: "best ETU", "tu": "TU", "ntu": "NTU"}
    for model in (model for model in chosen["featured"] if model in names):
        cells = select(distinct_branches(changes(results, model)), group="cell")
        for branches in each_estimate(cells):
            exhibit, couple = f"Table 5: change, {names[model]}", group_name(branches.iloc[0])
            both = branches.set_index("branch").reindex(BRANCHES)
            known = both["identified"].fillna(True)
            yield (exhibit, couple), (*both["estimate"], *known)
            yield (exhibit, f"{couple}, in %"), (*both["percent"], *known)
    if "etu_free" in chosen["models"]:
        yield one("Text", "Estimated κ", results.summary("etu_free")["kappa"])
    for model, name in (("tu", "TU"), ("ntu", "NTU")):
        if model in chosen["models"]:
            yield one("Text", f"Parameters, {name}", results.summary(model)["parameters"])
