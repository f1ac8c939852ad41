"""Functions in which a surplus Φ multiplies powers of the two types' singles."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from matchfn import _checks as checks
from matchfn._checks import Array
from matchfn.models.function import First, Pairwise, Second, unit_scales


@dataclass(frozen=True, eq=False)
class Powers(Pairwise):
    """M = e^(share·Φ) · μx0^k · μ0y^l."""

    phi: Any

    share: ClassVar[float] = 0.5
    cellwise = True

    @property
    def exponents(self) -> tuple[Any, Any]:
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
    """Transferable utility, after Choo and Siow: M = e^(Φ/2) · √(μx0·μ0y)."""

    exponents = (0.5, 0.5)
    utility_scales = unit_scales


@dataclass(frozen=True, eq=False)
class Dagsvik(Powers):
    """Dagsvik and Menzel's large-market NTU, of degree 2: M = e^Φ · μx0 · μ0y."""

    share = 1.0
    exponents = (1.0, 1.0)
    utility_scales = unit_scales


@dataclass(frozen=True, eq=False)
class CobbDouglas(Powers):
    """M = e^(Φ/2) · μx0^k · μ0y^l. Each exponent is a number, or one per type or per cell."""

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
        """Mourifié and Siow's model, from ψ, Ψ, ψ⁰ and Ψ⁰: each a number or one per type."""
        men = [np.reshape(effect, (-1, 1)) for effect in (married_men, single_men)]
        women = [np.reshape(effect, (1, -1)) for effect in (married_women, single_women)]
        scale = np.broadcast_to(2.0 - men[0] - women[0], np.shape(phi))
        checks.refuse("2 − ψ − Ψ", scale, ~(scale > 0), "the married's peer effects are too strong")
        return CobbDouglas(
            2 * np.asarray(phi) / scale, (1 - men[1]) / scale, (1 - women[1]) / scale
        )

    @property
    def exponents(self) -> tuple[Any, Any]:
        return self.men_exponent, self.women_exponent

    def derivatives(self, u: Array, v: Array, names: Sequence[str]) -> tuple[First, Second]:
        first = super().derivatives(u, v, names)[0] | {"men_exponent": u, "women_exponent": v}
        return first, {("men_exponent", "u"): 1.0, ("women_exponent", "v"): 1.0}


@dataclass(frozen=True, eq=False)
class CSW(Powers):
    """Chiappori, Salanié and Weiss's case, of degree 1: M = e^(Φ/2) · μx0^k · μ0y^(1 − k)."""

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
