import copy

import pytest
import yaml

from data.services import Services
from marriage.sources.synthetic.stand_in import write_stand_in
from runner import ROOT

DEFAULTS = yaml.safe_load((ROOT / "config" / "us1987.yaml").read_text(encoding="utf-8"))


@pytest.fixture
def settings():
    return copy.deepcopy(DEFAULTS["us1987"])


@pytest.fixture(scope="session")
def stand_in(tmp_path_factory):
    """A folder with the stand-in's raw files, at a fiftieth of their size."""
    folder = tmp_path_factory.mktemp("stand_in")
    write_stand_in(folder, seed=1, scale=0.02, cps_year=1986, marriage_years=[1987, 1988])
    return folder


@pytest.fixture
def services(stand_in):
    with Services(stand_in) as running:
        yield running
