"""Which branch several markets choose, and on what that rests. Light, for the console too."""

from collections.abc import Iterator, Mapping
from typing import Any

from marriage.common.formats import brief, listing, number

Summary = Mapping[str, Any]

# A men's elasticity this near one half puts neither side in front.
_EVEN = 0.05


def chosen_branch(name: str, summary: Summary) -> Iterator[str]:
    """For the fit of this `name`, which has a mirror."""
    mirror = summary["mirror"]
    own, other = (_elasticities(summary, branch) for branch in ("", "_mirror"))
    gap = f"{_points(mirror['gap'])} points (standard error {_points(mirror['gap_se'])})"
    choice = f"Under {name} the data choose the branch on which {side(summary)}"
    if not mirror["distinct"]:
        yield f"{choice}, with a men's elasticity of {own}."
        yield "The search from its mirror finds no other maximum."
    elif mirror["indistinguishable"]:
        yield (
            f"Even together, the markets do not choose a branch of {name}: men's elasticities of "
            f"{own} and of {other} differ in log-likelihood by {gap}."
        )
    else:
        yield f"{choice}: its log-likelihood is above the mirror's by {gap}."
        yield f"The elasticity of marriages in single men is {own}; on the mirror it is {other}."
    apart = f"apart from their own {listing(summary['own'])}" if summary["own"] else "in every term"
    yield f"This rests on the markets sharing their preferences, {apart}."


def side(summary: Summary) -> str:
    if split := _split(summary):
        low, high = split
        return (
            f"men bind where the husband's {high['trait']} is {high['husband']} and women where it "
            f"is {low['husband']}"
        )
    if abs(summary["men_elasticity"] - 0.5) < _EVEN:
        return "both sides bind about equally"
    return "men bind" if summary["men_elasticity"] > 0.5 else "women bind"


def _split(summary: Summary) -> list[Summary]:
    """The groups with the lowest and the highest elasticity, if they are clearly on two sides."""
    extremes = summary.get("men_elasticity_extremes", [])
    low, high = (group["men_elasticity"] - 0.5 for group in extremes) if extremes else (0, 0)
    return extremes if min(-low, high) > 2 * _EVEN else []


def _elasticities(summary: Summary, branch: str) -> str:
    average = number((summary["mirror"] if branch else summary)["men_elasticity"], 2)
    groups = [
        f"{number(group[f'men_elasticity{branch}'], 2)} for {group['husband']}"
        for group in reversed(_split(summary))
    ]
    return f"{average} on average ({', '.join(groups)})" if groups else average


def _points(value: float) -> str:
    return number(value) if value >= 100 else brief(value)
