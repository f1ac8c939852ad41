"""The config's `markets.own`, as the parameters of any model that each market has of its own."""

from collections.abc import Sequence

import matchfn as mf
from marriage.errors import InputError
from marriage.wording.spelling import unknown

DEFAULT = ("constant",)
_SURPLUSES = ("alpha", "gamma", "phi")


class OwnTerms:
    """The entries of `markets.own`, which name `columns` or terms of the symmetric basis."""

    def __init__(self, entries: Sequence[str], columns: Sequence[mf.BasisColumn]) -> None:
        self._entries = [_surplus_and_name(entry) for entry in entries]
        self._symmetric = {column.name: column for column in columns}
        groups = [group for column in columns for group in _groups(column)]
        known = list(dict.fromkeys([*groups, *self._symmetric]))
        for entry, (_, name) in zip(entries, self._entries, strict=True):
            if entry == "kappa" or entry.endswith("_exponent"):
                raise InputError(
                    f"config key markets.own: all the markets of a study share {entry}. Take it "
                    "out of the list, or make each market a study of its own."
                )
            if name not in known:
                raise InputError(f"config key markets.own: {unknown('term', name, known)}")

    def parameters(self, family: mf.Family) -> list[str]:
        """A model with one surplus has it in place of both α and γ, and `phi` stands for both."""
        chosen, names = [], family.names
        for wanted, name in self._entries:
            surpluses = [each for each in family.linear if each == wanted] or family.linear
            for surplus in surpluses:
                pairs = zip(names[family.blocks[surplus]], family.columns(surplus), strict=True)
                chosen += [parameter for parameter, column in pairs if self._covers(name, column)]
        return list(dict.fromkeys(chosen))

    def _covers(self, name: str, column: mf.BasisColumn) -> bool:
        if name == column.name or name in _groups(column):
            return True
        return name in self._symmetric and _same_gap(self._symmetric[name], column)


def _surplus_and_name(entry: str) -> tuple[str | None, str]:
    """An entry may be for one surplus, as in `alpha[constant]`."""
    surplus, _, rest = entry.partition("[")
    if surplus in _SURPLUSES and rest.endswith("]"):
        return surplus, rest.removesuffix("]")
    return None, entry


def _groups(column: mf.BasisColumn) -> list[str]:
    """The names that cover a column with others: its term, and in a formula what that takes."""
    if column.kind != "expression":
        return [column.term]
    # It loads formulaic, which only a study with a formula needs.
    from marriage.specification.formula_language import first_arguments

    return [column.term, *first_arguments(column.term)]


def _same_gap(symmetric: mf.BasisColumn, other: mf.BasisColumn) -> bool:
    """The asymmetric specification splits each column of a gap into its two directions."""
    if symmetric.kind not in ("gap", "gap_power"):
        return False
    if (other.kind, other.trait) != (symmetric.kind, symmetric.trait):
        return False
    return isinstance(other.level, int | float) and abs(other.level) == symmetric.level
