"""pip is pointed at a folder with a made-up wheel, so these tests need no package index."""

import zipfile

import numpy as np
import pytest

from marriage.errors import InputError
from marriage.sources.choo_siow.market import read_choo_siow
from marriage.sources.download import wheel
from marriage.sources.locations import WHEEL
from marriage.storage.records import sha256

COUPLES = np.arange(3600).reshape(60, 60)
AVAILABLE = 10**6 + np.arange(120).reshape(60, 2)


@pytest.fixture
def offered(tmp_path, monkeypatch):
    path = tmp_path / "index" / f"{WHEEL}.whl"
    path.parent.mkdir()
    with zipfile.ZipFile(path, "w") as archive:
        archive.writestr("mec-0.231.dist-info/WHEEL", "Wheel-Version: 1.0\n")
        archive.writestr(
            "mec-0.231.dist-info/METADATA", "Metadata-Version: 2.1\nName: mec\nVersion: 0.231\n"
        )
        for name, table in {"marr": COUPLES, "n_avail": AVAILABLE}.items():
            text = "\r\n".join("\t".join(map(str, row)) for row in table)
            archive.writestr(f"mec/datasets/marriage-ChooSiow/{name}.txt", text)
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    monkeypatch.setenv("PIP_FIND_LINKS", str(path.parent))
    return path


def test_the_wheel_becomes_a_market_with_husbands_in_rows(offered, tmp_path, monkeypatch):
    monkeypatch.setattr(wheel, "SHA256", sha256(offered))
    target = tmp_path / "raw" / offered.name
    wheel.download_wheel(target, timeout=5, retries=0)
    market = read_choo_siow(target)
    assert market.marriages.query("husband_age == 17 and wife_age == 16")["marriages"].item() == 60
    np.testing.assert_array_equal(market.men["available"], AVAILABLE[:, 0])
    np.testing.assert_array_equal(market.women["available"], AVAILABLE[:, 1])


def test_another_file_of_that_name_is_neither_kept_nor_read(offered, tmp_path):
    with pytest.raises(InputError, match=f"hash {sha256(offered)}"):
        wheel.download_wheel(tmp_path / "raw" / offered.name, timeout=5, retries=0)
    assert not list((tmp_path / "raw").iterdir())
    with pytest.raises(InputError, match="Delete"):
        read_choo_siow(offered)


def test_a_failed_download_says_how_to_do_it_by_hand(offered, tmp_path):
    offered.unlink()
    with pytest.raises(InputError, match=r"(?s)pip could not download.*copy the file to"):
        wheel.download_wheel(tmp_path / "raw" / offered.name, timeout=5, retries=0)
