"""Transferable utility with a scale of the taste shocks for each type."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar, Self

import numpy as np

from matchfn import _checks as checks
from matchfn._checks import Array
from matchfn.errors import IdentificationWarning, InputError
from matchfn.models.by_type import basis_by_type
from matchfn.models.family import Block, Family
from matchfn.models.function import First, Second
from matchfn.models.pairwise import Pairwise


@dataclass(frozen=True, eq=False)
class Heteroskedastic(Pairwise):
    r"""The heteroskedastic logit: transferable utility with a scale of taste shocks for each type.

    .. math:: (\sigma_x + \tau_y) \log M_{xy}
              = \Phi_{xy} + \sigma_x \log \mu_{x0} + \tau_y \log \mu_{0y}

    With σ = τ = 1 it is `TU`. Multiplying Φ, σ and τ by one number changes no marriage.

    Parameters
    ----------
    phi : array_like
        The joint surplus Φ: a number or an X by Y matrix. ``-inf`` forbids a pair.
    sigma, tau : array_like
        The scale of the men's taste shocks, and of the women's: a positive number, or one a type.

    Examples
    --------
    >>> import matchfn as mf
    >>> model = mf.Heteroskedastic([[2.1, 2.2, 3.1], [2.9, 2.5, 2.6]], [1, 1.5], [0.5, 1, 2])
    >>> mf.solve(model, [6, 7.2], [3.9, 5.2, 5.2]).couples.round(3).tolist()
    [[1.385, 1.963, 2.22], [2.301, 2.25, 1.913]]
    """

    phi: Any
    sigma: Any = 1.0
    tau: Any = 1.0

    by_type: ClassVar = {"sigma": 0, "tau": 1, "log_sigma": 0, "log_tau": 1}
    cellwise = degree_one = True

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in ("sigma", "tau"):
            scale = checks.numbers(name, getattr(self, name))
            if scale.ndim > 1 and scale.size not in scale.shape:
                raise InputError(f"{name} has shape {scale.shape}: give a number, or one a type")
            scale = scale.ravel() if scale.ndim else scale
            checks.refuse(name, scale, ~((scale > 0) & (scale < np.inf)), "give a positive scale")
            object.__setattr__(self, name, scale[()])

    @classmethod
    def linear(
        cls,
        basis: Any,
        log_sigma: Any = None,
        log_tau: Any = None,
        *,
        limit: float = 100.0,
        **fixed: Any,
    ) -> Family:
        """The family in which Φ, log σ and log τ are each linear in a basis.

        The data do not give the unit of utility, so the bases must: for example, leave the
        constant out of `log_sigma`.

        Parameters
        ----------
        basis : array_like, sparse matrix or Basis
            Of Φ: of shape (X, Y, K), or (X·Y, K) with the wife's type changing fastest.
        log_sigma, log_tau : array_like or DataFrame, optional
            Of shape (X, K) and (Y, L). A frame's columns name the coefficients.
        limit : float
            The likelihood may rise for ever as one side's scales vanish beside the other's. So
            each basis's coefficients are bounded where its smallest column would multiply or
            divide a scale by this much. ``inf`` lifts the bounds.
        **fixed
            `sigma` or `tau`, for a side whose scales are known. They are 1 by default.

        Returns
        -------
        Family
            θ is the coefficients of Φ, then of log σ, then of log τ.

        Warns
        -----
        IdentificationWarning
            If both bases can make a constant, so that the scale is not fixed.
        """
        if not limit > 1:
            raise InputError(f"limit is {limit}: give a factor above 1")
        plain = Family(cls, basis, fixed)
        blocks, constants = [], []
        for side, (name, scales) in enumerate((("sigma", log_sigma), ("tau", log_tau))):
            if scales is None:
                continue
            if name in fixed:
                raise InputError(f"got both {name} and log_{name}: give only one of them")
            matrix = _type_basis(f"log_{name}", scales)
            if matrix.shape[1]:
                terms = list(map(str, getattr(scales, "columns", range(matrix.shape[1]))))
                in_cells = basis_by_type(plain, side, matrix, f"log_{name}")
                value = partial(_scales_from, matrix)
                most = np.log(limit) / min(in_cells.reach[in_cells.reach > 0], default=1.0)
                blocks.append(Block(f"log_{name}", in_cells, terms, 0, (-most, most), name, value))
                constants.append(_spans_constant(matrix))
        if constants == [True, True]:
            warnings.warn(
                "the scale is not fixed: log_sigma and log_tau can both make a constant, and "
                "multiplying Φ, σ and τ by one number changes no marriage. Only ratios of the "
                "parameters are identified: leave the constant out of log_sigma",
                IdentificationWarning,
                stacklevel=2,
            )
        given = {"log_sigma": log_sigma, "log_tau": log_tau, "limit": limit, **fixed}
        return Family(cls, basis, fixed, blocks, given) if blocks else plain

    @classmethod
    def labelled_fields(cls, variables: Any, given: dict[str, Any]) -> dict[str, Any]:
        """`log_sigma` and `log_tau` may be formulas. The first's constant is left out.

        Parameters
        ----------
        variables, given
            As for `MatchingFunction.labelled_fields`.
        """
        for name, side in (("log_sigma", "men"), ("log_tau", "women")):
            if isinstance(formula := given.get(name), str):
                basis = variables.of_types(side, formula)
                if side == "men":
                    basis = basis.drop(columns="constant", errors="ignore")
                given[name] = basis
        return given

    def check_shapes(self, shape: tuple[int, int]) -> None:
        super().check_shapes(shape)
        for name, side, types in (("sigma", "men", shape[0]), ("tau", "women", shape[1])):
            if (given := np.shape(getattr(self, name))) not in ((), (types,)):
                raise InputError(
                    f"{name} has {given[0]} scales, but there are {types} types of {side}: "
                    "give a number, or one a type"
                )

    def utility_scales(self) -> tuple[Any, Any]:
        return self.sigma, self.tau

    def log_couples(self, u: Array, v: Array) -> Array:
        sigma, tau = self._scales
        return (self.phi + sigma * u + tau * v) / (sigma + tau)

    def linearize(self, u: Array, v: Array) -> tuple[Array, Any, Any]:
        sigma, tau = self._scales
        inverse = 1 / (sigma + tau)
        return (self.phi + sigma * u + tau * v) * inverse, sigma * inverse, tau * inverse

    def derivatives(self, u: Array, v: Array, names: Sequence[str]) -> tuple[First, Second]:
        log_couples, men, women = self.linearize(u, v)
        inverse, both = 1 / np.add(*self._scales), men * women
        his, hers = u - log_couples, v - log_couples
        first = {"phi": inverse, "u": men, "v": women}
        return first | {"log_sigma": men * his, "log_tau": women * hers}, {
            ("phi", "log_sigma"): -men * inverse,
            ("phi", "log_tau"): -women * inverse,
            ("log_sigma", "log_sigma"): men * (women - men) * his,
            ("log_sigma", "log_tau"): -both * (his + hers),
            ("log_tau", "log_tau"): women * (men - women) * hers,
            ("log_sigma", "u"): both,
            ("log_sigma", "v"): -both,
            ("log_tau", "u"): -both,
            ("log_tau", "v"): both,
        }

    def part(self, rows: slice, columns: slice = slice(None)) -> Self:
        scales = {"sigma": (self.sigma, rows), "tau": (self.tau, columns)}
        parts = {name: scale[types] for name, (scale, types) in scales.items() if np.ndim(scale)}
        return super().part(rows, columns).altered(**parts)

    @property
    def _scales(self) -> tuple[Array, Array]:
        return np.reshape(self.sigma, (-1, 1)), np.reshape(self.tau, (1, -1))


def _type_basis(name: str, given: Any) -> Array:
    matrix = checks.numbers(name, given).copy()
    matrix = matrix[:, None] if matrix.ndim == 1 else matrix
    if matrix.ndim != 2 or not np.isfinite(matrix).all():
        raise InputError(f"{name} has shape {matrix.shape}: give a finite matrix with a row a type")
    return matrix


def _spans_constant(matrix: Array) -> bool:
    unit_free = matrix / np.abs(matrix).max(axis=0).clip(1e-300)
    fitted = unit_free @ np.linalg.lstsq(unit_free, np.ones(len(matrix)), rcond=None)[0]
    return bool(np.abs(fitted - 1).max() < 1e-8)


def _scales_from(matrix: Array, coefficients: Array, shape: Any) -> Array:
    return np.exp(matrix @ coefficients)
