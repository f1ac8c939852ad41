"""What the solvers refuse, and what they say."""

from dataclasses import dataclass

import numpy as np
import pytest

import matchfn as mf
from matchfn.errors import ConvergenceError, InputError
from matchfn.models.pairwise import Pairwise

PHI = np.array([[1.0, 2, 0], [0, 1, 3]])
MEN, WOMEN = [1, 2], [1, 1, 2]


def spoilt(value):
    matrix = PHI.copy()
    matrix[1, 2] = value
    return matrix


def solve(model=None, men=MEN, women=WOMEN, **options):
    return mf.solve(model or mf.TU(PHI), men, women, **options)


CELL = "for men of type 1 and women of type 2"
REFUSALS = {
    f"phi is nan {CELL}": lambda: mf.TU(spoilt(np.nan)),
    f"gamma is inf {CELL}": lambda: mf.NTU(PHI, spoilt(np.inf)),
    f"kappa is -1 {CELL}": lambda: mf.ETU(PHI, PHI, spoilt(-1)),
    "kappa is nan: give": lambda: mf.ETU(PHI, PHI, np.nan),
    "phi must be an array of numbers": lambda: mf.TU([[1, 2], [3]]),
    "men is -2 for men of type 1": lambda: solve(men=[1, -2]),
    "women is nan for women of type 2": lambda: solve(women=[1, 1, np.nan]),
    "women is inf for women of type 0": lambda: solve(women=[np.inf, 1, 1]),
    "men has shape (0,)": lambda: solve(men=[]),
    "men has shape (2, 1)": lambda: solve(men=[[1], [2]]),
    "phi has shape (3, 2), but there are 2 types of men": lambda: solve(mf.TU(PHI.T)),
    "phi has shape (3,)": lambda: solve(mf.TU(PHI[0])),
    "kappa has shape (3,)": lambda: solve(mf.ETU(PHI, PHI, [1, 1, 1])),
    f"t is -1 {CELL}": lambda: solve(t=spoilt(-1)),
    "did you mean 'newton'": lambda: solve(method="Newtn"),
    "model is a ndarray": lambda: mf.solve(PHI, MEN, WOMEN),
    "tolerance is 0": lambda: solve(tolerance=0),
    "threads is 1.5": lambda: solve(threads=1.5),
    "max_iterations is -1": lambda: solve(max_iterations=-1),
    "men of type 0 have 3 marriages but number 1": lambda: mf.Matching.from_supplies(
        PHI, [1, 9], [9, 9, 9]
    ),
    "women of type 2 have 3 marriages but number 2": lambda: mf.Matching.from_supplies(
        PHI, [9, 9], [9, 9, 2]
    ),
    f"couples is -1 {CELL}": lambda: mf.Matching(spoilt(-1), MEN, WOMEN),
    "put men in rows": lambda: mf.Matching(PHI.T, MEN, WOMEN),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_bad_input_is_named(message):
    with pytest.raises(InputError) as refusal:
        REFUSALS[message]()
    assert message in str(refusal.value)


@pytest.mark.parametrize("method", ["auto", "newton", "ipfp", "algorithm1"])
def test_too_few_iterations_are_reported(method):
    with pytest.raises(ConvergenceError, match=r"limit of 2 iterations .*men of type \d off by"):
        solve(method=method, max_iterations=2)


@pytest.mark.parametrize("method", ["auto", "ipfp"])
def test_a_function_that_gives_nan_is_named(method):
    @dataclass(frozen=True, eq=False)
    class Broken(Pairwise):
        def log_couples(self, u, v):
            return spoilt(np.nan) + u + v

    with pytest.raises(ConvergenceError, match=r"Broken gave NaN .* men of type 1"):
        solve(Broken(), method=method)


def test_a_function_with_no_equilibrium_is_not_solved():
    @dataclass(frozen=True, eq=False)
    class Insistent(Pairwise):
        """Makes two couples, however few the singles."""

        def log_couples(self, u, v):
            return np.logaddexp(np.log(2), u + v)

    with pytest.raises(ConvergenceError):
        mf.solve(Insistent(), [1], [1], max_iterations=300)


def test_a_surplus_beyond_double_precision_is_refused():
    with pytest.raises(ConvergenceError, match="rescale the surplus"):
        mf.solve(mf.TU(1e8), [1, 2], [2, 2])


def test_singles_that_hang_on_the_last_bit_of_the_surplus_are_refused():
    # The men bind in both cells, so the two women's singles differ by e^α₀ − e^α₁ alone.
    with pytest.raises(ConvergenceError, match=r"single women of type \d are too few"):
        mf.solve(mf.NTU(40, 60), [2], [1, 1])


def test_ipfp_gives_up_when_its_pace_will_not_do():
    with pytest.raises(ConvergenceError, match=r'too slow after 2000 .* try method="auto"'):
        mf.solve(mf.TU(40), [1], [1], "ipfp", max_iterations=4000)
