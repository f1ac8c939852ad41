"""Which branch several markets choose, and on what that rests. Light, for the console too."""

from collections.abc import Iterator, Mapping
from typing import Any

from marriage.common.formats import brief, listing, number

Summary = Mapping[str, Any]

# A men's elasticity this near one half puts neither side in front.
_EVEN = 0.05


def chosen_branch(name: str, summary: Summary) -> Iterator[str]:
    """For the fit of this `name`, which has a mirror."""
    mirror, elasticity = summary["mirror"], summary["men_elasticity"]
    own, other = (number(value, 2) for value in (elasticity, mirror["men_elasticity"]))
    gap = f"{_points(mirror['gap'])} points (standard error {_points(mirror['gap_se'])})"
    if not mirror["distinct"]:
        yield (
            f"Under {name} the data choose the branch on which {side(elasticity)}, with a men's "
            f"elasticity of {own}: the search from its mirror finds no other maximum."
        )
    elif mirror["indistinguishable"]:
        yield (
            f"Even together, the markets do not choose a branch of {name}: men's elasticities of "
            f"{own} and {other} differ in log-likelihood by {gap}."
        )
    else:
        yield (
            f"Under {name} the data choose the branch on which {side(elasticity)}: the elasticity "
            f"of marriages in single men is {own}, against {other} on the mirror, whose "
            f"log-likelihood is lower by {gap}."
        )
    apart = f"in all but {listing(summary['own'])}" if summary["own"] else "in every term"
    yield f"This rests on the markets sharing their preferences, {apart}."


def side(men_elasticity: float) -> str:
    if abs(men_elasticity - 0.5) < _EVEN:
        return "both sides bind about equally"
    return "men bind" if men_elasticity > 0.5 else "women bind"


def _points(value: float) -> str:
    return number(value) if value >= 100 else brief(value)
