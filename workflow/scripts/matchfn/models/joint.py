"""One family for several markets, which share its parameters but for those that are their own."""

import copy
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, Self

import numpy as np
from scipy import sparse

from matchfn import _checks as checks
from matchfn._labels import by_name, is_labelled
from matchfn.errors import InputError
from matchfn.models.basis import BasisMatrix
from matchfn.models.family import Block, Family


class JointFamily(Family):
    """Its designs have the cells of each market in turn.

    An own parameter is replaced, in its place, by one for each market. `places` says where each
    member's parameters stand in θ.
    """

    def __init__(self, members: Mapping[Hashable, Family], own: Iterable[str]) -> None:
        first = next(iter(members.values()))
        for name, family in members.items():
            if not isinstance(family, Family):
                raise InputError("give a family such as TU.linear(basis), or one for each market")
            if (family.kind, family.names) != (first.kind, first.names):
                raise InputError(f"market {name!r} has another model or other terms than the first")
        self.own, self.shape = [own] if isinstance(own, str) else list(own), None
        blocks = first.parameters.values()
        known = [*(term for block in blocks for term in block.terms or ()), *first.blocks]
        for name in self.own:
            checks.choice("own parameter", name, dict.fromkeys([*known, *first.names]))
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
        return {
            name: family.model(theta[place], shape)
            for (name, family), place in zip(self.members.items(), self.places, strict=True)
        }

    def with_designs(self, by_market: Sequence[Mapping[str, BasisMatrix]]) -> Self:
        family, pairs = copy.copy(self), zip(self.members.items(), by_market, strict=True)
        family._join({name: each.with_designs([designs]) for (name, each), designs in pairs})
        return family

    def checked(self, theta: Any) -> Any:
        """θ of one market's family stands for every market's."""
        if is_labelled(theta):
            theta = by_name(by_name(theta, self.names), next(iter(self.members.values())).names)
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
        self.members, first = dict(members), next(iter(members.values()))
        self.kind, self.fixed = first.kind, first.fixed
        self.linear, self.free = first.linear, first.free
        blocks = first.parameters.values()
        own = {block.name: self._owned(block) for block in blocks}
        self._lay_out([self._stacked(block, own[block.name]) for block in blocks])
        everywhere = np.concatenate(list(own.values()))
        self.places = [self._columns(everywhere, index) for index in range(len(members))]

    def _owned(self, block: Block) -> Any:
        terms = block.terms or [block.name]
        names = zip(terms, block.names, strict=True)
        own = [not {block.name, *pair}.isdisjoint(self.own) for pair in names]
        return np.array(own) & (len(self.members) > 1)

    def _columns(self, own: Any, market: int) -> Any:
        widths = np.where(own, len(self.members), 1)
        return np.cumsum(widths) - widths + own * market

    def _stacked(self, block: Block, own: Any) -> Block:
        designs = [family.basis_of(block.name) for family in self.members.values()]
        if (key := (*designs, own.tobytes())) not in self._stacks:
            choices = sparse.eye_array(self._columns(own, len(designs) - 1)[-1] + 1, format="csr")
            parts = [
                sparse.csr_array(design.matrix) @ choices[self._columns(own, index)]
                for index, design in enumerate(designs)
            ]
            self._stacks[key] = BasisMatrix(sparse.vstack(parts)) if parts[1:] else designs[0]
        terms = block.terms
        if own.any():
            terms = [
                ":".join(map(str, [*term, *market]))
                for term, is_own in zip([[t] for t in terms] if terms else [[]], own, strict=True)
                for market in ([[name] for name in self.members] if is_own else [[]])
            ]
        return replace(block, design=self._stacks[key], terms=terms)
