"""Work out a study's counterfactual supplies, and its factor t on the matching function."""

from typing import TYPE_CHECKING

from marriage.counterfactuals.scenario import aid_scenario, configured_scenario
from marriage.runtime.job import job
from marriage.storage.files import read_csv, read_json, write_csv, write_json
from marriage.study.tables import read_market

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log:
    market = read_market(snakemake.input)
    if effects := snakemake.input.get("effects"):
        scenario = aid_scenario(market, read_csv(effects))
    else:
        given = read_json(snakemake.input.given) if snakemake.input.get("given") else None
        key = f"studies.{snakemake.wildcards.study}.scenario"
        scenario = configured_scenario(market, snakemake.params.scenario, given, key)

    singles = market.singles.copy()
    singles.insert(singles.columns.get_loc("available") + 1, "counterfactual", scenario.supplies)
    write_csv(singles, snakemake.output.singles)
    write_csv(market.cells.assign(t=scenario.t), snakemake.output.surplus_change)
    write_json({"description": scenario.description}, snakemake.output.scenario)
    log.info("Scenario: %s.", scenario.description or "none")
