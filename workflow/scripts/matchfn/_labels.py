"""The labels of a market's types, which order pandas objects and name types in messages.

Nothing here imports pandas.
"""

import sys
import warnings
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from matchfn import _checks as checks
from matchfn._checks import Array, Mask
from matchfn.errors import InputError

_MOST_SHOWN = 5


class Labels(NamedTuple):
    """The pandas index of the men's types and of the women's, or None where they have none."""

    men: Any = None
    women: Any = None

    @staticmethod
    def of(matrix: Any, men: Any = None, women: Any = None) -> "Labels":
        """A frame's rows and columns or, where those only count, the labels of the two vectors."""
        axes = matrix.axes if is_frame(matrix) else (None, None)
        return Labels(*axes).completed(men, women)

    def completed(self, men: Any, women: Any) -> "Labels":
        def chosen(own: Any, vector: Any) -> Any:
            other = vector.index if _is("Series", vector) else None
            if other is None or own is None:
                return own if other is None else other
            return other if _only_counts(own) and _places(own, other) is None else own

        return Labels(chosen(self.men, men), chosen(self.women, women))

    def who(self, side: int, place: int) -> str:
        """A type in words: "men with age 20, education HS", or "men of type 3" without labels."""
        people, index = self._fields[side], self[side]
        if index is None or place >= len(index) or _only_counts(index):
            return f"{people} of type {place}"
        if None in index.names:
            return f"{people} labelled {_plain(index[place])}"
        levels = index[place] if index.nlevels > 1 else [index[place]]
        traits = zip(index.names, levels, strict=True)
        return f"{people} with " + ", ".join(f"{name} {_plain(level)}" for name, level in traits)

    def brief(self, side: int, place: int) -> str:
        """A type in a table: "20, HS", or its place if there are no labels."""
        return str(place) if self[side] is None else _plain(self[side][place])

    def by(self, side: int) -> str:
        """What a side's labels are, as in " by age, education", if they say."""
        if self[side] is None or None in self[side].names:
            return ""
        return " by " + ", ".join(map(str, self[side].names))

    def pair(self, husband: int, wife: int) -> str:
        return f"{self.who(0, husband)} and {self.who(1, wife)}"

    def refuse(self, side: int, quantity: str, values: Array, bad: Mask, remedy: str) -> None:
        """Raise if any type of one side is `bad`. The type follows `quantity` in the message."""
        if bad.any():
            first = int(bad.argmax())
            raise InputError(f"{quantity} {self.who(side, first)} is {values[first]:g}: {remedy}")

    def masses(
        self, men: Any, women: Any, names: tuple[str, str] = ("men", "women")
    ) -> tuple[Array, Array]:
        """Two vectors of masses, checked and in the order of these labels."""
        men, women = self.vectors(men, women, names)
        return (
            checks.masses(names[0], men, who=partial(self.who, 0)),
            checks.masses(names[1], women, who=partial(self.who, 1)),
        )

    def surplus_factor(self, t: Any, shape: tuple[int, int]) -> Array:
        """The factor t on a matching function, checked and in the order of these labels."""
        factor = checks.numbers("t", self.matrix("t", t))
        checks.by_cell("t", factor, shape)
        bad = ~(np.isfinite(factor) & (factor >= 0))
        checks.refuse("t", factor, bad, "give a finite factor of 0 or more", self.pair)
        return factor

    def vectors(self, men: Any, women: Any, names: tuple[str, str] = ("men", "women")) -> Any:
        """Two vectors in the order of these labels. Any but a Series is taken as it is."""
        return tuple(
            vector.to_numpy()[self._order(side, name, vector.index)]
            if _is("Series", vector) and self[side] is not None
            else vector
            for side, (name, vector) in enumerate(zip(names, (men, women), strict=True))
        )

    def matrix(self, name: str, values: Any, strict: bool = True) -> Any:
        """A frame with its rows and columns in the order of these labels."""
        if not is_frame(values):
            return values
        array = values.to_numpy()
        for side, (own, index) in enumerate(zip(self, values.axes, strict=True)):
            if own is None or index.empty:
                continue
            if len(index) > 1:
                array = np.take(array, self._order(side, name, index, strict), axis=side)
            elif len(own) > 1 and not _only_counts(index) and index[0] in list(own):
                # One row or column is for all types, which is hardly meant if it names one of them.
                warnings.warn(
                    f"{name} has values for {_shown(index)} alone, and they are used for all the "
                    f"{self._fields[side]}'s types: give every type its own, or pass an array",
                    stacklevel=4,
                )
        return array

    def matrices(self, name: str, values: Any) -> Any:
        """As an array: one matrix or a list of them, each frame in the order of these labels."""
        if isinstance(values, list | tuple):
            return checks.numbers(name, [self.matrix(name, each, strict=False) for each in values])
        return checks.numbers(name, self.matrix(name, values, strict=False))

    def by_type(self, side: int, name: str, values: Any) -> Any:
        """A Series or a frame with a row for each of one side's types, in the order of these."""
        return values.iloc[self.order(side, name, values.index)] if is_labelled(values) else values

    def order(self, side: int, name: str, index: Any) -> Any:
        """What puts values with this index in the order of one side's types."""
        if self[side] is None or len(index) != len(self[side]):  # the caller reports a wrong length
            return slice(None)
        return self._order(side, name, index, strict=False)

    def places(self, name: str, other: "Labels") -> list[Any]:
        """For each sex, what puts an array with the `other` labels in the order of these."""
        return [
            slice(None) if own is None or index is None else self._order(side, name, index)
            for side, (own, index) in enumerate(zip(self, other, strict=True))
        ]

    def agree_with(self, other: "Labels") -> bool:
        """Whether both name the same types, in any order, on each side where both name any."""
        return all(
            _places(own, index) is not None
            for own, index in zip(self, other, strict=True)
            if not any(each is None or _only_counts(each) for each in (own, index))
        )

    def permutation(self, other: "Labels") -> list[Any] | None:
        """As `places`, if the other labels are these in another order. Otherwise None."""
        orders = [
            None if own is None or index is None else _places(own, index)
            for own, index in zip(self, other, strict=True)
        ]
        if all(order is None or (np.diff(order) == 1).all() for order in orders):
            return None
        return [slice(None) if order is None else order for order in orders]

    def _order(self, side: int, name: str, index: Any, strict: bool = True) -> Any:
        """Unless `strict`, other labels are taken by position: a column of a table has such."""
        own, who = self[side], self._fields[side]
        if not strict and _only_counts(index) and own.names != [None]:  # as in Market.men_types
            return np.arange(len(index))
        if (places := _places(own, index)) is not None:
            return places
        if _only_counts(own):
            return np.arange(len(index))
        if len(index) == len(own) and (_only_counts(index) or not strict):
            fault = "no labels" if _only_counts(index) else f"other labels than the {who}'s types"
            warnings.warn(
                f"{name} has {fault}, so it is taken to be in the order {_shown(own)}: index it by "
                "type, or pass an array if that order is right",
                stacklevel=4,
            )
            return np.arange(len(index))
        if not (index.is_unique and own.is_unique):
            repeats = [*index[index.duplicated()], *own[own.duplicated()]]
            raise InputError(f"{name} cannot be aligned, as {_shown(repeats)} labels several types")
        absent = [label for label in own if label not in index]
        foreign = [label for label in index if label not in own]
        faults = [f"it lacks {_shown(absent)}"] if absent else []
        if foreign:
            faults.append(f"it has {_shown(foreign)} besides")
        swapped = self[1 - side] is not None and _places(self[1 - side], index) is not None
        remedy = (
            "put men in rows and women in columns"
            if swapped
            else "give each type once (reindex adds those with nobody), or pass an array in order"
        )
        raise InputError(
            f"the labels of {name} are not those of the {who}'s types, as "
            f"{' and '.join(faults)}: {remedy}"
        )


class ModelLabels(NamedTuple):
    """What a model knows of the order of its fields.

    `types` are the labels of its arrays. They are those of its first frame, or of the data that it
    was `fitted` to. A fitted model may also be solved in a market with other labels. A Series in a
    model that has no frame is in an order of its own, so `by_field` has its name and its index.
    """

    types: Labels = Labels()
    fitted: bool = False
    by_field: tuple[tuple[str, Any], ...] = ()

    def in_market(self, men: Any, women: Any) -> tuple[Labels, Any, Any]:
        """The labels of the market that has these supplies, and the supplies in their order."""
        labels = self.types
        if self.fitted:
            men, women = labels.by_type(0, "men", men), labels.by_type(1, "women", women)
            labels = Labels()
        labels = labels.completed(men, women)
        men, women = labels.vectors(men, women)
        return labels, men, women


def by_name(values: Any, names: list[str]) -> Any:
    """A Series with these names, in their order. Anything else is taken as it is."""
    if not _is("Series", values):
        return values
    given = list(map(str, values.index))
    if sorted(given) == sorted(names):
        return values if list(values.index) == names else values[names]
    strays = [name for name in given if name not in names]
    if len(given) == len(names) and 0 < len(strays) < len(names):
        warnings.warn(
            f"{strays[0]!r} is the name of no parameter, so the values are taken in their order "
            "and not by name: correct it, or pass an array if that order is right",
            stacklevel=4,
        )
    return values


def permuted(values: Any, men: Any, women: Any) -> Any:
    """A matrix by cell, with its types in these orders. A number, a row or a column will do."""
    if np.ndim(values) != 2:
        return values
    values = values[men] if values.shape[0] > 1 else values
    return values[:, women] if values.shape[1] > 1 else values


def is_labelled(values: Any) -> bool:
    return _is("Series", values) or is_frame(values)


def is_frame(values: Any) -> bool:
    return _is("DataFrame", values)


def _is(kind: str, values: Any) -> bool:
    pandas = sys.modules.get("pandas")  # if it is not loaded, nothing can be one of its objects
    return pandas is not None and isinstance(values, getattr(pandas, kind))


def _only_counts(index: Any) -> bool:
    """Whether this is the index 0, 1, 2, … that pandas gives where there are no labels."""
    return index.names == [None] and index.dtype.kind == "i" and list(index) == [*range(len(index))]


def _places(own: Any, index: Any) -> Any:
    """Where each of `own` is in `index`, or None unless they have the same labels."""
    if len(own) != len(index) or own.nlevels != index.nlevels:
        return None
    if own.nlevels > 1 and None not in own.names and set(own.names) == set(index.names):
        index = index.reorder_levels(own.names)
    if own.equals(index):
        return np.arange(len(own))
    # Read from a file, the columns are text where the rows are numbers.
    for convert in (lambda label: label, _text):
        known = {convert(label): place for place, label in enumerate(index)}
        places = [known.get(convert(label), -1) for label in own]
        if sorted(places) == [*range(len(own))]:
            return np.array(places)
    return None


def _text(label: Any) -> Any:
    return tuple(map(_text, label)) if isinstance(label, tuple) else str(label).removesuffix(".0")


def _plain(label: Any) -> str:
    """As people write it: 30, not 30.0."""
    if isinstance(label, tuple):
        return ", ".join(map(_plain, label))
    return f"{label:.12g}" if isinstance(label, float | np.floating) else str(label)


def _shown(labels: Any) -> str:
    labels = list(labels)
    shown = ", ".join(map(repr, labels[:_MOST_SHOWN]))
    return f"{shown}, …" if len(labels) > _MOST_SHOWN else shown
