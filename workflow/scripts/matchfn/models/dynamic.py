"""Choo's dynamic model, in which marriages depend on the singles of older types."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np
from scipy import sparse

from matchfn import _checks as checks
from matchfn._checks import Array
from matchfn._labels import Labels
from matchfn.errors import InputError
from matchfn.models.basis import spouses
from matchfn.models.function import First, MatchingFunction, Second


@dataclass(frozen=True, eq=False)
class Dynamic(MatchingFunction):
    r"""Choo's dynamic model, in which people can wait and marry when they are older.

    .. math:: M_{xy} = e^{\Phi_{xy}/2} \sqrt{n_x m_y} \prod_{k \ge 0}
              \left(\frac{\mu_{x+k,0}}{n_{x+k}} \cdot \frac{\mu_{0,y+k}}{m_{y+k}}\right)^{r^k / 2}

    Here r = discount · (1 − divorce), and k runs while both spouses live. M rises in other types'
    singles, against Assumption 1(iii). The solvers verify the margins of what they return, but
    Theorem 1 does not make it unique. Standard errors need `bootstrap`.

    Parameters
    ----------
    phi : array_like
        The joint surplus Φ: a number or an X by Y matrix. ``-inf`` forbids a pair.
    discount, divorce : float
        The discount factor and the chance of divorce, for one period.
    older_men, older_women : array_like of int, optional
        Each type's type one period on, or −1 at the last age. By default the next one in order.

    Examples
    --------
    At the last age there is no future, and the model is `TU`.

    >>> import matchfn as mf
    >>> mf.solve(mf.Dynamic(0, discount=0.95, divorce=0.02), [3], [6]).couples.round(6)
    array([[2.]])
    """

    phi: Any
    discount: float
    divorce: float
    older_men: Any = None
    older_women: Any = None
    _log_supplies: Any = field(default=None, init=False, repr=False)
    _outlook: Any = field(default=None, init=False, repr=False)

    by_type: ClassVar = {"older_men": 0, "older_women": 1}

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("discount", "divorce"):
            rate = checks.numbers(name, getattr(self, name))
            checks.refuse(name, rate, ~((rate >= 0) & (rate <= 1)), "give a number from 0 to 1")

    @classmethod
    def labelled_fields(cls, variables: Any, given: dict[str, Any]) -> dict[str, Any]:
        """Types grow older by their trait `age`, whatever their order. A period is one step.

        Parameters
        ----------
        variables, given
            As for `MatchingFunction.labelled_fields`.
        """
        missing = (side for side in ("men", "women") if given.get(f"older_{side}") is None)
        return given | {f"older_{side}": variables.market.older(side) for side in missing}

    def at_supplies(self, men: Array, women: Array) -> Self:
        remedy = "the dynamic model needs every type's share of singles, so merge this one"
        for side, masses in enumerate((men, women)):
            self._labels.types.refuse(side, "the mass of", masses, masses == 0, remedy)
        outlook = _outlook(
            _futures("older_men", self.older_men, len(men)),
            _futures("older_women", self.older_women, len(women)),
            self.discount * (1 - self.divorce),
        )
        return self.altered(_log_supplies=np.log(np.concatenate([men, women])), _outlook=outlook)

    def log_couples(self, u: Array, v: Array) -> Array:
        # By the class's name: a subclass with a formula of its own has a default that calls this.
        return Dynamic.log_couples_apart(self, u, v, u, v)

    def log_couples_apart(self, own_u: Array, own_v: Array, u: Array, v: Array) -> Array:
        if self._outlook is None:
            raise InputError("the dynamic model needs its market: call at_supplies(men, women)")
        ahead = self._outlook @ (np.concatenate([u, v]) - self._log_supplies)
        return (self.phi + own_u[:, None] + own_v) / 2 + ahead.reshape(len(u), len(v))

    def jacobian(self, u: Array, v: Array) -> Any:
        return self._outlook + sparse.hstack(spouses((len(u), len(v))), format="csr") / 2

    def derivatives(self, u: Array, v: Array, names: Sequence[str]) -> tuple[First, Second]:
        return {"phi": 0.5}, {}

    def _aligned(self, labels: Labels) -> Self:
        """A type's successor is given by its place, which moves when the types are reordered."""
        model = super()._aligned(labels)
        if (orders := labels.permutation(self._labels.types)) is None:
            return model
        for name, order in zip(("older_men", "older_women"), orders, strict=True):
            if isinstance(order, np.ndarray):
                older = _futures(name, getattr(self, name), len(order))[:, 0]
                new_places = np.append(np.argsort(order), -1)
                model = model.altered(**{name: new_places[older[order]]})
        return model


def _futures(name: str, older: Any, types: int) -> Any:
    """Row x lists the types of x in periods 1, 2, …, then −1 to the end."""
    older = np.append(np.arange(1, types), -1) if older is None else np.asarray(older)
    whole = older.shape == (types,) and older.dtype.kind == "i"
    if not whole or older.min() < -1 or older.max() >= types:
        raise InputError(f"{name} must give each of {types} types the index of a type, or -1")
    periods = [older]
    while (periods[-1] >= 0).any():
        if len(periods) > types:
            raise InputError(f"{name} goes round in a circle: end each life with -1")
        periods.append(np.append(older, -1)[periods[-1]])
    return np.column_stack(periods)


def _outlook(men: Any, women: Any, rate: float) -> Any:
    """The exponent of each cell on each older type's share of singles."""
    periods = min(men.shape[1], women.shape[1])
    x, y, k = np.nonzero((men[:, None, :periods] >= 0) & (women[None, :, :periods] >= 0))
    types = np.column_stack([men[x, k], len(men) + women[y, k]]).ravel()
    cells = np.repeat(x * len(women) + y, 2)
    exponents = np.repeat(rate ** np.arange(1, periods + 1)[k] / 2, 2)
    shape = (len(men) * len(women), len(men) + len(women))
    outlook = sparse.csr_array((exponents, (cells, types)), shape=shape)
    outlook.eliminate_zeros()
    return outlook
