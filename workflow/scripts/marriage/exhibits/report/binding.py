"""Which branch several markets choose, and on what that rests."""

from collections.abc import Iterator

from marriage.fitting.selection import Summary
from marriage.wording.formats import brief, listing, number

# A men's elasticity this near one half puts neither side in front.
_EVEN = 0.05


def chosen_branch(name: str, summary: Summary) -> Iterator[str]:
    """For the fit of this `name`, which has a mirror."""
    mirror = summary["mirror"]
    own, other = (_elasticities(summary, branch) for branch in ("best", "mirror"))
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
    """A side binds on a branch only if the mirror is the branch on which the other does."""
    own, other = summary["men_elasticity"], summary["mirror"]["men_elasticity"]
    distinct = summary["mirror"]["distinct"]
    if split := _split(summary):
        low, high = split
        return (
            f"men bind where the husband's {high['trait']} is {high['husband']} and women where it "
            f"is {low['husband']}"
        )
    if abs(own - 0.5) < _EVEN:
        return "both sides bind about equally"
    if distinct and (own - 0.5) * (other - 0.5) > 0:
        if abs(own - other) < _EVEN / 5:
            return "men's numbers matter about as much as on the mirror"
        return f"men's numbers matter {'more' if own > other else 'less'} than on the mirror"
    return "men bind" if own > 0.5 else "women bind"


def _split(summary: Summary) -> list[Summary]:
    """The groups with the lowest and the highest elasticity, if they are clearly on two sides."""
    if not (extremes := summary.get("men_elasticity_extremes")):
        return []
    low, high = (group["men_elasticity"] for group in extremes)
    low_mirror, high_mirror = (group["men_elasticity_mirror"] for group in extremes)
    swapped = not summary["mirror"]["distinct"] or (low < low_mirror and high > high_mirror)
    return extremes if swapped and min(0.5 - low, high - 0.5) > 2 * _EVEN else []


def _elasticities(summary: Summary, branch: str) -> str:
    fit = summary if branch == "best" else summary["mirror"]
    key = "men_elasticity" if branch == "best" else "men_elasticity_mirror"
    average = number(fit["men_elasticity"], 2)
    groups = [f"{number(group[key], 2)} for {group['husband']}" for group in _split(summary)[::-1]]
    return f"{average} on average ({', '.join(groups)})" if groups else average


def _points(value: float) -> str:
    return number(value) if value >= 100 else brief(value)
