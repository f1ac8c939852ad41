"""Transferable utility in which partners of one nest are closer substitutes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np
from scipy import sparse

from matchfn import _checks as checks
from matchfn._checks import Array
from matchfn.errors import InputError
from matchfn.models.by_type import basis_by_type
from matchfn.models.family import Block, Family
from matchfn.models.function import First, MatchingFunction, Second, unit_scales
from matchfn.models.nests import NestedKernel, Nests, NestTotals

# Each side's nests, and their parameter.
_SIDES = (("men_nests", "delta"), ("women_nests", "rho"))
_START, _BOUNDS = 0.9, (0.05, 1.0)


@dataclass(frozen=True, eq=False)
class NestedLogit(MatchingFunction):
    r"""The nested logit: transferable utility in which partners of one nest are closer substitutes.

    .. math:: \mu_{xy}^{\rho + \delta}
              = e^{\Phi_{xy}}\, \mu_{x0}\, \mu_{0y}\, \mu_{xn}^{\rho - 1}\, \mu_{n'y}^{\delta - 1}

    μxn is the marriages of men x with y's nest n, and μn′y those of women y with x's nest n′.
    ρ is n's and δ is n′'s. Staying single is a nest of its own. With ρ = δ = 1 it is `TU`.

    M is the solution of this equation for given singles. A factor `t` multiplies that solution,
    as for every model; for a change that also shifts marriages within a nest, change Φ.

    Parameters
    ----------
    phi : array_like
        The joint surplus Φ: a number or an X by Y matrix. ``-inf`` forbids a pair.
    women_nests, men_nests : array_like, optional
        Each type's nest, as a number or a label. By default a side is one nest.
    rho, delta : array_like
        For the nests of women, and of men: a number, or one a nest in the sorted order of their
        labels. Each is above 0 and at most 1, and the lower it is, the closer the substitutes.

    Examples
    --------
    >>> import matchfn as mf
    >>> phi = [[2.1, 2.2, 3.1], [2.9, 2.5, 2.6]]
    >>> model = mf.NestedLogit(phi, women_nests=[0, 0, 1], rho=[0.6, 0.8], delta=0.7)
    >>> mf.solve(model, [6, 7.2], [3.9, 5.2, 5.2]).couples.round(3).tolist()
    [[1.146, 1.817, 2.498], [2.153, 2.324, 2.075]]
    """

    phi: Any
    women_nests: Any = None
    rho: Any = 1.0
    men_nests: Any = None
    delta: Any = 1.0
    _kernel: Any = field(default=None, init=False, repr=False)

    by_type: ClassVar = {"men_nests": 0, "women_nests": 1}
    nested = True
    utility_scales = unit_scales

    def __post_init__(self) -> None:
        super().__post_init__()
        for nests, name in _SIDES:
            count = len(_labelled(nests, getattr(self, nests))[0])
            values = checks.numbers(name, getattr(self, name))
            _check_count(name, values.shape, nests, count)
            if len(bad := values[~((values > 0) & (values <= 1))]):
                raise InputError(
                    f"{name} is {bad[0]:g}, at which the nested logit is no model of choice: "
                    "give a number above 0 and at most 1"
                )
            object.__setattr__(self, name, values[()])

    @classmethod
    def linear(cls, basis: Any, **fixed: Any) -> Family:
        """The family in which Φ is linear in a basis, with ρ and δ fixed or estimated.

        Parameters
        ----------
        basis : array_like, sparse matrix or Basis
            Of shape (X, Y, K), or (X·Y, K) with the wife's type changing fastest.
        **fixed
            `women_nests`, `rho`, `men_nests` and `delta`, as for the model. None estimates `rho`
            or `delta` between 0.05 and 1: for all nests, or for some, as in ``rho=[None, 0.8]``.
            One that is left out is estimated if its nests are given, and is otherwise 1.

        Returns
        -------
        Family
            θ is the coefficients of Φ, then the free ρ, then the free δ.
        """
        plain, blocks, arguments = Family(cls, basis, {}), [], dict(fixed)
        for side in (1, 0):
            nests, name = _SIDES[side]
            labels, numbers = _labelled(nests, given := fixed.get(nests))
            values = np.array(fixed.get(name, 1.0 if given is None else None), dtype=object)
            _check_count(name, values.shape, nests, len(labels))
            values = np.broadcast_to(values, len(labels))
            if (free := np.array([value is None for value in values])).any():
                members = np.equal.outer(numbers, np.flatnonzero(free)).astype(float)
                in_cells = basis_by_type(plain, side, None if given is None else members, nests)
                value = partial(_filled, checks.numbers(name, np.where(free, 1.0, values)), free)
                terms = None if given is None else list(map(str, labels[free]))
                blocks.append(Block(name, in_cells, terms, _START, _BOUNDS, value=value))
                fixed.pop(name, None)
        return Family(cls, basis, fixed, blocks, arguments)

    @classmethod
    def labelled_fields(cls, variables: Any, given: dict[str, Any]) -> dict[str, Any]:
        """`men_nests` and `women_nests` may name a column of the types.

        Parameters
        ----------
        variables, given
            As for `MatchingFunction.labelled_fields`.
        """
        for side in ("men", "women"):
            if isinstance(name := given.get(f"{side}_nests"), str):
                given[f"{side}_nests"] = variables.column(side, name)
        return given

    def check_shapes(self, shape: tuple[int, int]) -> None:
        super().check_shapes(shape)
        for (nests, _), types in zip(_SIDES, shape, strict=True):
            _numbered(nests, getattr(self, nests), types)

    def at_supplies(self, men: Array, women: Array) -> Self:
        """A copy that keeps its kernel, and so its last solution.

        Parameters
        ----------
        men, women : ndarray
            The mass of each type.
        """
        self.check_shapes(shape := (len(men), len(women)))
        return self.altered(_kernel=self.altered().kernel(shape))

    def altered(self, **changes: Any) -> Self:
        return super().altered(**{"_kernel": None} | changes)

    def kernel(self, shape: tuple[int, int]) -> NestedKernel:
        """The solver of the model's equation, for given singles.

        Parameters
        ----------
        shape : tuple of int
            The market's (X, Y).
        """
        if self._kernel is not None:
            return self._kernel
        sides = zip(_SIDES, shape, strict=True)
        nests = Nests.of(*(tuple(_numbered(n, getattr(self, n), types)) for (n, _), types in sides))
        delta, rho = map(np.broadcast_to, (self.delta, self.rho), nests.counts)
        return NestedKernel(nests, self.phi, rho, delta)

    def nest_totals(self, u: Array, v: Array) -> NestTotals:
        """The marriages of each pair of types, and of each type with each nest.

        Parameters
        ----------
        u, v : ndarray
            The logs of single men and of single women.
        """
        return self.kernel((len(u), len(v))).at(u, v)

    def log_couples(self, u: Array, v: Array) -> Array:
        return self.nest_totals(u, v).log_couples.copy()

    def log_couples_apart(self, own_u: Array, own_v: Array, u: Array, v: Array) -> Array:
        """Exact where the own singles are u and v. Elsewhere the partners' totals are held.

        Parameters
        ----------
        own_u, own_v, u, v : ndarray
            As for `MatchingFunction.log_couples_apart`.
        """
        kernel = self.kernel((len(u), len(v)))
        his, hers = (own_u - u)[:, None] / (1 + kernel.own[0]), (own_v - v) / (1 + kernel.own[1].T)
        return kernel.at(u, v).log_couples + his + hers

    def jacobian(self, u: Array, v: Array) -> Any:
        return self.nest_totals(u, v).vjp(sparse.eye_array(len(u) * len(v), format="csr"))

    def derivatives(self, u: Array, v: Array, names: Sequence[str]) -> tuple[First, Second]:
        """With the totals held. Their logs are two more arguments, "his_nest" and "her_nest".

        Parameters
        ----------
        u, v, names
            As for `MatchingFunction.derivatives`.
        """
        kernel = self.kernel((len(u), len(v)))
        totals, inverse = kernel.at(u, v), 1 / kernel.scale
        his, hers = (a - totals.log_couples for a in kernel.nests.by_cell(*totals.logs))
        first = dict.fromkeys(("phi", "u", "v"), inverse)
        first["his_nest"] = (kernel.own[1].T - 1) * inverse
        first["her_nest"] = (kernel.own[0] - 1) * inverse
        second = {}
        if {"rho", "delta"} & set(names):
            second = {(a, b): -first[b] * inverse for a in ("rho", "delta") for b in first}
            second["rho", "his_nest"] += inverse
            second["delta", "her_nest"] += inverse
            first |= {"rho": his * inverse, "delta": hers * inverse}
            for a, b in (("rho", "rho"), ("rho", "delta"), ("delta", "delta")):
                second[a, b] = -(first[a] + first[b]) * inverse
        return first, second


def _labelled(name: str, nests: Any) -> tuple[Any, Any]:
    """The sorted labels, and each type's place among them."""
    labels = np.asarray([0] if nests is None else nests)
    try:
        if labels.ndim == 1 and labels.size and (labels == labels).all():
            return np.unique(labels, return_inverse=True)
    except TypeError:
        pass
    raise InputError(f"{name} must list each type's nest: give a number or a label for each")


def _numbered(name: str, nests: Any, types: int) -> Any:
    numbers = np.zeros(types, dtype=int) if nests is None else _labelled(name, nests)[1]
    if len(numbers) != types:
        raise InputError(
            f"{name} has {len(numbers)} entries, but there are {types} types of "
            f"{name.removesuffix('_nests')}: give each type's nest"
        )
    return numbers


def _check_count(name: str, shape: tuple[int, ...], nests: str, count: int) -> None:
    if shape not in ((), (count,)):
        noun = "nest" if count == 1 else "nests"
        raise InputError(
            f"{name} has shape {shape}, but {nests} has {count} {noun}: "
            "give a number, or one a nest"
        )


def _filled(known: Array, free: Any, estimates: Array, shape: Any) -> Array:
    values = known.copy()
    values[free] = estimates
    return values
