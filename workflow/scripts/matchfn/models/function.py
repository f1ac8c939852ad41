"""The interface of a matching function.

Everything is in logs: u = log μx0 and v = log μ0y. A new function is a frozen dataclass with one
method, `log_couples`. Derivatives are numerical unless it gives its own.
"""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from itertools import combinations_with_replacement
from typing import Any, ClassVar, Self

import numpy as np

from matchfn import _checks as checks
from matchfn._checks import Array, Mask
from matchfn._labels import Labels, ModelLabels, is_frame, is_labelled, permuted
from matchfn.models.family import Continuation, Family
from matchfn.models.formula import Formula, formula_of

# Derivatives of log M in each cell, by the name of the argument or by a pair of names.
# A missing second derivative is zero.
First = dict[str, Any]
Second = dict[tuple[str, str], Any]

# Each balances truncation against rounding for its central difference.
_FIRST_STEP, _SECOND_STEP = 6e-6, 1e-4


@dataclass(frozen=True, eq=False)
class MatchingFunction:
    r"""The base of all models: marriages as a function of the singles of every type.

    .. math:: \mu_{xy} = M_{xy}(\mu_{\cdot 0},\ \mu_{0 \cdot})

    A model of your own is a frozen dataclass that defines `log_couples`. It then has every solver
    and estimator, with numerical derivatives. For speed it may also define `derivatives`,
    `jacobian` and `log_couples_apart`. If a cell depends on its own two types alone, derive from
    `Pairwise`.

    Attributes
    ----------
    surplus : tuple of str
        The fields that `linear` makes linear in a basis, ``("phi",)`` by default. M rises with
        each, and ``-inf`` forbids a pair.
    scalars : dict
        The start, and the lower and upper bound, of each number that `linear` can estimate.
    by_type : dict
        The fields with an entry for each type of one side, which is 0 for men and 1 for women. A
        Series given for one of them is aligned by its labels.
    two_sided : bool
        Whether two surpluses are the husband's and then the wife's, so that a fit has a mirror.
    continuation : Continuation or None
        A number along which the search can follow a maximum, such as ETU's κ.
    smooth_stand_in : type or None
        For a function with kinks: its smooth approximation, whose limit it is as that number falls
        to 0. NTU's is ETU.
    nested : bool
        True if M is defined through its own totals by nest, as `NestedLogit` is.

    Examples
    --------
    All single men compete for each marriage.

    >>> from dataclasses import dataclass
    >>> import numpy as np
    >>> import matchfn as mf
    >>> @dataclass(frozen=True, eq=False)
    ... class Rivals(mf.MatchingFunction):
    ...     phi: np.ndarray
    ...
    ...     def log_couples(self, u, v):
    ...         return self.phi + u[:, None] + v - np.logaddexp.reduce(u)
    >>> mf.solve(Rivals(0), men=[3, 9], women=[8]).couples.round(6).tolist()
    [[1.0], [3.0]]
    """

    surplus: ClassVar[tuple[str, ...]] = ("phi",)
    scalars: ClassVar[dict[str, tuple[float, float, float]]] = {}
    by_type: ClassVar[dict[str, int]] = {}
    two_sided: ClassVar[bool] = True
    continuation: ClassVar[Continuation | None] = None
    smooth_stand_in: ClassVar["type[MatchingFunction] | None"] = None
    nested: ClassVar[bool] = False
    # No field, so that it is in no signature. A model of your own may also skip `__post_init__`.
    _labels = ModelLabels()

    def log_couples(self, u: Array, v: Array) -> Array:
        """The log of M in every cell.

        Parameters
        ----------
        u, v : ndarray
            log μx0 and log μ0y: two vectors, or for a `Pairwise` function a column and a row.

        Returns
        -------
        ndarray
            X by Y.
        """
        raise NotImplementedError(f"{type(self).__name__} must define log_couples(self, u, v)")

    def log_couples_apart(self, own_u: Array, own_v: Array, u: Array, v: Array) -> Array:
        """The log of M, with each cell's own types' singles set apart from all others.

        IPFP and Algorithm 1 need this. The default calls `log_couples` for each cell.

        Parameters
        ----------
        own_u, own_v : ndarray
            The log singles that a cell sees of its own two types.
        u, v : ndarray
            Those that it sees of all other types.

        Returns
        -------
        ndarray
            X by Y.
        """
        rows = [_with(u, x, own_u[x]) for x in range(len(u))]
        columns = [_with(v, y, own_v[y]) for y in range(len(v))]
        if np.array_equal(own_v, v):
            return np.array([self.log_couples(a, v)[x] for x, a in enumerate(rows)])
        if np.array_equal(own_u, u):
            return np.array([self.log_couples(u, b)[:, y] for y, b in enumerate(columns)]).T
        cells = np.ndindex(len(u), len(v))
        values = [self.log_couples(rows[x], columns[y])[x, y] for x, y in cells]
        return np.reshape(values, (len(u), len(v)))

    def jacobian(self, u: Array, v: Array) -> Any:
        """The derivatives of log M in the log singles of every type.

        Parameters
        ----------
        u, v : ndarray
            log μx0 and log μ0y.

        Returns
        -------
        ndarray or sparse matrix
            With a row per cell, and X + Y columns.
        """
        singles = np.concatenate([u, v])
        columns = [
            _central(*(self.log_couples(*np.split(singles + s, [len(u)])) for s in (step, -step)))
            for step in _FIRST_STEP * np.eye(len(singles))
        ]
        return np.reshape(columns, (len(singles), -1)).T

    def derivatives(self, u: Array, v: Array, names: Sequence[str]) -> tuple[First, Second]:
        """The first and second derivatives of log M in each cell.

        Parameters
        ----------
        u, v : ndarray
            As for `log_couples`.
        names : sequence of str
            The fields to differentiate in; for a `Pairwise` function, "u" and "v" too.

        Returns
        -------
        first : dict
            By name: a number or an X by Y matrix.
        second : dict
            By a pair of names. One that is missing is zero.
        """
        second = {}
        for a, b in combinations_with_replacement(names, 2):
            corners = (
                i * j * self._moved(u, v, (a, i * _SECOND_STEP), (b, j * _SECOND_STEP))
                for i in (1, -1)
                for j in (1, -1)
            )
            second[a, b] = sum(corners) / (2 * _SECOND_STEP) ** 2
        return {name: self._slope(u, v, name) for name in names}, second

    def kinks(self, u: Array, v: Array) -> Any:
        """The cells in which M has no derivative at these singles.

        Parameters
        ----------
        u, v : ndarray
            As for `log_couples`.

        Returns
        -------
        bool or ndarray of bool
        """
        return False

    def side_metric(self, men_elasticity: float) -> Array | None:
        """How far moves of the two sides' surpluses change log M.

        Parameters
        ----------
        men_elasticity : float
            Of the average marriage.

        Returns
        -------
        ndarray or None
            A 2 by 2 quadratic form, or None if each side counts in full.
        """
        return None

    def utility_scales(self) -> tuple[Any, Any] | None:
        """σ and τ, if a type's expected utility is −σ·log(μx0 / n_x), or −τ·log(μ0y / m_y).

        Each is a number or one a type. None if the model defines no welfare.
        """
        return None

    def at_supplies(self, men: Array, women: Array) -> Self:
        """The function in one market, for a model that depends on the supplies directly.

        Parameters
        ----------
        men, women : ndarray
            The mass of each type.

        Returns
        -------
        MatchingFunction
        """
        return self

    @classmethod
    def linear(cls, basis: Any, **fixed: Any) -> Family:
        r"""The family whose surpluses are linear in a basis.

        .. math:: \Phi_{xy} = \sum_k \theta_k\, \phi^k_{xy}

        Parameters
        ----------
        basis : array_like, sparse matrix, Basis or dict
            Of shape (X, Y, K), or (X·Y, K) with the wife's type changing fastest; or one for each
            surplus, by its name.
        **fixed
            The model's other fields. None, for one of its `scalars`, estimates it.

        Returns
        -------
        Family
            θ is K coefficients for each surplus in turn, then the free scalars.

        Examples
        --------
        >>> import numpy as np
        >>> import matchfn as mf
        >>> mf.CSW.linear(np.ones((3, 4, 1)), men_exponent=None).names
        ['phi[0]', 'men_exponent']
        """
        return Family(cls, basis, fixed)

    @classmethod
    def formula(
        cls, formula: str | None = None, *, context: Mapping[str, Any] | None = None, **fields: Any
    ) -> Formula:
        """The family whose surpluses are linear in the terms of formulas.

        A formula uses the columns of `Market.pairs`, and has a constant unless it starts with
        ``0 +``. It is Python code, so give none that you do not trust.

        Parameters
        ----------
        formula : str, optional
            For every surplus that is not given by name.
        context : dict, optional
            Your own functions and values, by the names that the formulas use.
        **fields
            A surplus's own formula, as in ``alpha="C(wife_age)"``, and the model's other fields,
            as for `linear`.

        Returns
        -------
        Formula

        Examples
        --------
        >>> import matchfn as mf
        >>> mf.ETU.formula("abs(husband_age - wife_age)", gamma="1", kappa=1).formulas
        {'alpha': 'abs(husband_age - wife_age)', 'gamma': '1'}
        """
        return formula_of(cls, formula, context, fields)

    @classmethod
    def labelled_fields(cls, variables: Any, given: dict[str, Any]) -> dict[str, Any]:
        """The fields of `formula` as `linear` takes them, for a model whose fields go by type.

        Parameters
        ----------
        variables : Variables
            Evaluates formulas in a market's types.
        given : dict
            The fields as `formula` got them.

        Returns
        -------
        dict
        """
        return given

    def __init_subclass__(cls) -> None:
        """A subclass with a new formula must not inherit what was derived from the old one."""
        if "log_couples" in vars(cls):
            base = next((c for c in cls.__mro__ if "pairwise" in vars(c)), MatchingFunction)
            derived = ("log_couples_apart", "jacobian", "derivatives", "linearize", "split")
            traits = ("cellwise", "degree_one", "smooth_stand_in", "nested", "utility_scales")
            for name in (*derived, *traits):
                if name not in vars(cls) and hasattr(base, name):
                    setattr(cls, name, getattr(base, name))

    def __post_init__(self) -> None:
        types, by_field = None, []
        for field in fields(self):
            frame: Any = getattr(self, field.name, None)
            if is_frame(frame) and field.name in (*self.surplus, *self.scalars):
                if types is None and (min(frame.shape) > 1 or field.name in self.surplus):
                    types = Labels.of(frame)
                object.__setattr__(self, field.name, (types or Labels()).matrix(field.name, frame))
            if field.name in (*self.surplus, *self.scalars):
                values = checks.numbers(field.name, getattr(self, field.name))
                object.__setattr__(self, field.name, values if values.ndim else values[()])
                # One pass finds both NaN and +∞.
                if field.name in self.surplus and not values.max(initial=0) < np.inf:
                    remedy = "give a number, or -inf to forbid the pair"
                    who = types.pair if types and values.ndim == 2 else checks.by_number
                    checks.refuse(field.name, values, ~(values < np.inf), remedy, who)
        types = types or Labels()
        for name, side in self.by_type.items():
            if is_labelled(given := getattr(self, name, None)):
                series = types.by_type(side, name, given)
                object.__setattr__(self, name, series.to_numpy())
                if types[side] is None:
                    by_field.append((name, series.index))
        object.__setattr__(self, "_labels", ModelLabels(types, by_field=tuple(by_field)))

    def _fitted_to(self, labels: Labels) -> Self:
        """As the model of data with these labels."""
        return self.altered(_labels=self._labels._replace(types=labels, fitted=True))

    def _in_market(self, men: Any, women: Any) -> tuple[Self, Labels, Any, Any]:
        """The model, the labels of the types and the supplies, all in one order."""
        labels, men, women = self._labels.in_market(men, women)
        return self._aligned(labels)._named_by(labels), labels, men, women

    def _named_by(self, labels: Labels) -> Self:
        """So that messages name the types by these labels, if there are any."""
        return self if labels.men is None and labels.women is None else self._fitted_to(labels)

    def _aligned(self, labels: Labels) -> Self:
        """With its labelled fields in the order of a market's types."""
        changes, values, own = {}, vars(self), self._labels
        if orders := labels.permutation(own.types):
            for name in values.keys() & {*self.surplus, *self.scalars}:
                changes[name] = permuted(values[name], *orders)
            for name, side in self.by_type.items():
                if np.ndim(values.get(name, 0)):
                    changes[name] = np.asarray(values[name])[orders[side]]
            own = own._replace(types=labels, fitted=True)
        for name, index in own.by_field:
            changes[name] = values[name][labels.order(self.by_type[name], name, index)]
        return self.altered(**changes, _labels=own._replace(by_field=())) if changes else self

    def check_shapes(self, shape: tuple[int, int]) -> None:
        """Raise an `InputError` unless the fields suit a market of this shape.

        Parameters
        ----------
        shape : tuple of int
            The market's (X, Y).
        """
        for name in (*self.surplus, *self.scalars):
            if name in vars(self):
                values = np.asarray(getattr(self, name))
                checks.by_cell(name, values, shape, by_side=name not in self.surplus)

    def forbidden(self, shape: tuple[int, int]) -> Mask | None:
        """The pairs with a surplus of −∞.

        Parameters
        ----------
        shape : tuple of int
            The market's (X, Y).

        Returns
        -------
        ndarray of bool, or None
            None if there is no such pair.
        """
        surpluses = [np.asarray(getattr(self, name)) for name in self.surplus if name in vars(self)]
        closing = [values for values in surpluses if values.min() == -np.inf]
        if not closing:
            return None
        closed = np.zeros(shape, dtype=bool)
        for values in closing:
            closed |= values == -np.inf
        return closed

    def altered(self, **changes: Any) -> Self:
        """A copy with other values of some fields, which are not checked.

        Parameters
        ----------
        **changes
            The new values, by field.

        Returns
        -------
        MatchingFunction
        """
        model = copy.copy(self)
        vars(model).update(changes)
        return model

    def _moved(self, u: Array, v: Array, *moves: tuple[str, float]) -> Array:
        values: dict[str, Any] = {"u": u, "v": v}
        for name, step in moves:
            values[name] = (values[name] if name in values else getattr(self, name)) + step
        u, v = values.pop("u"), values.pop("v")
        return self.altered(**values).log_couples(u, v)

    def _slope(self, u: Array, v: Array, name: str) -> Array:
        return _central(*(self._moved(u, v, (name, step)) for step in (_FIRST_STEP, -_FIRST_STEP)))


def unit_scales(self: MatchingFunction) -> tuple[Any, Any] | None:
    """The `utility_scales` of a model with standard logit taste shocks."""
    return 1.0, 1.0


def _central(above: Array, below: Array) -> Array:
    """The central difference, which is zero for a pair that the function itself forbids."""
    return np.where(above == below, 0, above - below) / (2 * _FIRST_STEP)


def _with(vector: Array, index: int, value: float) -> Array:
    changed = vector.copy()
    changed[index] = value
    return changed
