"""Work out a study's counterfactual supplies, and its factor t on the matching function."""

from typing import TYPE_CHECKING

from marriage.counterfactuals.scenario import aid_scenario, configured_scenario, touched_markets
from marriage.counterfactuals.supplies import matrix_table
from marriage.runtime.job import job
from marriage.storage.files import read_csv, read_json, write_csv, write_json
from marriage.study.tables import StudyTables

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log:
    files = snakemake.input
    tables = StudyTables.read(files.available, files.marriages, files.traits, files.time)
    if effects := files.get("effects"):
        scenario = aid_scenario(tables, read_csv(effects))
    else:
        given = read_json(files.given) if files.get("given") else None
        key, setting = snakemake.params.scenario
        scenario = configured_scenario(tables, setting, given, key)

    singles = tables.singles.copy()
    singles.insert(singles.columns.get_loc("available") + 1, "counterfactual", scenario.supplies)
    write_csv(singles, snakemake.output.singles)
    write_csv(matrix_table(scenario.matrix), snakemake.output.supply_map)
    write_csv(tables.cells.assign(t=scenario.t), snakemake.output.surplus_change)
    t = dict(zip(tables.names, tables.by_pair(scenario.t), strict=True))
    period = tables.latest_period(touched_markets(tables.split(singles), t))
    write_json({"description": scenario.description, "period": period}, snakemake.output.scenario)
    log.info("Scenario: %s.", scenario.description or "none")
