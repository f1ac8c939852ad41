"""Time matchfn beside its peers, after checking that their answers agree."""

import argparse
import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from benchmarks import equilibria, estimates, markets, table, workflow
from benchmarks.measure import BenchmarkError

BENCHMARKS = equilibria.BENCHMARKS | estimates.BENCHMARKS | markets.BENCHMARKS
BENCHMARKS |= workflow.BENCHMARKS


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "rows",
        nargs="*",
        metavar="ROW",
        help=f"any of {', '.join(BENCHMARKS)}; or all. The default is those that run no workflow",
    )
    parser.add_argument("--write", action="store_true", help="put the rows in docs/performance.md")
    parser.add_argument("--workdir", type=Path, help="keep the data and the workflow's run here")
    options = parser.parse_args()
    for name in set(options.rows) - {*BENCHMARKS, "all"}:
        parser.error(f"there is no row {name!r}: choose from {', '.join(BENCHMARKS)}")
    chosen = options.rows or set(BENCHMARKS) - set(workflow.BENCHMARKS)
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[variable] = "1"

    lines, failed = {}, []
    # A new process for each row, so that none inherits another's heap or peak memory.
    with (
        tempfile.TemporaryDirectory() as scratch,
        ProcessPoolExecutor(1, max_tasks_per_child=1) as pool,
    ):
        workdir = (options.workdir or Path(scratch)).resolve()
        for name in (name for name in BENCHMARKS if name in chosen or "all" in chosen):
            try:
                lines[name] = table.line(name, pool.submit(BENCHMARKS[name], workdir).result())
            except BenchmarkError as error:
                failed.append(f"{name} has no figure: {error}")
            print(lines.get(name) or failed[-1], file=sys.stderr, flush=True)
    print(table.render(lines))
    if options.write:
        page = table.PAGE.read_text(encoding="utf-8")
        table.PAGE.write_text(table.updated(page, lines, list(BENCHMARKS)), encoding="utf-8")
    sys.exit("\n".join(failed) or None)


if __name__ == "__main__":
    main()
