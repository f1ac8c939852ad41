"""All of the stand-in's raw files, under the names that the services give theirs."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from marriage.sources.locations import marriage_name, stand_in_extract
from marriage.sources.synthetic.certificates import write_certificates
from marriage.sources.synthetic.households import write_households
from marriage.sources.synthetic.monthly_survey import write_survey


def write_stand_in(
    folder: Path, seed: int, scale: float, cps_year: int, marriage_years: Sequence[int]
) -> None:
    """`scale` multiplies the population and every file's records. Each file has its own stream."""
    folder.mkdir(parents=True, exist_ok=True)
    cps, usa = (stand_in_extract(str(folder), collection) for collection in ("cps", "usa"))
    rng = np.random.default_rng([seed, 0, cps_year])
    write_survey(Path(cps.codebook), Path(cps.data), cps_year, scale, rng)
    write_households(Path(usa.codebook), Path(usa.data), scale, np.random.default_rng([seed, 1]))
    for year in marriage_years:
        rng = np.random.default_rng([seed, 2, year])
        write_certificates(folder / f"{marriage_name(year)}.zip", year, scale, rng)
