"""Checks of arguments, with messages that name the type at fault."""

import difflib
from collections.abc import Callable, Collection

import numpy as np
from numpy.typing import ArrayLike, NDArray

from matchfn.errors import InputError

Array = NDArray[np.float64]
Indices = NDArray[np.intp]
Mask = NDArray[np.bool_]
# From the index of a type, or of a pair of types, to its name in a message.
Who = Callable[..., str]


def numbers(name: str, values: ArrayLike) -> Array:
    if np.ma.is_masked(values):
        raise InputError(
            f"{name} has masked entries, whose hidden values would be used: fill them first, as "
            "with filled(0)"
        )
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must be an array of numbers: {error}") from None


def by_number(*index: int) -> str:
    """A type, or a pair of types, by its index from zero."""
    if len(index) == 1:
        return f"type {index[0]}"
    return f"men of type {index[0]} and women of type {index[1]}"


def refuse(
    name: str, values: Array, bad: Mask | np.bool_, remedy: str, who: Who = by_number
) -> None:
    """Raise if any entry is `bad`, naming the first."""
    if bad.any():
        index = tuple(int(i) for i in np.argwhere(np.atleast_1d(bad))[0][: values.ndim])
        place = f" for {who(*index)}" if index else ""
        raise InputError(f"{name} is {values[index]:g}{place}: {remedy}")


def masses(name: str, values: ArrayLike, dimensions: int = 1, who: Who = by_number) -> Array:
    array = numbers(name, values)
    if array.ndim != dimensions or array.size == 0:
        expected = "a vector with one mass a type" if dimensions == 1 else "an X by Y matrix"
        raise InputError(f"{name} has shape {array.shape}: give {expected}")
    bad = ~(np.isfinite(array) & (array >= 0))
    refuse(name, array, bad, "give a finite mass of 0 or more", who)
    return array


def by_cell(name: str, values: Array, shape: tuple[int, int], by_side: bool = True) -> None:
    """Accept a number or a matrix; with `by_side`, also a column for men or a row for women."""
    allowed = [(), shape, *([(shape[0], 1), (1, shape[1])] if by_side else [])]
    if values.shape not in allowed:
        raise InputError(
            f"{name} has shape {values.shape}, but there are {shape[0]} types of men and "
            f"{shape[1]} of women: give a number or a matrix of shape {shape}"
        )


def count(name: str, value: object) -> None:
    if not (isinstance(value, int | np.integer) and value >= 1):
        raise InputError(f"{name} is {value!r}: give a whole number of 1 or more")


def level(value: float) -> None:
    if not 0 < value < 1:
        raise InputError(f"level is {value}: give a probability such as 0.95")


def choice(name: str, value: str, options: Collection[str]) -> None:
    if value not in options:
        close = difflib.get_close_matches(str(value).lower(), options, n=1)
        hint = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(options)}"
        raise InputError(f"{name} {value!r} is unknown: {hint}")
