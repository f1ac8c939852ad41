"""A parametric family of matching functions: from θ to a model."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import MISSING, dataclass, fields, replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from matchfn import _checks as checks
from matchfn._checks import Array
from matchfn._labels import Labels, by_name, is_labelled
from matchfn.errors import InputError
from matchfn.frames.basis import Basis, BasisColumn
from matchfn.models.basis import BasisMatrix, spouses


@dataclass(frozen=True)
class Continuation:
    """A model's positive number along which the search follows a maximum, such as ETU's κ.

    Parameters
    ----------
    field : str
        The number's name, one of the model's `scalars`. It is the width over which M's kinks
        are smoothed, so that at 0 it may have kinks.
    symbol : str
        Its name in logs.
    easy : tuple of float
        The range in which a local search works well. Other values are reached from there.
    rescaled_lead : callable, optional
        Rescales the utility gap α + u − γ − v, by which the husband's side leads the wife's. It
        gets the gap in each cell, its mean, and the number's old and new value. It returns a gap
        that gives about the same marriages at the new value, or None.
    """

    field: str
    symbol: str
    easy: tuple[float, float]
    rescaled_lead: Callable[[Array, float, float, float], Array | None] | None = None


@dataclass(frozen=True, eq=False)
class Block:
    """A run of θ: the coefficients of the value, in each cell, that the model calls `name`.

    `design` is their basis, which a regression calls its design matrix. `terms` names its columns,
    and is None for a lone number. Where the model's field is not that value itself, `field` names
    it, and `value` makes it from the run and the shape. `columns` are those of its `Basis`, if it
    was made from one.
    """

    name: str
    design: BasisMatrix
    terms: Sequence[str] | None = None
    start: float = 0.0
    bounds: tuple[float, float] = (-np.inf, np.inf)
    field: str | None = None
    value: Callable[[Array, Any], Any] | None = None
    columns: Sequence[BasisColumn] | None = None

    @property
    def names(self) -> list[str]:
        return [self.name] if self.terms is None else [f"{self.name}[{t}]" for t in self.terms]

    def described(self, columns: Sequence[BasisColumn]) -> "Block":
        return replace(self, terms=[column.name for column in columns], columns=columns)

    def evaluate(self, coefficients: Array, shape: Any) -> Any:
        if self.value is not None:
            return self.value(coefficients, shape)
        if self.terms is None:
            return coefficients[0]
        return self.design.times(coefficients).reshape(shape)


class Family:
    """A model whose surpluses are linear in a basis. Made by the model's `linear`.

    θ is the coefficients of each surplus, then the free scalars, then any `extra` blocks.

    Parameters
    ----------
    kind : type
        The model's class.
    basis : array_like, sparse matrix, Basis or dict
        Of shape (X, Y, K), or (X·Y, K) with the wife's type changing fastest; or one for each
        surplus, by its name.
    fixed : dict
        The model's other fields. None, for one of its `scalars`, estimates it.
    extra : sequence of Block
        Further parameters, for a model whose `linear` offers them.

    Attributes
    ----------
    names : list of str
        The name of each entry of θ.
    size : int
        The length of θ.
    linear, free : list of str
        The surpluses and the scalars that are estimated.
    blocks : dict
        The slice of θ that each of them takes.

    Examples
    --------
    >>> import numpy as np
    >>> import matchfn as mf
    >>> gap = np.abs(np.subtract.outer(range(2), range(3)))
    >>> family = mf.TU.linear(np.dstack([np.ones((2, 3)), gap])).named(["constant", "gap"])
    >>> family.names
    ['phi[constant]', 'phi[gap]']
    >>> family.model([1, -2]).phi.tolist()
    [[1.0, -1.0, -3.0], [-1.0, 1.0, -1.0]]
    """

    def __init__(
        self,
        kind: Any,
        basis: Any,
        fixed: dict[str, Any],
        extra: Sequence[Block] = (),
        arguments: Mapping[str, Any] | None = None,
    ) -> None:
        # Those of `linear` that the extra blocks were built from, to build them in another order.
        self._arguments = arguments or {}
        self.shape: tuple[int, ...] | None = None
        given = basis if isinstance(basis, Mapping) else dict.fromkeys(kind.surplus, basis)
        # Surpluses that were given one object share one matrix, and so the work done on it.
        matrices: dict[int, BasisMatrix] = {}
        self._bases: dict[str, Block] = {}
        for name, each in given.items():
            if id(each) not in matrices:
                matrices[id(each)] = self._checked_basis(each)
            matrix = matrices[id(each)]
            self._bases[name] = Block(name, matrix, [str(column) for column in range(matrix.width)])
            if isinstance(each, Basis):
                self._bases[name] = self._bases[name].described(each.columns)
        rows = {each.matrix.shape[0] for each in matrices.values()}
        if len(rows) != 1:
            raise InputError(f"give {kind.__name__} a basis for each surplus, on the same cells")
        self._ones = BasisMatrix(np.ones((rows.pop(), 1)))
        self._spouses: dict[tuple[int, int], list[BasisMatrix]] = {}
        self._limits: dict[str, tuple[float, float]] = {}
        self._specify(kind, fixed, extra)
        if isinstance(basis, Mapping) and set(basis) != set(self.linear):
            raise InputError(f"got a basis for {list(basis)}: give one for each of {self.linear}")

    def as_kind(self, kind: Any, **fixed: Any) -> Self:
        """Another model's family on the same basis, sharing the work done on it.

        Parameters
        ----------
        kind : type
            The model's class.
        **fixed
            Its other fields, as for `linear`.

        Returns
        -------
        Family
        """
        return self._changed(kind, fixed, ())

    def bounded(self, **limits: Sequence[float]) -> Self:
        """The family with other bounds on its free scalars.

        Parameters
        ----------
        **limits : pair of float
            The lower and the upper bound of each, as in ``bounded(kappa=(0.01, 100))``.

        Returns
        -------
        Family
        """
        family = copy.copy(self)
        for name, (lower, upper) in limits.items():
            checks.choice("free scalar", name, self.free)
            if not lower < upper or (lower <= 0 < self.kind.scalars[name][1]):
                raise InputError(f"{name} cannot be bounded by {lower} and {upper}")
            family._limits = family._limits | {name: (lower, upper)}
        return family._changed(self.kind, self._given, self._extra)

    def named(self, terms: Sequence[str] | Mapping[str, Sequence[str]]) -> Self:
        """The family with a name for each column of its basis.

        Parameters
        ----------
        terms : sequence of str, or dict
            The names; or those of each surplus's basis, by the surplus.

        Returns
        -------
        Family
        """
        family = copy.copy(self)
        by_surplus = terms if isinstance(terms, Mapping) else dict.fromkeys(self._bases, terms)
        for name, given in by_surplus.items():
            checks.choice("surplus", name, self._bases)
            if len(given) != (width := self._bases[name].design.width):
                raise InputError(f"got {len(given)} names for the {width} basis columns")
            block = replace(self._bases[name], terms=list(given), columns=None)
            family._bases = family._bases | {name: block}
        return family._changed(self.kind, self._given, self._extra)

    def model(self, theta: Any, shape: tuple[int, int] | None = None) -> Any:
        """The matching function at θ.

        Parameters
        ----------
        theta : array_like
            The parameters, in the order of `names`.
        shape : tuple of int, optional
            The market's (X, Y), which a basis with a row per cell does not tell.

        Returns
        -------
        MatchingFunction
        """
        theta, cells = self.checked(theta), shape or self.shape
        if cells is None:
            raise InputError("a basis with a row per cell needs the market's shape (X, Y)")
        values = {
            block.field or name: block.evaluate(theta[self.blocks[name]], cells)
            for name, block in self.parameters.items()
        }
        return self.kind(**self.fixed, **values)

    @property
    def names(self) -> list[str]:
        """The name of each entry of θ."""
        return [name for block in self.parameters.values() for name in block.names]

    @property
    def bounds(self) -> tuple[Array, Array]:
        """The lower and the upper bound of each parameter."""
        return self._each(lambda b: b.bounds[0]), self._each(lambda b: b.bounds[1])

    @property
    def start(self) -> Array:
        """θ with no surplus, and every other parameter at its start."""
        return self._each(lambda block: np.clip(block.start, *block.bounds))

    @property
    def basis(self) -> BasisMatrix:
        """The first surplus's basis."""
        return self.basis_of(self.linear[0])

    @property
    def terms(self) -> list[str]:
        """The names of the columns of `basis`."""
        return list(self.parameters[self.linear[0]].terms or ())

    @property
    def reach(self) -> Array:
        """The largest absolute entry of each column of `basis`."""
        return self.basis.reach

    @property
    def two_sided(self) -> bool:
        """Whether both the husband's and the wife's surplus are estimated."""
        return self.kind.two_sided and len(self.linear) == len(self.kind.surplus) == 2

    @property
    def continuation(self) -> Continuation | None:
        """The model's, if this family gives it one finite value in all cells."""
        if self.kind.smooth_stand_in:
            return self.kind.smooth_stand_in.continuation
        if (continuation := self.kind.continuation) is None:
            return None
        if continuation.field in self.free:
            return continuation if self.parameters[continuation.field].terms is None else None
        value = self.fixed.get(continuation.field, getattr(self.kind, continuation.field, np.inf))
        return continuation if np.ndim(value) == 0 and value < np.inf else None

    def position(self, theta: Array) -> float:
        """κ at θ, or the number that takes its place in another model's `continuation`.

        It is 0 for a model with kinks, such as NTU, and NaN for one with no continuation.

        Parameters
        ----------
        theta : ndarray
            The parameters.
        """
        if (continuation := self.continuation) is None:
            return np.nan
        if continuation.field in self.free:
            return float(theta[self.blocks[continuation.field]][0])
        own = 0 if self.kind.smooth_stand_in else getattr(self.kind, continuation.field, np.nan)
        return float(self.fixed.get(continuation.field, own))

    def along(self, position: float) -> Self:
        """The smooth family in which κ, or the number that takes its place, is fixed.

        Parameters
        ----------
        position : float
            Its value.
        """
        kind = self.kind.smooth_stand_in or self.kind
        return self._changed(kind, self._given | {kind.continuation.field: position}, self._extra)

    def with_designs(self, by_market: Sequence[Mapping[str, BasisMatrix]]) -> Self:
        """The family with other bases of the same widths.

        Parameters
        ----------
        by_market : sequence of dict
            For each of its markets, the bases by surplus.
        """
        (bases,) = by_market
        family = copy.copy(self)
        family._bases = {
            name: replace(self.parameters[name], design=basis) for name, basis in bases.items()
        }
        return family._changed(self.kind, self._given, self._extra)

    def checked(self, theta: Any) -> Array:
        """θ as an array, or an `InputError` if it has the wrong length.

        Parameters
        ----------
        theta : array_like
            The parameters.
        """
        theta = checks.numbers("theta", by_name(theta, self.names) if is_labelled(theta) else theta)
        if theta.shape != (self.size,):
            raise InputError(f"theta has shape {theta.shape}: give {self.size} parameters")
        return theta

    def basis_of(self, name: str) -> BasisMatrix:
        """The matrix that turns a block of θ into its value in each cell.

        Parameters
        ----------
        name : str
            One of `blocks`.
        """
        return self.parameters[name].design

    def columns(self, name: str) -> list[BasisColumn]:
        """What each coefficient in a block of θ stands for.

        Without a `Basis`, a column has only a name, which is its term too. A lone number has none.

        Parameters
        ----------
        name : str
            One of `blocks`.
        """
        block = self.parameters[name]
        return list(block.columns or (BasisColumn(term, term) for term in block.terms or ()))

    def design(self, name: str) -> BasisMatrix:
        """Another name for `basis_of`, after a regression's design matrix.

        Parameters
        ----------
        name : str
            One of `blocks`.
        """
        return self.basis_of(name)

    def spouses(self, shape: tuple[int, int]) -> list[BasisMatrix]:
        """The bases of u and v, which pick each cell's husband and wife.

        Parameters
        ----------
        shape : tuple of int
            The market's (X, Y), which must be the basis's.
        """
        cells = self.basis.matrix.shape[0]
        if cells != shape[0] * shape[1] or self.shape not in (None, shape):
            raise InputError(
                f"the basis is for {self.shape or cells} cells, but the market is {shape[0]} by "
                f"{shape[1]}: give it shape (X, Y, K), or X·Y rows with the wife changing fastest"
            )
        if shape not in self._spouses:
            self._spouses[shape] = [BasisMatrix(matrix) for matrix in spouses(shape)]
        return self._spouses[shape]

    @property
    def _given(self) -> dict[str, Any]:
        return self.fixed | dict.fromkeys(self.free)

    @property
    def _linear_arguments(self) -> dict[str, Any]:
        """What the model's `linear` needs, besides the basis, to make this family again."""
        return dict(self._arguments) if self._extra and self._arguments else self._given

    def _described(self, bases: Mapping[str, Basis]) -> Self:
        """With the columns of these bases, whose matrices it was made from."""
        family = self.named({name: basis.names for name, basis in bases.items()})
        family._bases = family._bases | {
            name: family._bases[name].described(basis.columns) for name, basis in bases.items()
        }
        return family._changed(self.kind, self._given, self._extra)

    def _aligned(self, labels: Labels) -> Self:
        """With the fields that were given as pandas objects in the order of a market's types."""
        given = self._linear_arguments
        if not any(map(is_labelled, given.values())):
            return self
        for name, value in given.items():
            if name in self.kind.by_type:
                given[name] = labels.by_type(self.kind.by_type[name], name, value)
            else:
                given[name] = labels.matrix(name, value, strict=False)
        if not self._extra:
            return self._changed(self.kind, given, ())
        rebuilt = self.kind.linear(self.basis.matrix, **given)
        family = self._changed(self.kind, rebuilt._given, rebuilt._extra)
        family._arguments = given
        return family

    def _checked_basis(self, basis: Any) -> BasisMatrix:
        if isinstance(basis, Basis):
            basis = basis.matrix
        matrix = basis.astype(float) if sparse.issparse(basis) else checks.numbers("basis", basis)
        if matrix.ndim not in (2, 3) or 0 in matrix.shape:
            raise InputError(f"basis has shape {matrix.shape}: give (X, Y, K) or sparse (X·Y, K)")
        if matrix.ndim == 3:
            self.shape = matrix.shape[:2]
        # A copy, since a fit reads its basis long after the caller may have refilled the array.
        copied = BasisMatrix(matrix.reshape(-1, matrix.shape[-1]).copy())
        bad = ~np.isfinite(copied.reach)
        checks.refuse("basis", copied.reach, bad, "that column must be finite")
        return copied

    def _changed(self, kind: Any, given: dict[str, Any], extra: Sequence[Block]) -> Self:
        family = copy.copy(self)
        family._specify(kind, given, extra)
        return family

    def _specify(self, kind: Any, given: dict[str, Any], extra: Sequence[Block]) -> None:
        settable = {field.name: field for field in fields(kind) if field.init}
        for name in given:
            checks.choice(f"{kind.__name__}'s field", name, settable)
        self.kind, self._extra = kind, tuple(extra)
        self.linear = [name for name in kind.surplus if name in settable and name not in given]
        self.free = [name for name in kind.scalars if name in given and given[name] is None]
        self.fixed = {
            name: value.copy() if isinstance(value, np.ndarray) else value
            for name, value in given.items()
            if name not in self.free
        }
        if not self.linear:
            raise InputError(f"{kind.__name__} has no surplus to estimate: name it in `surplus`")
        # A surplus that has no basis under its own name takes the widest.
        widest = max(self._bases.values(), key=lambda block: block.design.width)
        blocks = [replace(self._bases.get(name, widest), name=name) for name in self.linear]
        for name in self.free:
            start, *bounds = kind.scalars[name]
            blocks.append(
                Block(name, self._ones, None, start, self._limits.get(name, tuple(bounds)))
            )
        self._lay_out([*blocks, *extra])
        supplied = {*given, *(block.field or name for name, block in self.parameters.items())}
        for name, field in settable.items():
            required = field.default is MISSING and field.default_factory is MISSING
            if required and name not in supplied:
                raise InputError(f"{kind.__name__}.linear needs a value for {name}")

    def _lay_out(self, blocks: Sequence[Block]) -> None:
        self.parameters = {block.name: block for block in blocks}
        ends = np.cumsum([block.design.width for block in blocks]).tolist()
        self.blocks = {
            block.name: slice(end - block.design.width, end)
            for block, end in zip(blocks, ends, strict=True)
        }
        self.size: int = ends[-1]

    def _each(self, value: Callable[[Block], float]) -> Array:
        blocks = self.parameters.values()
        return np.repeat([float(value(b)) for b in blocks], [b.design.width for b in blocks])
