"""The basis that α and γ are linear in: a constant, each spouse's levels, and the gaps.

A study's `terms` maps a trait to what it enters with, `levels` and `gap`. Each is `each` (an
indicator for every value, the paper's choice and the default), `none`, or the degree of a
polynomial. `gap` may also be `differs`, which is all that an unordered trait can have.

A column's kind is `constant`, `level`, `power`, `gap`, `gap_power` or `differs`.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from marriage.arrays import Floats, Integers, Mask
from marriage.errors import InputError
from marriage.specification.spouses import SpouseTrait, indicators, spouse_traits
from marriage.study.traits import label
from marriage.wording.spelling import column_name, unknown
from matchfn.frames.basis import Basis, BasisColumn
from matchfn.frames.market import Market

# A step of a fit costs (2K)³, so at this size one model already takes about an hour.
MOST_COEFFICIENTS = 1000

Terms = Mapping[str, Mapping[str, str | float]] | None


class _Choice(NamedTuple):
    """What one trait enters with. Each is a word, or a positive degree."""

    levels: str | int
    gap: str | int


def build_basis(market: Market, specification: str, terms: Terms = None) -> Basis:
    """The basis in the paper's order: the constant, the husband, the wife, and the gaps.

    The symmetric specification has the size of each gap. The asymmetric one has its sign too:
    the husband's value less the wife's.
    """
    signed = {"symmetric": False, "asymmetric": True}[specification]
    traits, married = spouse_traits(market), market.couples.ravel() > 0
    choices = _choices(terms, market.traits, traits)
    parts = []
    for spouse in traits:
        levels = choices[spouse.trait].levels
        if levels == "each":
            parts.append(_without_reference(spouse.indicators(), spouse.keys, married))
        elif levels != "none":
            parts.append(_level_powers(spouse, int(levels)))
    for trait, choice in choices.items():
        spouses = [spouse for spouse in traits if spouse.trait == trait]
        if len(spouses) == 2 and choice.gap != "none":
            husband, wife = spouses
            parts.append(_gap_columns(husband, wife, choice, signed, married))
    _check_size(parts, specification, market.traits)
    constant = BasisColumn("constant", term="constant", kind="constant")
    return sum(parts, start=Basis(np.ones((len(married), 1)), [constant]))


def _choices(terms: Terms, names: Sequence[str], traits: list[SpouseTrait]) -> dict[str, _Choice]:
    given = {column_name(name): term for name, term in (terms or {}).items()}
    for name in given:
        if name not in names:
            raise InputError(f"config key terms: {unknown('trait', name, names)}")
    unordered = {spouse.trait for spouse in traits if not spouse.ordered}
    choices = {}
    for name in names:
        term = given.get(name, {})
        levels, gap = (_word_or_degree(term.get(key, "each")) for key in ("levels", "gap"))
        if name in unordered and (isinstance(levels, int) or isinstance(gap, int)):
            raise InputError(
                f"config key terms.{name}: a polynomial needs an order, and {name!r} has none. "
                f"List its levels from low to high under traits.{name}, or use each."
            )
        choices[name] = _Choice(levels, gap)
    return choices


def _word_or_degree(given: str | float) -> str | int:
    if str(given).isalpha():
        return str(given)
    degree = int(given)
    return degree if degree > 0 else "none"


def _check_size(parts: list[Basis], specification: str, traits: Sequence[str]) -> None:
    sizes = Counter(column.trait for part in parts for column in part.columns)
    if (size := 1 + sizes.total()) > MOST_COEFFICIENTS:
        largest = max(traits, key=sizes.__getitem__)
        raise InputError(
            f"the {specification} specification has {size:,} coefficients a side, and the limit "
            f"is {MOST_COEFFICIENTS:,}. {sizes[largest]:,} come from {largest!r}: group its "
            f"values, or give it polynomials with terms: {{{largest}: {{levels: 3, gap: 2}}}}."
        )


def _without_reference(
    every: Basis, keys: Integers, married: Mask, distance: Floats | None = None
) -> Basis:
    """The indicators but for the reference's: the first value, or the nearest, that marries.

    Against a reference with no marriages, every other coefficient would be infinite.
    """
    unseen = np.ones(len(every.columns), dtype=bool)
    unseen[keys[married]] = False
    reference = np.lexsort([unseen] if distance is None else [distance, unseen])[0]
    return every.take([k for k in range(len(unseen)) if k != reference])


def _level_powers(spouse: SpouseTrait, degree: int) -> Basis:
    """Powers of the value scaled to [−1, 1], as many as its distinct values can determine."""
    values = spouse.values
    centre, radius = (values[-1] + values[0]) / 2, (values[-1] - values[0]) / 2 or 1.0
    shift = f"{'-' if centre >= 0 else '+'}{label(abs(centre))}"
    powers = np.arange(1, min(degree, len(values) - 1) + 1)
    columns = [
        spouse.column(f"(({spouse.term}{shift})/{label(radius)})^{power}", "power", power)
        for power in powers.tolist()
    ]
    by_value = sparse.csr_array(((values - centre) / radius)[:, None] ** powers)
    return Basis(by_value[spouse.keys], columns)


def _gap_columns(
    husband: SpouseTrait, wife: SpouseTrait, choice: _Choice, signed: bool, married: Mask
) -> Basis:
    trait, gaps = husband.trait, _gaps(husband.values, wife.values)
    differs = choice.gap == "differs" or not husband.ordered
    if differs:
        gaps = np.abs(np.sign(gaps))
    elif not signed:
        gaps = np.abs(gaps)
    values, places = np.unique(gaps, return_inverse=True)
    keys = places.reshape(gaps.shape)[husband.keys, wife.keys]
    if differs:
        names = [f"{trait}_{'differs' if value else 'same'}" for value in values]
        columns = [BasisColumn(name, name, "differs", trait) for name in names]
        return _without_reference(indicators(columns, keys), keys, married)
    if choice.gap != "each":
        return _gap_powers(trait, values, keys, choice, signed)
    columns = []
    for value in values.tolist():
        name = f"{trait}_gap={'+' if signed and value > 0 else ''}{label(value)}"
        columns.append(BasisColumn(name, f"{trait}_gap", "gap", trait, level=value))
    return _without_reference(indicators(columns, keys), keys, married, np.abs(values))


def _gaps(husbands: Floats, wives: Floats) -> Floats:
    """Differences to 12 digits of the values, so that 0.3 − 0.2 and 0.2 − 0.1 are one gap."""
    largest = max(np.abs(husbands).max(), np.abs(wives).max()) or 1.0
    return np.round(husbands[:, None] - wives, 11 - int(np.log10(largest))) + 0.0


def _gap_powers(trait: str, values: Floats, keys: Integers, choice: _Choice, signed: bool) -> Basis:
    """Powers of the gap's size over its largest; when signed, one set for each direction."""
    term = f"{trait}_gap"
    directions = [(f"|{term}|", values, 1)]
    if signed:
        # The two directions' first powers differ by husband less wife, which the levels span.
        directions = [
            (f"max({term},0)", values.clip(0), 1),
            (f"max(-{term},0)", (-values).clip(0), 1 if choice.levels == "none" else 2),
        ]
    columns, powers = [], []
    for text, sizes, lowest in directions:
        highest = min(int(choice.gap), len(np.unique(sizes)) - 1)
        for power in range(lowest, highest + 1):
            name = f"({text}/{label(sizes.max())})^{power}"
            columns.append(BasisColumn(name, term, "gap_power", trait, level=power))
            powers.append((sizes / sizes.max()) ** power)
    by_value = sparse.csr_array(np.reshape(powers, (len(columns), len(values))).T)
    return Basis(by_value[keys], columns)
