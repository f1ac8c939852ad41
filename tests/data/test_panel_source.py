"""Made-up files in the layout of Choo and Siow's four markets, served on loopback."""

import numpy as np
import pytest
import rdata

from data.services import Services
from marriage.errors import InputError
from marriage.sources.choo_siow import panel_files
from marriage.sources.choo_siow.panel import read_panel
from marriage.sources.download.trame import download_panel
from marriage.storage.records import sha256

PEOPLE, COUPLES = 1e6 + np.arange(120.0).reshape(60, 2), np.arange(3600.0).reshape(60, 60)
CODES = {"80r": "R", "70n": "N", "80n": "N", "70r": "R"}


@pytest.fixture
def server(tmp_path):
    def tables(counts, code):
        counts = counts + list(CODES).index(code)
        return [counts, 7 * counts, np.zeros(1)]

    folder = tmp_path / "served"
    folder.mkdir()
    rdata.write_rda(folder / "nAvailv4.RData", {f"avail{c}": tables(PEOPLE, c) for c in CODES})
    couples = {f"marr{c}{place}": tables(COUPLES, c) for c, place in CODES.items()}
    rdata.write_rda(folder / "nMarrv4.RData", couples | {"marr70nR": [0 * COUPLES] * 3})
    with Services(folder) as running:
        yield running


def fetch(server, target):
    download_panel(target, server.settings | {"trame_url": f"{server.url}/marriage", "retries": 1})
    return target


def test_the_files_become_four_markets_with_their_squared_weights(server, tmp_path, monkeypatch):
    hashes = {name: sha256(server.folder / name) for name in panel_files.SHA256}
    monkeypatch.setattr(panel_files, "SHA256", hashes)
    study = read_panel(*(fetch(server, tmp_path / "raw" / name) for name in hashes))
    assert study.names == ("1970, non-reform", "1970, reform", "1980, non-reform", "1980, reform")
    shifts = np.reshape([1, 3, 2, 0], (4, 1, 1))
    couples, people = COUPLES + shifts, PEOPLE.T.ravel() + shifts[:, 0]
    np.testing.assert_array_equal(study.by_pair(study.marriages["marriages"]), couples)
    np.testing.assert_array_equal(study.by_pair(study.marriages["weight_squares"]), 7 * couples)
    np.testing.assert_array_equal(study.by_type(study.singles["available"]), people)
    np.testing.assert_array_equal(study.by_type(study.singles["weight_squares"]), 7 * people)


def test_other_files_of_those_names_are_neither_kept_nor_read(server, tmp_path):
    with pytest.raises(InputError, match=r"SHA-256 hash .* by hand into"):
        fetch(server, tmp_path / "raw" / "nMarrv4.RData")
    assert not list((tmp_path / "raw").iterdir())
    with pytest.raises(InputError, match="Delete"):
        read_panel(*(server.folder / name for name in panel_files.SHA256))


def test_a_file_may_be_put_beside_the_single_markets(server, tmp_path):
    own, other = str(tmp_path / "panel"), str(server.folder)
    assert panel_files.locate("nMarrv4", own, other) == f"{other}/nMarrv4.RData"
    assert panel_files.locate("nMarrv4", own, str(tmp_path)) == f"{own}/nMarrv4.RData"
