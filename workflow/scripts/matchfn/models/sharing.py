"""The family of one or more markets, which share its parameters but for those of their own."""

import copy
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from matchfn import _checks as checks
from matchfn._by_market import ByMarket
from matchfn._checks import Array, Indices, Mask
from matchfn._labels import by_name, is_labelled
from matchfn.errors import InputError
from matchfn.frames.basis import BasisColumn
from matchfn.models.basis import BasisMatrix
from matchfn.models.family import Block, Family


class JointFamily(Family):
    """Its bases have the cells of each market in turn.

    An own parameter is replaced, in its place, by one for each market. `places` says where each
    member's parameters stand in θ.
    """

    def __init__(self, members: Mapping[Hashable, Family], own: Iterable[str]) -> None:
        first = next(iter(members.values()))
        for name, family in members.items():
            if family is not first and (family.kind, family.names) != (first.kind, first.names):
                raise InputError(f"market {name!r} has another model or other terms than the first")
        self.own = [own] if isinstance(own, str) else list(own)
        self.shape = None
        if self.own:
            terms = [term for block in first.parameters.values() for term in block.terms or ()]
            known = dict.fromkeys([*terms, *first.blocks, *first.names])
            for name in self.own:
                checks.choice("own parameter", name, known)
        self._stacks: dict[tuple[Any, ...], BasisMatrix] = {}
        self._join(members)

    def as_kind(self, kind: Any, **fixed: Any) -> Self:
        return self._mapped(lambda family: family.as_kind(kind, **fixed))

    def bounded(self, **limits: Sequence[float]) -> Self:
        return self._mapped(lambda family: family.bounded(**limits))

    def named(self, terms: Any) -> Self:
        raise InputError("name the terms of the markets' family, before the estimate")

    def along(self, position: float) -> Self:
        return self._mapped(lambda family: family.along(position))

    def model(self, theta: Any, shape: tuple[int, int] | None = None) -> Any:
        """Each market's matching function at θ, by its name."""
        theta = self.checked(theta)
        return ByMarket(
            (name, family.model(theta[place], shape))
            for (name, family), place in zip(self.members.items(), self.places, strict=True)
        )

    def spouses(self, shape: tuple[int, int]) -> list[BasisMatrix]:
        if len(self.members) > 1:
            raise InputError("each market has its own spouses: use fit.markets[name].family")
        return self.first.spouses(shape)

    def summed(self, by_market: Sequence[Array]) -> Array:
        """A gradient or a square matrix in θ, from each market's in its own parameters."""
        if len(by_market) == 1:  # nothing to add, and a copy at every step would show
            return by_market[0]
        axes = by_market[0].ndim
        total = np.zeros([self.size] * axes)
        for part, place in zip(by_market, self.places, strict=True):
            total[np.ix_(*[place] * axes)] += part
        return total

    def with_designs(self, by_market: Sequence[Mapping[str, BasisMatrix]]) -> Self:
        family, pairs = copy.copy(self), zip(self.members.items(), by_market, strict=True)
        family._join({name: each.with_designs([bases]) for (name, each), bases in pairs})
        return family

    def checked(self, theta: Any) -> Array:
        """θ of one market's family stands for every market's."""
        if is_labelled(theta):
            theta = by_name(by_name(theta, self.names), self.first.names)
        theta = checks.numbers("theta", theta)
        if theta.shape != self.places[0].shape:
            return super().checked(theta)
        joint = np.empty(self.size)
        for place in self.places:
            joint[place] = theta
        return joint

    def _mapped(self, change: Callable[[Family], Family]) -> Self:
        family = copy.copy(self)
        changed = {each: change(each) for each in set(self.members.values())}
        family._join({name: changed[each] for name, each in self.members.items()})
        return family

    def _join(self, members: Mapping[Hashable, Family]) -> None:
        self.members = dict(members)
        self.first = first = next(iter(members.values()))
        self.kind, self.fixed = first.kind, first.fixed
        self.linear, self.free = first.linear, first.free
        blocks = first.parameters.values()
        own = {block.name: self._owned(block) for block in blocks}
        self._lay_out([self._stacked(block, own[block.name]) for block in blocks])
        everywhere = np.concatenate(list(own.values()))
        self.places = [self._columns(everywhere, index) for index in range(len(members))]

    def _owned(self, block: Block) -> Mask:
        """Which of its parameters each market has for itself. A single market shares them all."""
        if len(self.members) == 1 or not self.own:
            return np.zeros(block.design.width, dtype=bool)
        names = zip(block.terms or [block.name], block.names, strict=True)
        return np.array([not {block.name, term, name}.isdisjoint(self.own) for term, name in names])

    def _columns(self, own: Mask, market: int) -> Indices:
        """Where this market's parameters stand, once each `own` one is there for every market."""
        widths = np.where(own, len(self.members), 1)
        return np.cumsum(widths) - widths + own * market

    def _stacked(self, block: Block, own: Mask) -> Block:
        """The block of all the markets. Equal bases stay one object, and so share their work."""
        if len(self.members) == 1:
            return block
        bases = [family.basis_of(block.name) for family in self.members.values()]
        key = (*bases, own.tobytes())
        if key not in self._stacks:
            width = self._columns(own, len(bases) - 1)[-1] + 1
            choices = sparse.eye_array(width, format="csr")
            parts = [
                sparse.csr_array(basis.matrix) @ choices[self._columns(own, index)]
                for index, basis in enumerate(bases)
            ]
            self._stacks[key] = BasisMatrix(sparse.vstack(parts))
        stacked = replace(block, design=self._stacks[key])
        return stacked.described(self._by_market(block, own)) if own.any() else stacked

    def _by_market(self, block: Block, own: Mask) -> list[BasisColumn]:
        """Named as in ``alpha[constant:1970]``, or ``kappa[1970]`` for a lone number."""
        if block.terms is None:
            return [BasisColumn(str(market), str(market)) for market in self.members]
        columns = []
        for column, is_own in zip(self.first.columns(block.name), own, strict=True):
            if is_own:
                columns += [replace(column, name=f"{column.name}:{each}") for each in self.members]
            else:
                columns.append(column)
        return columns
