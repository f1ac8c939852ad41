"""Functions in which a surplus Φ multiplies powers of the two types' singles."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from matchfn import _checks as checks
from matchfn._checks import Array
from matchfn._labels import Labels
from matchfn.models.function import First, Second, unit_scales
from matchfn.models.pairwise import Pairwise


@dataclass(frozen=True, eq=False)
class Powers(Pairwise):
    """M = e^(share·Φ) · μx0^k · μ0y^l."""

    phi: Any

    share: ClassVar[float] = 0.5
    cellwise = True

    @property
    def exponents(self) -> tuple[Any, Any]:
        """The powers of single men and of single women."""
        raise NotImplementedError

    def __post_init__(self) -> None:
        super().__post_init__()
        for side, exponent in zip(("men", "women"), map(np.asarray, self.exponents), strict=True):
            bad = ~((exponent > 0) & (exponent < np.inf))
            checks.refuse(f"the {side}'s exponent", exponent, bad, "it must be positive")

    def log_couples(self, u: Array, v: Array) -> Array:
        men, women = self.exponents
        return self.share * self.phi + men * u + women * v

    def linearize(self, u: Array, v: Array) -> tuple[Array, Any, Any]:
        return self.log_couples(u, v), *self.exponents

    def derivatives(self, u: Array, v: Array, names: Sequence[str]) -> tuple[First, Second]:
        men, women = self.exponents
        return {"phi": self.share, "u": men, "v": women}, {}


@dataclass(frozen=True, eq=False)
class TU(Powers):
    r"""Transferable utility, after Choo and Siow.

    .. math:: M_{xy} = e^{\Phi_{xy}/2} \sqrt{\mu_{x0}\, \mu_{0y}}

    Parameters
    ----------
    phi : array_like
        The joint surplus Φ: a number or an X by Y matrix. ``-inf`` forbids a pair.

    Examples
    --------
    Two couples leave one man and four women single, and 2 = √(1·4).

    >>> import matchfn as mf
    >>> mf.solve(mf.TU(0), men=[3], women=[6]).couples.round(6)
    array([[2.]])
    """

    exponents = (0.5, 0.5)
    utility_scales = unit_scales


@dataclass(frozen=True, eq=False)
class Dagsvik(Powers):
    r"""Dagsvik and Menzel's non-transferable utility in a large market.

    .. math:: M_{xy} = e^{\Phi_{xy}}\, \mu_{x0}\, \mu_{0y}

    It is of degree 2, so Φ depends on the unit of the masses, and standard errors need `bootstrap`.

    Parameters
    ----------
    phi : array_like
        The joint surplus Φ: a number or an X by Y matrix. ``-inf`` forbids a pair.

    Examples
    --------
    >>> import matchfn as mf
    >>> mf.solve(mf.Dagsvik(0), men=[8], women=[9]).couples.round(6)
    array([[6.]])
    """

    share = 1.0
    exponents = (1.0, 1.0)
    utility_scales = unit_scales


@dataclass(frozen=True, eq=False)
class CobbDouglas(Powers):
    r"""Any powers of the two types' singles.

    .. math:: M_{xy} = e^{\Phi_{xy}/2}\, \mu_{x0}^k\, \mu_{0y}^l

    It is of degree k + l. Unless that is fixed at 1, standard errors need `bootstrap`.

    Parameters
    ----------
    phi : array_like
        The joint surplus Φ: a number or an X by Y matrix. ``-inf`` forbids a pair.
    men_exponent, women_exponent : array_like
        k and l. Each is a positive number, or one per type or per cell.

    Examples
    --------
    >>> import matchfn as mf
    >>> mf.solve(mf.CobbDouglas(0, 1, 0.5), men=[9], women=[10]).couples.round(6)
    array([[6.]])
    """

    men_exponent: Any = 0.5
    women_exponent: Any = 0.5

    scalars: ClassVar = dict.fromkeys(("men_exponent", "women_exponent"), (0.5, 0.01, 10.0))

    @staticmethod
    def from_peer_effects(
        phi: ArrayLike,
        *,
        married_men: ArrayLike = 0.0,
        married_women: ArrayLike = 0.0,
        single_men: ArrayLike = 0.0,
        single_women: ArrayLike = 0.0,
    ) -> "CobbDouglas":
        r"""Mourifié and Siow's model, in which people follow their peers.

        .. math:: (2 - \psi - \Psi) \log M_{xy}
                  = \Phi_{xy} + (1 - \psi^0) \log \mu_{x0} + (1 - \Psi^0) \log \mu_{0y}

        Parameters
        ----------
        phi : array_like
            The joint surplus Φ.
        married_men, married_women, single_men, single_women : array_like
            The peer effects ψ, Ψ, ψ⁰ and Ψ⁰: each a number, or one per type.

        Returns
        -------
        CobbDouglas
        """
        labels, name = Labels.of(phi), "a peer effect"
        men = [np.reshape(labels.by_type(0, name, e), (-1, 1)) for e in (married_men, single_men)]
        women = [
            np.reshape(labels.by_type(1, name, e), (1, -1)) for e in (married_women, single_women)
        ]
        scale = np.broadcast_to(2.0 - men[0] - women[0], np.shape(phi))
        checks.refuse("2 − ψ − Ψ", scale, ~(scale > 0), "the married's peer effects are too strong")
        surplus = np.multiply(phi, 2 / scale)  # a frame keeps its labels
        return CobbDouglas(surplus, (1 - men[1]) / scale, (1 - women[1]) / scale)

    @property
    def exponents(self) -> tuple[Any, Any]:
        return self.men_exponent, self.women_exponent

    def derivatives(self, u: Array, v: Array, names: Sequence[str]) -> tuple[First, Second]:
        first = super().derivatives(u, v, names)[0] | {"men_exponent": u, "women_exponent": v}
        return first, {("men_exponent", "u"): 1.0, ("women_exponent", "v"): 1.0}


@dataclass(frozen=True, eq=False)
class CSW(Powers):
    r"""Chiappori, Salanié and Weiss's case of `CobbDouglas`, of degree 1.

    .. math:: M_{xy} = e^{\Phi_{xy}/2}\, \mu_{x0}^k\, \mu_{0y}^{1 - k}

    Parameters
    ----------
    phi : array_like
        The joint surplus Φ: a number or an X by Y matrix. ``-inf`` forbids a pair.
    men_exponent : array_like
        k, between 0 and 1: a number, or one per type or per cell. With ½ the model is `TU`.

    Examples
    --------
    >>> import matchfn as mf
    >>> mf.solve(mf.CSW(0, men_exponent=0.25), men=[18], women=[3]).couples.round(6)
    array([[2.]])
    """

    men_exponent: Any = 0.5

    scalars: ClassVar = {"men_exponent": (0.5, 0.01, 0.99)}

    @property
    def exponents(self) -> tuple[Any, Any]:
        return self.men_exponent, 1 - self.men_exponent

    def utility_scales(self) -> tuple[Any, Any] | None:
        """With one exponent it is the heteroskedastic logit in which σ + τ = 2."""
        men, women = self.exponents
        return None if np.ndim(men) else (2 * men, 2 * women)

    def derivatives(self, u: Array, v: Array, names: Sequence[str]) -> tuple[First, Second]:
        first = super().derivatives(u, v, names)[0] | {"men_exponent": u - v}
        return first, {("men_exponent", "u"): 1.0, ("men_exponent", "v"): -1.0}
