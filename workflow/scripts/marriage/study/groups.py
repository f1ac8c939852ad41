"""The groups of couples that Table 5 reports."""

from collections.abc import Sequence

from marriage.study.traits import Trait

MOST_LEVELS = 8


def grouping_trait(traits: Sequence[Trait]) -> Trait | None:
    """Education, or else the first trait with labels few enough to tabulate."""
    tabular = [t for t in traits if t.kind != "numeric" and 1 < len(t.levels) <= MOST_LEVELS]
    return min(tabular, key=lambda trait: trait.name != "education", default=None)


def couples_name(husband: object, wife: object) -> str:
    """A cell of Table 5. A sex that lacks the trait has a blank level."""
    return " – ".join(level if isinstance(level, str) else "any" for level in (husband, wife))
