"""How a market's types age, for the dynamic model."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from marriage.errors import InputError
from marriage.study.tables import StudyTables


def ageing(market: StudyTables, rates: Mapping[str, float]) -> dict[str, Any]:
    """The dynamic model's fields. A period is the step between ages."""
    age = next((t for t in market.traits if t.name == "age" and t.kind == "numeric"), None)
    steps = np.diff(np.array(age.levels, dtype=float)) if age else np.array([])
    if not (age and len(steps) and np.allclose(steps, steps[0])):
        raise InputError(
            "the model dynamic needs a numeric trait named age, with evenly spaced values. "
            "Give the study one, or take dynamic out of the config key models."
        )
    following = dict(zip(age.levels, age.levels[1:], strict=False))
    fields: dict[str, Any] = {
        "discount": rates["discount"] ** steps[0],
        "divorce": 1 - (1 - rates["divorce"]) ** steps[0],
    }
    for name, types in (("older_men", market.men), ("older_women", market.women)):
        now = types[[trait.name for trait in market.traits]]
        later = now.assign(age=now["age"].map(following))
        index = pd.MultiIndex.from_frame(now.astype({"age": float}))
        fields[name] = index.get_indexer(pd.MultiIndex.from_frame(later.astype({"age": float})))
    return fields
