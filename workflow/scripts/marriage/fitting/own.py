"""The config's `markets.own`, as the parameters of any model that each market has of its own."""

import re
from collections.abc import Sequence

import matchfn as mf
from marriage.errors import InputError
from marriage.study.traits import Trait
from marriage.wording.spelling import unknown

DEFAULT = ("constant",)
_COEFFICIENT = re.compile(r"(alpha|gamma|phi)\[(.+)]")
# What tells a term of the asymmetric specification from the symmetric one that it splits.
_DIRECTION = re.compile(r"(?<=_gap=)[+-]|max\(-?|,0\)|\||/[\d.e+-]+")
_INTERACTION = re.compile(r":(husband_|wife_|\w+\()")
# The level or the column within a formula's term.
_LEVEL = re.compile(r"\[[^][]*](?=:|$)")


def check_own(own: Sequence[str], terms: Sequence[str], traits: Sequence[Trait]) -> None:
    """`terms` are those of the study's symmetric basis."""
    groups = [
        group
        for trait in traits
        for group in (f"husband_{trait.name}", f"wife_{trait.name}", f"{trait.name}_gap")
        if any(_covers(group, term) for term in terms)
    ]
    known = list(dict.fromkeys([*groups, *(_LEVEL.sub("", term) for term in terms), *terms]))
    for name in own:
        if name == "kappa" or name.endswith("_exponent"):
            raise InputError(
                f"config key markets.own: all the markets of a study share {name}. Take it out of "
                "the list, or make each market a study of its own."
            )
        if (term := _parts(name)[1]) not in known:
            raise InputError(f"config key markets.own: {unknown('term', term, known)}")


def own_parameters(own: Sequence[str], family: mf.Family) -> list[str]:
    """A model with one surplus has it in place of both α and γ, and `phi` stands for both."""
    chosen = []
    for field, wanted in map(_parts, own):
        fields = [name for name in family.linear if name == field] or family.linear
        for block in (family.parameters[name] for name in fields):
            chosen += [f"{block.name}[{t}]" for t in block.terms or () if _covers(wanted, t)]
    return list(dict.fromkeys(chosen))


def _parts(name: str) -> tuple[str | None, str]:
    found = _COEFFICIENT.fullmatch(name)
    return (found[1], found[2]) if found else (None, name)


def _covers(name: str, term: str) -> bool:
    """Whether the name is that of the term, or of all the levels or gaps of its trait."""
    if "_gap" in name and _DIRECTION.sub("", name) == _DIRECTION.sub("", term):
        return True
    if name == _LEVEL.sub("", term):
        return True
    if _INTERACTION.search(term):
        return name == term
    whole = re.search(rf"(^|\(\|?-?){re.escape(name)}[=|,+)-]", term)
    return name == term or ("=" not in name and bool(whole))
