import gzip
import zipfile

import numpy as np
import pytest

from marriage.errors import InputError
from marriage.sources.synthetic.writing import encode
from marriage.sources.us1987 import fixed_width
from marriage.sources.us1987.fixed_width import BLANK, NOT_A_NUMBER, Field, read_records

LINES = [f"{number:03d} x" for number in range(40)]
TEXT = "".join(f"{line}\n" for line in LINES)


@pytest.fixture(autouse=True)
def small_blocks(monkeypatch):
    monkeypatch.setattr(fixed_width, "BLOCK_RECORDS", 7)


def read(path, length=5, field=Field("N", 1, 3)):  # noqa: B008
    return np.concatenate([r.numbers(field) for r in read_records(path, length, "")]).tolist()


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode(),
        TEXT.replace("\n", "\r\n").encode() + b"\x1a",
        TEXT.replace("\n", "\r").encode(),
        TEXT.replace("\n", "").encode(),
        TEXT.rstrip().encode(),
        TEXT.encode() + b"\n" * 50,
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        gzip.compress(TEXT.encode()),
    ],
    ids=["plain", "dos", "mac", "tape", "no last newline", "blank end", "bom", "utf-16", "gzip"],
)
def test_every_way_of_saving_gives_the_same_records(tmp_path, content):
    (tmp_path / "file").write_bytes(content)
    assert read(tmp_path / "file") == list(range(40))


def test_a_zip_made_on_a_mac_is_read_but_one_of_two_files_is_not(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr("__MACOSX/._a.dat", "junk")
        archive.writestr("a.dat", TEXT)
    assert read(tmp_path / "a.zip") == list(range(40))
    with zipfile.ZipFile(tmp_path / "a.zip", "a") as archive:
        archive.writestr("b.dat", TEXT)
    with pytest.raises(InputError, match=r"a\.zip should hold one file.*b\.dat"):
        read(tmp_path / "a.zip")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (TEXT[:-3].encode(), "line 40: the record has 3 characters, not 5"),
        (TEXT.replace("020 x\n021", "020\n021 x").encode(), "line 21: the record has 3"),
        (TEXT.replace("\n", "")[:-1].encode(), "line 40: the record has 4"),
        (gzip.compress(TEXT.encode())[:-9], "cut off or damaged"),
        (b"PK\x03\x04 and no more", "cut off or damaged"),
        (b"<!DOCTYPE html>\n<html>", "is a web page"),
        (b"", "holds no records"),
    ],
)
def test_a_damaged_file_is_named(tmp_path, content, message):
    (tmp_path / "bad.dat").write_bytes(content)
    with pytest.raises(InputError, match=rf"bad\.dat.*{message}"):
        read(tmp_path / "bad.dat")


def test_blanks_and_text_are_never_numbers(tmp_path):
    (tmp_path / "file").write_text("007\n  7\n   \n7  \n1 2\n-12\n1.5\n")
    assert read(tmp_path / "file", 3) == [7, 7, BLANK, *[NOT_A_NUMBER] * 4]


@pytest.mark.parametrize("width", [1, 2, 9, 14])
def test_the_writer_and_the_reader_agree_with_python(tmp_path, width):
    values = np.random.default_rng(width).integers(0, 10**width, 50)
    values[::7] = BLANK
    field = Field("N", 3, width)
    text = encode({field: values}, 50, width + 3)
    expected = ["" if value < 0 else str(value).zfill(width) for value in values]
    assert [line.strip() for line in text.decode().splitlines()] == expected
    (tmp_path / "file").write_bytes(text)
    assert read(tmp_path / "file", width + 3, field) == values.tolist()
