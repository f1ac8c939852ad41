"""The tables' numbers, against sums taken straight from the result files."""

import pandas as pd
import pytest

from exhibits.made_up import AGE, Study
from exhibits.pdflatex import compile_tables, needs_latex
from marriage.exhibits.results import Results
from marriage.exhibits.tables.comparison import comparison
from runner import ROOT

COUPLE = ["husband_education", "wife_education"]


def printed(table):
    return [row for panel in table.panels for row in panel.rows]


def assert_same(table, keys, column, expected):
    assert table.set_index(keys)[column].to_dict() == pytest.approx(expected.to_dict(), rel=1e-12)


def test_table_1_sums_singles_by_education(paper):
    sums = paper.read("data/available.csv").groupby(["sex", "education"])["available"].sum()
    table = paper.read("tables/table1_singles.csv")
    assert_same(table, ["sex", "level"], "available", sums)
    assert_same(
        table, ["sex", "level"], "percent", 100 * sums / sums.groupby("sex").transform("sum")
    )
    assert printed(paper.made["table1_singles"])[1][:2] == [
        "Col",
        f"{sums['male', 'Col'] / 1e6:.2f}",
    ]


def test_table_2_has_husbands_in_rows(paper):
    sums = paper.read("data/marriages.csv").groupby(COUPLE)["marriages"].sum()
    assert_same(paper.read("tables/table2_marriages.csv"), ["husband", "wife"], "marriages", sums)
    assert printed(paper.made["table2_marriages"])[0][3] == f"{sums['HS', 'GS'] / 1e3:.2f}"


def test_a_numeric_trait_is_tabulated_in_bands(tmp_path):
    study = Study(tmp_path, (AGE,), ("tu",))
    table = study.make("table2_marriages").data.set_index(["husband", "wife"])["marriages"]
    cells = study.read("data/marriages.csv").query("20 <= husband_age < 25 and wife_age < 20")
    assert table["20–24", "16–19"] == pytest.approx(cells["marriages"].sum())
    assert table.sum() == pytest.approx(study.married.sum())


def test_table_3_prints_formulas_and_values(paper):
    share = 100 * 0.12 * (0.243 + 0.161)
    assert printed(paper.made["table3_aid_effects"])[1] == [
        "15",
        "19",
        "ρ₁₈·γ + ρ₁₉·δ",
        f"{share:.2f}%",
    ]


def test_table_4_is_of_ages_18_to_22(paper):
    sums = (
        paper.read("data/singles.csv").query("18 <= age <= 22").groupby(["sex", "education"]).sum()
    )
    table = paper.read("tables/table4_supplies.csv")
    assert_same(table, ["sex", "level"], "counterfactual", sums["counterfactual"])
    change = 100 * (sums["counterfactual"] - sums["available"]) / sums["available"]
    assert_same(table, ["sex", "level"], "percent", change)


@pytest.mark.parametrize("model", ["etu_100", "tu", "ntu", "parameter_free"])
def test_table_5_divides_by_each_cells_own_count(paper, model):
    sums = paper.read(f"counterfactuals/{model}.csv").groupby(COUPLE).sum()
    change = sums["counterfactual"] - sums["fitted"]
    table = paper.read("tables/table5_changes.csv").query("model == @model")
    cells = table.query("group == 'cell'")
    assert_same(cells, ["husband", "wife"], "change", change)
    assert_same(cells, ["husband", "wife"], "percent", 100 * change / sums["fitted"])
    assert table.query("group == 'total'")["change"].item() == pytest.approx(change.sum())


def test_table_5_prints_both_branches_and_their_intervals(paper):
    total = paper.read("counterfactuals/changes/etu_100.csv").query("group == 'total'").iloc[0]
    table = paper.made["table5_changes"]
    row = [cell.replace("−", "-") for cell in table.panels[0].rows[-1]]
    assert row[1:3] == [f"{total['change']:+,.0f}", f"{total['change_mirror']:+,.0f}"]
    assert row[5:7] == [
        f"[{total['lower' + b]:,.0f}, {total['upper' + b]:,.0f}]" for b in ("", "_mirror")
    ]
    ends = table.data.query("model == 'etu_100'").iloc[-1][["range_low", "range_high"]]
    assert ends.to_list() == pytest.approx(sorted(total[["change", "change_mirror"]]))
    assert "No standard errors for NTU. The likelihood has kinks." in table.notes


def test_selection_follows_the_bic_and_counts_identified_parameters(paper):
    table = paper.read("tables/model_selection.csv").set_index("model")
    assert table.query("best").index.to_list() == ["etu_100"]
    assert table.loc["tu", ["bic_above_best", "aic_above_best"]].to_list() == [250_000, 250_002]
    assert printed(paper.made["model_selection"])[0][:3] == ["NTU", "368", "350"]


def test_the_fit_table_sums_fitted_marriages(paper):
    sums = paper.read("fits/symmetric/tu/cells.csv").groupby(COUPLE)["fitted"].sum()
    table = paper.read("tables/model_fit.csv").query("model == 'tu'")
    assert_same(table, ["husband", "wife"], "fitted", sums)


def test_the_coefficients_stand_side_by_side_above_their_standard_errors(paper):
    table = paper.made["coefficients"]
    rows, heads = printed(table), [(column.group, column.heading) for column in table.columns]
    labels = [row[0] for row in rows]

    def cells(label, head):
        return [row[heads.index(head)] for row in rows[labels.index(label) :][:2]]

    for model, head, name in [
        ("tu", ("TU", "Φ"), "phi[wife_education=GS]"),
        ("etu_10", ("ETU (κ = 10)", "γ"), "gamma[age_gap=1]"),
        ("etu_free", ("ETU (κ free)", "α"), "kappa"),
    ]:
        row = paper.read(f"fits/symmetric/{model}/coefficients.csv").set_index("name").loc[name]
        expected = [f"{row.estimate:.3f}".replace("-", "−"), f"({row.se:.3f})"]
        assert cells(row.column.replace("kappa", "κ"), head) == expected
    assert cells("κ", ("TU", "Φ")) == ["", ""] and cells("constant", ("NTU", "α"))[1] == ""
    assert cells("age_gap=2", ("TU", "Φ")) == ["infinite", ""]
    assert cells("husband_age", ("TU", "Φ")) == ["24", "24"]
    loglik = paper.results().summary("etu_free")["loglik"]
    assert rows[labels.index("Log-likelihood")][-1] == f"−{-loglik:,.1f}"
    notes = " ".join(table.notes)
    for words in ("infinite: no finite", "bootstrap for NTU", "A mirror", "Independent households"):
        assert words in notes
    files = [paper.read(f"fits/symmetric/{model}/coefficients.csv") for model in paper.models]
    saved = paper.read("tables/coefficients.csv")
    assert saved[list(files[0])].equals(pd.concat(files, ignore_index=True))


@needs_latex
def test_the_coefficients_of_many_models_and_terms_keep_to_one_page(tmp_path):
    models = ("ntu", "etu_10", "etu_100", "csw", "dagsvik", "heteroskedastic", "dynamic", "tu")
    study = Study(tmp_path, (AGE,), models, synthetic=True)
    for file in tmp_path.glob("fits/symmetric/*/coefficients.csv"):
        rows = pd.read_csv(file)
        rows.assign(term=rows["column"], column=rows["column"] * 9).to_csv(file, index=False)
    table = study.make("coefficients")
    assert table.data["model"].nunique() == 8 and len(table.columns) == 1 + 9
    assert "(1) NTU; (2)" in table.notes[1] and "also has ETU (κ = 10)." in " ".join(table.notes)
    tex = tmp_path / "tables/coefficients.tex"
    log = compile_tables([tex], tmp_path, "booktabs,graphicx")
    assert "Overfull" not in log and "Float too large" not in log
    assert "(continued)" not in tex.read_text()


def test_sensitivity_prints_each_factor_under_the_base(paper):
    base = (
        paper.read("counterfactuals/changes/etu_100.csv").query("group == 'total'")["change"].item()
    )
    rows = paper.made["sensitivity"].panels[0].rows
    shown = {row[0]: float(row[1].replace("−", "-").replace(",", "")) for row in rows}
    assert [shown["As in Table 5"], shown["γ × 1.5"]] == pytest.approx([base, 1.5 * base], abs=0.5)


def test_scenarios_stand_side_by_side_and_a_tie_spans_both_branches(paper):
    table = paper.made["scenarios"]
    assert [column.heading for column in table.columns[2:]] == ["main", "half"]
    lower = -0.2 * paper.married.sum()
    bounds = [cell.replace("−", "-").split(" to ")[0] for cell in table.panels[0].rows[0][2:]]
    assert bounds == [f"{lower:,.0f}", f"{lower / 2:,.0f}"]
    wanted = "analysis == 'rates' and model == 'etu_100' and outcome == 'change' and level == 'All'"
    both = paper.read("frame/measures.csv").query(f"{wanted} and sex == 'male'")["estimate"]
    assert table.panels[1].rows[0][2].startswith(f"{both.min():+.3f} to {both.max():+.3f} [")


def test_every_synthetic_table_says_so_in_each_file(paper, awkward):
    for path in (paper.folder / "tables").iterdir():
        assert "synthetic" in path.read_text(), path
    assert not any(
        "synthetic" in path.read_text() for path in (awkward.folder / "tables").iterdir()
    )


@needs_latex
def test_every_table_compiles_and_fits_the_page(paper, awkward, tmp_path):
    files = [path for study in (paper, awkward) for path in study.folder.glob("tables/*.tex")]
    assert len(files) > 15
    compile_tables(files, tmp_path)
    log = compile_tables(files, tmp_path, "booktabs,graphicx")
    assert "Overfull" not in log and "Float too large" not in log


def compare(paper, synthetic, marriages):
    """The comparison for a run whose Table 2 is `marriages` times the paper's."""
    results = Results(paper.folder.rglob("*.*"), [ROOT / "resources" / "paper_values.csv"])
    results.json("data/provenance.json")["synthetic"] = synthetic
    thousands = [573.96, 167.71, 11.35, 153.47, 303.81, 34.10, 14.40, 53.21, 40.39]
    results.csv("tables/table2_marriages.csv")["marriages"] = (
        pd.Series(thousands) * 1000 * marriages
    )
    first = "analysis == 'changes' and model == 'etu_100' and husband == wife == 'HS'"
    rows = results.frame.query(f"{first} and scenario == 'main'").index
    results.frame.loc[rows, "estimate"] = [-9000, -17150.8]
    table = comparison(results)
    return table.data.groupby("exhibit")["verdict"].apply(list), " ".join(table.notes)


@pytest.mark.parametrize(
    ("marriages", "verdict"),
    [(1, "agrees"), (1.03, "close"), (0.5, "factor near two"), (0.7, "differs")],
)
def test_real_data_is_judged_against_the_paper(paper, marriages, verdict):
    verdicts, notes = compare(paper, False, marriages)
    assert set(verdicts["Table 2: marriages, thousands"]) == {verdict}
    assert ("a factor near two" in notes) == (marriages == 0.5)
    assert verdicts["Table 5: change, best ETU"][0] == "agrees on the mirror"


def test_the_stand_in_is_never_offered_as_evidence(paper):
    verdicts, notes = compare(paper, True, 1.003)
    assert set(verdicts["Table 2: marriages, thousands"]) == {"by construction"}
    assert all(
        verdict.startswith("not evidence") for verdict in verdicts["Table 5: change, best ETU"]
    )
    assert "not evidence" in notes
    assert set(compare(paper, True, 0.7)[0]["Table 2: marriages, thousands"]) == {"differs"}
