"""The basis that α and γ are linear in: a constant, each spouse's levels, and the gaps.

A study's `terms` maps a trait to what it enters with, `levels` and `gap`. Each is `each` (an
indicator for every value, the paper's choice and the default), `none`, or the degree of a
polynomial. `gap` may also be `differs`, which is all that an unordered trait can have.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from marriage.errors import InputError
from marriage.study.tables import StudyTables, trait_steps
from marriage.study.traits import Trait, label
from marriage.wording.spelling import column_name, unknown

# A step of a fit costs (2K)³, so at this size one model already takes about an hour.
MOST_COEFFICIENTS = 1000

Terms = Mapping[str, Mapping[str, Any]] | None
Floats = NDArray[np.float64]


@dataclass(frozen=True)
class _Block:
    """Columns that depend on a cell only through `keys`, which picks the row of `table`."""

    names: list[str]
    table: sparse.csr_array
    keys: NDArray[np.intp]  # broadcasts to (X, Y)


def build_basis(
    market: StudyTables, specification: str, terms: Terms = None
) -> tuple[sparse.csr_array, list[str]]:
    """The basis, of shape (X·Y, K) with the wife's type changing fastest, and its K names.

    The symmetric specification has the size of each gap. The asymmetric one has its sign too:
    the husband's value less the wife's.
    """
    blocks = _checked_blocks(market, specification, terms)
    columns = [block.table[np.broadcast_to(block.keys, market.shape).ravel()] for block in blocks]
    return sparse.hstack(columns, format="csr"), [name for block in blocks for name in block.names]


def count_coefficients(market: StudyTables, specification: str, terms: Terms = None) -> int:
    """K, with all the checks of `build_basis` but without building it."""
    return sum(len(block.names) for block in _checked_blocks(market, specification, terms))


def _checked_blocks(market: StudyTables, specification: str, terms: Terms) -> list[_Block]:
    signed = {"symmetric": False, "asymmetric": True}[specification]
    terms = {column_name(name): term for name, term in (terms or {}).items()}
    names = [trait.name for trait in market.traits]
    for name in terms:
        if name not in names:
            raise InputError(f"config key terms: {unknown('trait', name, names)}")
    married = market.matrix() > 0
    by_trait = {
        trait.name: list(_trait_blocks(market, trait, terms.get(trait.name, {}), signed, married))
        for trait in market.traits
    }
    sizes = {name: sum(len(block.names) for _, block in found) for name, found in by_trait.items()}
    if (size := 1 + sum(sizes.values())) > MOST_COEFFICIENTS:
        largest = max(sizes, key=sizes.__getitem__)
        raise InputError(
            f"the {specification} specification has {size:,} coefficients a side, and the limit "
            f"is {MOST_COEFFICIENTS:,}. {sizes[largest]:,} come from {largest!r}: group its "
            f"values, or give it polynomials with terms: {{{largest}: {{levels: 3, gap: 2}}}}."
        )
    constant = _Block(["constant"], sparse.csr_array([[1.0]]), np.zeros((1, 1), dtype=np.intp))
    placed = sorted((pair for found in by_trait.values() for pair in found), key=lambda p: p[0])
    return [constant, *(block for _, block in placed if block.names)]


def _trait_blocks(
    market: StudyTables,
    trait: Trait,
    term: Mapping[str, Any],
    signed: bool,
    married: NDArray[np.bool_],
) -> Iterator[tuple[int, _Block]]:
    """A trait's blocks, each with its place in the paper's order: husband, wife, gap."""
    levels, gap = (_choice(term.get(key, "each")) for key in ("levels", "gap"))
    if trait.kind == "unordered" and (isinstance(levels, int) or isinstance(gap, int)):
        raise InputError(
            f"config key terms.{trait.name}: a polynomial needs an order, and {trait.name!r} has "
            f"none. List its levels from low to high under traits.{trait.name}, or use each."
        )
    columns = {"husband": market.men[trait.name], "wife": market.women[trait.name]}
    husbands, wives = (trait_steps(column, trait) for column in columns.values())
    sides = {"husband": husbands[:, None], "wife": wives[None, :]}
    # A trait that only one sex has gets its levels on that side, and no gap.
    sides = {spouse: scores for spouse, scores in sides.items() if not np.isnan(scores).any()}
    for spouse, scores in sides.items():
        name, place = f"{spouse}_{trait.name}", int(spouse == "wife")
        if levels == "each":
            _, keys = _distinct(scores)
            shown = columns[spouse].iloc[np.unique(keys, return_index=True)[1]]
            yield place, _indicators([f"{name}={label(v)}" for v in shown], keys, married)
        elif levels != "none":
            yield place, _level_powers(name, scores, int(levels))
    if len(sides) == 2 and gap != "none":
        yield 2, _gap_block(trait, _gaps(husbands, wives), gap, signed, levels != "none", married)


def _choice(term: str | float) -> str | int:
    """A word, or a positive degree."""
    return str(term) if str(term).isalpha() else int(term) or "none"


def _gap_block(
    trait: Trait, gaps: Floats, term: Any, signed: bool, levels: bool, married: NDArray[np.bool_]
) -> _Block:
    name = trait.name
    if term == "differs" or trait.kind == "unordered":
        values, keys = _distinct(np.abs(np.sign(gaps)))
        return _indicators([f"{name}_{'differs' if v else 'same'}" for v in values], keys, married)
    values, keys = _distinct(gaps if signed else np.abs(gaps))
    if term != "each":
        return _gap_powers(f"{name}_gap", values, keys, int(term), signed, levels)
    names = [f"{name}_gap={'+' if signed and v > 0 else ''}{label(v)}" for v in values]
    return _indicators(names, keys, married, np.abs(values))


def _gaps(husbands: Floats, wives: Floats) -> Floats:
    """Differences to 12 digits of the values, so that 0.3 − 0.2 and 0.2 − 0.1 are one gap."""
    largest = max(np.abs(husbands).max(), np.abs(wives).max()) or 1.0
    return np.round(husbands[:, None] - wives, 11 - int(np.log10(largest))) + 0.0


def _distinct(scores: Floats) -> tuple[Floats, NDArray[np.intp]]:
    values, keys = np.unique(scores, return_inverse=True)
    return values, keys.reshape(scores.shape)


def _indicators(
    names: list[str],
    keys: NDArray[np.intp],
    married: NDArray[np.bool_],
    distance: Floats | None = None,
) -> _Block:
    """An indicator for every value but the reference: the first, or the nearest, that marries.

    Against a reference with no marriages, every other coefficient would be infinite.
    """
    unseen = np.ones(len(names), dtype=bool)
    unseen[np.broadcast_to(keys, married.shape)[married]] = False
    reference = np.lexsort([unseen] if distance is None else [distance, unseen])[0]
    kept = np.delete(np.arange(len(names)), reference)
    table = sparse.eye_array(len(names), format="csr")[:, kept]
    return _Block([names[i] for i in kept], table, keys)


def _level_powers(name: str, scores: Floats, degree: int) -> _Block:
    """Powers of the score scaled to [−1, 1], as many as its distinct values can determine."""
    values, keys = _distinct(scores)
    centre, radius = (values[-1] + values[0]) / 2, (values[-1] - values[0]) / 2 or 1.0
    shift = f"{'-' if centre >= 0 else '+'}{label(abs(centre))}"
    powers = np.arange(1, min(degree, len(values) - 1) + 1)
    names = [f"(({name}{shift})/{label(radius)})^{power}" for power in powers]
    return _Block(names, sparse.csr_array(((values - centre) / radius)[:, None] ** powers), keys)


def _gap_powers(
    name: str, values: Floats, keys: NDArray[np.intp], degree: int, signed: bool, levels: bool
) -> _Block:
    """Powers of the gap's size over its largest; when signed, one set for each direction."""
    parts = {f"|{name}|": values}
    if signed:
        parts = {f"max({name},0)": values.clip(0), f"max(-{name},0)": (-values).clip(0)}
    names, columns = [], []
    for text, sizes in parts.items():
        # The two directions' first powers differ by husband less wife, which the levels span.
        first = 2 if levels and text == f"max(-{name},0)" else 1
        for power in range(first, min(degree, len(np.unique(sizes)) - 1) + 1):
            names.append(f"({text}/{label(sizes.max())})^{power}")
            columns.append((sizes / sizes.max()) ** power)
    return _Block(names, sparse.csr_array(np.reshape(columns, (len(names), len(values))).T), keys)
