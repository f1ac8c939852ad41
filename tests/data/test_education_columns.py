import numpy as np
import pytest

from data.handmade import archive, certificate, couples
from marriage.errors import InputError
from marriage.sources.provenance import SourceReport
from marriage.sources.us1987 import fixed_width, nchs_checks
from marriage.sources.us1987.education_columns import education_fields
from marriage.sources.us1987.nchs_checks import check_file
from marriage.sources.us1987.nchs_layout import Layout

COUNT = 4000
AGES, YEARS = couples(COUNT, seed=3)
STATES = np.sort(np.random.default_rng(4).choice([1, 5, 10, 14, 33, 36, 47, 50], COUNT))
REPORTS = np.isin(STATES, [5, 14, 33, 47, 50])


def decoys(columns, seed):
    """Text for the free columns, packed tight so that neighbours form numbers of their own."""
    rng = np.random.default_rng(seed)
    kinds = [
        lambda: rng.choice(12, COUNT, p=[0.07] * 11 + [0.23]) + 101,  # month, December the mode
        lambda: rng.choice([12] * 3 + [16] * 2 + [*range(1, 32)], COUNT) + 100,  # day
        lambda: rng.choice([11, 12, 13], COUNT, p=[0.9, 0.08, 0.02]),  # race
        lambda: np.searchsorted([9, 12, 13, 16], YEARS[rng.integers(2)], "right") + 10,  # recoded
        lambda: rng.choice([101, 102, 103], COUNT, p=[0.7, 0.2, 0.1]),  # marriage number
        lambda: np.full(COUNT, 11),
    ]
    taken = {1, 8, 9, 18, 19, 20, 41, 42, 43, 70, 71, 72, *columns, *(c + 1 for c in columns), 141}
    found = {}
    for column in range(2, 141):
        texts = [str(value)[1:] for value in kinds[rng.integers(len(kinds))]()]
        if not taken & (span := {*range(column, column + len(texts[0]))}):
            taken |= span
            found[column] = texts
    return found


@pytest.fixture
def find(tmp_path, settings):
    def run(columns, extra=(), years=YEARS, elsewhere="  "):
        texts = np.where(REPORTS, np.where(np.arange(COUNT) % 23, years, 99).astype(str), elsewhere)
        lines = [
            certificate(
                *zip(AGES[:, i], texts[:, i], strict=True),
                state=STATES[i],
                columns=columns,
                extra={column: values[i] for column, values in dict(extra).items()},
            )
            for i in range(COUNT)
        ]
        layout, report = Layout(settings), SourceReport("marriages", False, [], [])
        sample, _ = check_file(archive(tmp_path / "marr87.zip", lines), 1987, layout, None, report)
        return tuple(f.start for f in education_fields(sample, layout, report)), report.notes[-1]

    return run


def two_digits(values):
    return [f"{value:02d}" for value in values]


@pytest.mark.parametrize(
    ("columns", "elsewhere"),
    [((44, 73), "  "), ((39, 68), "88"), ((101, 103), "00"), ((139, 2), "99"), ((77, 48), "--")],
)
def test_the_fields_are_found_among_decoys(find, columns, elsewhere):
    found, note = find(columns, decoys(columns, seed=columns[0]), elsewhere=elsewhere)
    assert found == columns
    assert f"groom's education was found in columns {columns[0]}-" in note
    assert "filled in 5 of 8 states" in note


def test_a_parents_schooling_is_not_taken_for_a_spouses(find):
    """It has the right shape and is correlated, but young spouses' parents may have degrees."""
    rng = np.random.default_rng(0)
    parent = np.where(rng.random(COUNT) < 0.4, YEARS[1], rng.permutation(YEARS[0]))
    assert find((44, 73), {100: two_digits(parent)})[0] == (44, 73)


def test_the_sample_spans_a_file_that_is_sorted_by_state(find, monkeypatch):
    monkeypatch.setattr(fixed_width, "BLOCK_RECORDS", 333)
    monkeypatch.setattr(nchs_checks, "SAMPLE_RECORDS", 2500)
    assert "filled in 5 of 8 states" in find((44, 73))[1]


def test_two_answers_stop_with_the_candidates_and_the_key(find):
    with pytest.raises(InputError) as error:
        find((44, 73), {100: two_digits(YEARS[0])})
    for text in (
        "2 pairs of columns",
        "groom in columns 44-45, bride in columns 73-74: fits",
        "groom in columns 100-101, bride in columns 73-74: fits",
        "us1987.columns.groom_education",
    ):
        assert text in str(error.value)


@pytest.mark.parametrize(
    ("years", "message"),
    [
        (YEARS // 4, "none has 12 as its mode"),
        (np.random.default_rng(0).permutation(YEARS, axis=1), "where just one spouse is under 21"),
        (np.random.default_rng(0).permuted(YEARS, axis=1), "correlation is only"),
    ],
    ids=["recoded", "unrelated to age", "unrelated to each other"],
)
def test_no_answer_stops_with_the_reason(find, years, message):
    with pytest.raises(InputError, match=rf"(?s)no pairs of columns.*{message}.*groom_education"):
        find((44, 73), years=years)


def test_the_config_decides_but_is_checked(find, settings):
    settings["columns"] |= {"groom_education": 100, "bride_education": 73}
    found, note = find((44, 73), {100: two_digits(YEARS[0])})
    assert found == (100, 73)
    assert "The data agree" in note
    settings["columns"] |= {"groom_education": 73, "bride_education": 44}
    found, note = find((44, 73))
    assert found == (73, 44)
    assert note.startswith("Warning")
