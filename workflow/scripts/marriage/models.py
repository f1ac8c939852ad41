"""The models that a study can fit, one entry each. Light, for the Snakefile.

The config's check, the rules' wildcards, the fitted family, and the labels of the exhibits
all follow from `MODELS`. An entry imports what its family needs only when it is built.
"""

import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

from marriage.wording.formats import brief, counted

if TYPE_CHECKING:
    from marriage.specification.bases import Bases
    from marriage.study.markets import Study
    from matchfn import Basis, Family, MatchingFunction

FREE = "etu_free"


@dataclass(frozen=True)
class Ingredients:
    """What an entry builds its family from.

    It is for the markets that have this `part` of `all_bases`. `settings` has `terms`, any
    `formula`, and the entry's own.
    """

    study: "Study"
    specification: str
    settings: Mapping[str, Any]
    all_bases: "Bases"
    part: int = 0

    @cached_property
    def bases(self) -> Mapping[str, "Basis"]:
        """That of `phi`, and those of `alpha` and `gamma` if they have formulas of their own."""
        return self.all_bases.of(self.part)

    def as_kind(self, kind: type["MatchingFunction"], **fields: Any) -> "Family":
        """A model's family on the study's basis for each of its surpluses."""
        if "alpha" in self.bases and set(kind.surplus) == {"alpha", "gamma"}:
            return self._by_side.as_kind(kind, **fields)
        return self._joint.as_kind(kind, **fields)

    # Every model's family is made from one of these two, so that they share the work on the basis.
    @cached_property
    def _joint(self) -> "Family":
        from matchfn import TU

        return TU.linear(self.bases["phi"])

    @cached_property
    def _by_side(self) -> "Family":
        from matchfn import NTU

        return NTU.linear({side: self.bases[side] for side in ("alpha", "gamma")})


@dataclass(frozen=True)
class Model:
    """One value of the config key `models`.

    `group` is `etu`, `tu` or `ntu` in the paper's application and `other` outside it; exhibits
    feature the best model of each. `settings` are the config keys that `family` reads, each found
    there under its last word. A `multistart` model is searched with the config's `search`.
    """

    name: str
    label: str
    family: Callable[[Ingredients], "Family"]
    group: str = "other"
    settings: tuple[str, ...] = ()
    multistart: bool = False
    # Its place on the line from NTU to TU, if that is fixed.
    kappa: float | None = None
    # True if it has a richer basis than the study's. The others could have that basis too, so it
    # is shown beside them, and is never the best model nor a reason to reject one.
    benchmark: bool = False
    # False if it need not have constant returns, or depends on other types' singles. Its change can
    # then lie beyond the bounds.
    within_bounds: bool = True


def on_basis(kind: str, **fields: Any) -> Callable[[Ingredients], "Family"]:
    """The library's class of this name on the study's basis. A field given as None is estimated."""

    def family(given: Ingredients) -> "Family":
        import matchfn

        return given.as_kind(getattr(matchfn, kind), **fields)

    return family


def _free_kappa(given: Ingredients) -> "Family":
    return on_basis("ETU", kappa=None)(given).bounded(kappa=given.settings["kappa_bounds"])


def _flexible(given: Ingredients) -> "Family":
    from matchfn import TU

    return TU.linear(given.all_bases.flexible(given.part))


def _dynamic(given: Ingredients) -> "Family":
    """The config's rates are for a year, and the model's period is the step between ages."""
    from matchfn import Dynamic, InputError

    ages = next((trait.levels for trait in given.study.traits if trait.name == "age"), ())
    try:
        men, women = (given.study.pooled.older(side, ages) for side in ("men", "women"))
    except InputError:
        raise InputError(
            "the model dynamic needs a numeric trait named age, with evenly spaced values. "
            "Give the study one, or take dynamic out of the config key models."
        ) from None
    rates, years = given.settings["dynamic"], float(ages[1]) - float(ages[0])
    return given.as_kind(
        Dynamic,
        discount=rates["discount"] ** years,
        divorce=1 - (1 - rates["divorce"]) ** years,
        older_men=men,
        older_women=women,
    )


def _heteroskedastic(given: Ingredients) -> "Family":
    from marriage.specification.taste_shocks import scale_bases
    from matchfn import Heteroskedastic

    return Heteroskedastic.linear(given.bases["phi"], **scale_bases(given.study))


def _nested_logit(given: Ingredients) -> "Family":
    from marriage.specification.taste_shocks import nests
    from matchfn import NestedLogit

    return NestedLogit.linear(given.bases["phi"], **nests(given.study))


_ENTRIES = [
    Model("ntu", "NTU", on_basis("NTU"), group="ntu", multistart=True, kappa=0.0),
    Model("tu", "TU", on_basis("TU"), group="tu"),
    Model(
        FREE, "ETU", _free_kappa, group="etu", multistart=True, settings=("search.kappa_bounds",)
    ),
    Model("tu_flexible", "Flexible TU", _flexible, group="tu", benchmark=True),
    Model("harmonic", "Harmonic mean", on_basis("Harmonic")),
    Model("dagsvik", "Dagsvik–Menzel", on_basis("Dagsvik"), within_bounds=False),
    Model("csw", "Chiappori–Salanié–Weiss", on_basis("CSW", men_exponent=None)),
    Model(
        "cobb_douglas",
        "Cobb–Douglas",
        on_basis("CobbDouglas", men_exponent=None, women_exponent=None),
        within_bounds=False,
    ),
    Model("dynamic", "Choo's dynamic model", _dynamic, settings=("dynamic",), within_bounds=False),
    Model("heteroskedastic", "Heteroskedastic logit", _heteroskedastic),
    Model("nested_logit", "Nested logit", _nested_logit, within_bounds=False),
]
MODELS = {model.name: model for model in _ENTRIES}

# The lookahead asks for a digit other than zero.
_FIXED_KAPPA = r"etu_(?=[0-9.]*[1-9])[0-9]+(?:\.[0-9]+)?"


def pattern() -> str:
    """A regular expression for every model's name."""
    return "|".join([*map(re.escape, MODELS), _FIXED_KAPPA])


def choices() -> str:
    """The names in words, for an error message."""
    return f"{', '.join(MODELS)}, or etu_ and a positive κ (etu_0.5)"


def entry(name: str) -> Model:
    """The entry of this name. `etu_` and a number is `etu_free`'s, with κ fixed there."""
    if not re.fullmatch(_FIXED_KAPPA, name):
        return MODELS[name]
    kappa, free = float(name.removeprefix("etu_")), MODELS[FREE]
    return replace(free, name=name, family=on_basis("ETU", kappa=kappa), settings=(), kappa=kappa)


def label(name: str, summary: Mapping[str, Any] | None = None) -> str:
    """A model's name wherever it is shown, with what a reader must not miss in its `summary`."""
    model, remarks = entry(name), []
    if summary and name == FREE:
        remarks.append(f"κ = {brief(summary['kappa'])}")
        remarks.append("estimated on its bound" if summary["kappa_bound"] else "estimated")
    elif model.kappa:
        remarks.append(f"κ = {brief(model.kappa, 6)}")
    elif summary and summary.get("on_bound"):
        remarks.append(f"{counted(len(summary['on_bound']), 'parameter')} on a bound")
    if summary and not summary["converged"]:
        remarks.append("not converged")
    return f"{model.label} ({', '.join(remarks)})" if remarks else model.label


def by_kappa(names: Sequence[str]) -> list[str]:
    """Those that fix κ, in rising order."""
    kappas = {name: kappa for name in names if (kappa := entry(name).kappa) is not None}
    return sorted(kappas, key=kappas.__getitem__)


def adjacent(name: str, names: Sequence[str]) -> list[str]:
    """The models with the next κ below and above this one's."""
    line = by_kappa([*names, name])
    if name not in line:
        return []
    place = line.index(name)
    return [line[other] for other in (place - 1, place + 1) if 0 <= other < len(line)]


def same_starts(name: str, names: Sequence[str]) -> list[str]:
    """The model, if any, whose search this one can take over: both compete at κ = 0.1."""
    sharp = [other for other in by_kappa([*names, name]) if (entry(other).kappa or 0) <= 0.1]
    return sharp[-1:] if name in sharp[:-1] else []
