"""The provenance and sample flow of the paper's two studies."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from marriage.sources.provenance import SourceReport


def sample_flow(reports: Sequence[SourceReport]) -> pd.DataFrame:
    return pd.DataFrame([{"source": r.source, **row} for r in reports for row in r.flow])


def provenance(reports: Sequence[SourceReport], settings: Mapping[str, Any]) -> dict[str, Any]:
    synthetic = any(report.synthetic for report in reports)
    years = "/".join(map(str, settings["marriage_years"]))
    months = len(settings["cps_months"])
    market = (
        "Singles aged {} to {} ".format(*settings["ages"])
        + f"in {len(settings['states'])} states, averaged over {months} of the monthly CPS "
        f"samples of {settings['cps_year']}, and the marriages of {years} "
        f"(the {settings['combine_years']} over years)."
    )
    if synthetic:
        title = f"Synthetic stand-in for the United States, {years}"
        description = (
            "SYNTHETIC data: generated records in the formats of the real ones, calibrated to "
            "the paper's Tables 1 and 2 and the observed columns of its Table 4. Results on "
            f"them are not a replication. They imitate this market: {market}"
        )
    else:
        title, description = f"United States, {years}", market
    notes = [note for report in reports for note in report.notes]
    if months > 1 and not synthetic:
        notes.append(
            "The CPS interviews a household in up to four months of a year. Its records are "
            "counted as independent, which understates the sampling error of the singles."
        )
    if not any(report.source == "census" for report in reports):
        notes.append("The eligible shares come from the config key aid.rho, not from the census.")
    return {
        "title": title,
        "synthetic": synthetic,
        "description": description,
        "citations": list(dict.fromkeys(text for report in reports for text in report.citations)),
        "files": [file for report in reports for file in report.files],
        "notes": notes,
    }
