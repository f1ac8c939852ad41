"""Tables 6 and 7: the measured runs beside the paper's."""

from pathlib import Path

import pandas as pd

from marriage.exhibits.table import Column, Panel, Table
from marriage.wording.formats import brief, number

_METHODS = {
    "ipfp": "IPFP",
    "parallel_ipfp": "Parallel IPFP",
    "newton": "Newton",
    "nested": "Nested",
    "mpec": "MPEC",
}
_HEADINGS = {"iterations": "Iterations", "seconds": "Seconds", "percent_failed": "% failed"}
_MACHINES = "The paper's times are from another machine and other code."


def solver_table(runs: pd.DataFrame, paper: str | Path, grid: str) -> Table:
    threads = runs["threads"].max()
    notes = [
        f"Of {len(runs)} solutions, {runs['failed'].sum()} failed to meet every margin to 10⁻⁹.",
        f"Threads of parallel IPFP: {threads} here, 4 in the paper.",
        "An iteration of IPFP clears both sides once. The solvers stop when the margins hold to "
        "10⁻¹⁰; the paper stops on the step, at a tolerance that it does not give.",
    ]
    return _table("IPFP and Newton's method", runs, paper, grid, ["iterations", "seconds"], notes)


def estimator_table(runs: pd.DataFrame, paper: str | Path, grid: str) -> Table:
    notes = [
        "The data are the exact equilibrium. A fit fails unless it converges to within 10⁻⁴ of the "
        "true α and γ, or of their mirror image where that gives the same couples.",
        f"The largest error was {brief(runs['error'].max(), 2)}.",
        "Each fit starts at α = γ = 0. Its iterations and time include a search from its mirror.",
    ]
    return _table("Nested and MPEC estimation", runs, paper, grid, list(_HEADINGS), notes)


def _table(
    title: str, runs: pd.DataFrame, paper: str | Path, grid: str, shown: list[str], notes: list[str]
) -> Table:
    means = runs.groupby(["size", "method"], sort=False).agg(
        replications=("failed", "size"),
        threads=("threads", "max"),
        iterations=("iterations", "mean"),
        seconds=("seconds", "mean"),
        cpu_seconds=("cpu_seconds", "mean"),
        percent_failed=("failed", lambda failed: 100 * failed.mean()),
        largest_error=("error", "max"),
    )
    printed = pd.read_csv(paper, comment="#", index_col=["size", "method"])
    data = means.join(printed.add_prefix("paper_")).reset_index().assign(grid=grid)
    methods = list(runs["method"].unique())
    panels = [
        Panel(_rows(data, methods, shown, prefix), heading)
        for prefix, heading in (("", "Measured here"), ("paper_", "In the paper"))
    ]
    count = f"Means over {data['replications'].max()} simulated markets of each size"
    if grid == "reduced":
        title += " (reduced grid)"
        count += "; set experiments.grid to paper for the paper's sizes and 50 markets"
    columns = [Column(_HEADINGS[key], _METHODS[method]) for method in methods for key in shown]
    design = "ETU with κ = 1, and 1.5 types of women for each type of men."
    notes = [design, f"{count}.", *notes, _MACHINES]
    return Table(title, data, [Column("Types of men"), *columns], panels, notes)


def _rows(data: pd.DataFrame, methods: list[str], shown: list[str], prefix: str) -> list[list[str]]:
    def text(key: str, value: float) -> str:
        if key == "percent_failed":
            return brief(value)
        return number(value, 4 if key == "seconds" and not prefix else 2)

    cells = data.set_index(["size", "method"])
    return [
        [number(size)]
        + [text(key, cells[prefix + key][size, method]) for method in methods for key in shown]
        for size in data["size"].unique()
    ]
