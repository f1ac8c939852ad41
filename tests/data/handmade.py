"""Small raw files whose right answers can be worked out by hand."""

import gzip
import zipfile

import numpy as np

from marriage.sources.synthetic.writing import write_extract


def extract(folder, collection, widths, decimals, rows):
    """A codebook and plain data file; the records are formatted here, not by the stand-in."""
    codebook, data = folder / f"{collection}_00007.xml", folder / f"{collection}_00007.dat"
    write_extract(codebook, data, collection, widths, decimals, [])
    codebook.write_text(codebook.read_text().replace("SYNTHETIC", "Handmade"))
    lines = ["".join(str(row[name]).rjust(width) for name, width in widths.items()) for row in rows]
    data.write_text("".join(f"{line}\n" for line in lines))
    return codebook, data


def as_csv(codebook, data, decimals, rows):
    """The same extract as IPUMS writes it when it is ordered as CSV."""

    def text(name, value):
        scaled = name in decimals and isinstance(value, int)
        return f"{value / 10 ** decimals[name]:.15g}" if scaled else str(value).strip()

    names = list(rows[0])
    lines = [",".join(f'"{name}"' for name in names)]
    lines += [",".join(text(name, row[name]) for name in names) for row in rows]
    data = data.with_suffix(".csv.gz")
    data.write_bytes(gzip.compress("".join(f"{line}\n" for line in lines).encode()))
    return codebook, data


def age_group(age):
    return next(
        group for group, last in enumerate([17, 19, 24, 29, 34, 44, 54, 64, 99], 1) if age <= last
    )


def certificate(groom, bride, *, year=1987, state=5, weight=1, columns=(90, 95), extra=()):
    """A record. A spouse is (age, years of schooling); `extra` has more text by first column."""
    texts = {1: str(year % 10), 8: f"{state:02d}", 18: f"{weight:03d}", **dict(extra)}
    for (age, years), at_age, at_years in zip((groom, bride), (41, 70), columns, strict=True):
        texts |= {at_age: f"{age}{age_group(age)}", at_years: str(years).zfill(2)}
    line = [" "] * 140
    for column, text in texts.items():
        line[column - 1 : column - 1 + len(text)] = text
    return "".join(line)


def archive(path, lines):
    with zipfile.ZipFile(path, "w") as file:
        file.writestr(f"{path.stem}.dat", "".join(f"{line}\n" for line in lines))
    return path


def couples(count, seed):
    """Ages and years of schooling, each with the groom's row first: alike within a couple."""
    rng = np.random.default_rng(seed)
    bride = 16 + rng.gamma(2, 5, count).astype(int)
    ages = np.array([bride + np.rint(rng.normal(2, 4, count)).astype(int), bride]).clip(16, 90)
    ability = 0.8 * rng.normal(size=count) + 0.6 * rng.normal(size=(2, count))
    bounds = [-2.2, -1.9, -1.6, -1.3, -1.0, 0.15, 0.35, 0.65, 0.8, 1.4]
    return ages, np.minimum(7 + np.searchsorted(bounds, ability), ages - 5)
