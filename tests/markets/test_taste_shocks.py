"""The scales and nests that the workflow gives the heteroskedastic and nested logits."""

import numpy as np
import pandas as pd
import pytest

from exhibits.made_up import AGE, EDUCATION, every_type
from marriage.models import label
from marriage.specification.taste_shocks import nests, scale_bases
from marriage.study.tables import StudyTables, pair_types
from marriage.study.traits import Trait

REGION = Trait("region", "unordered", ("N", "S", "W"))


def tables_of(*traits):
    singles = pd.concat(dict.fromkeys(["male", "female"], every_type(traits)), names=["sex"])
    singles = singles.reset_index("sex").reset_index(drop=True)
    singles["available"] = 10.0 + singles.index
    return StudyTables(traits, singles, pair_types(singles, traits).assign(marriages=0.1))


@pytest.mark.parametrize(
    ("traits", "labels"),
    [
        ((AGE, EDUCATION), {"HS", "Col", "GS"}),
        ((AGE,), {"16–19", "20–24", "25–29", "30–34", "35–39", "40"}),
        ((REGION,), {"all"}),
    ],
)
def test_the_nests_are_groups_or_bands_and_a_lone_type_has_no_parameter(traits, labels):
    found = nests(tables_of(*traits))
    assert set(found["women_nests"]) == labels
    assert found["rho"] == [1.0 if nest == "40" else None for nest in sorted(labels)]


def test_the_mean_mans_scale_is_the_unit():
    tables = tables_of(AGE, REGION)
    his, hers = scale_bases(tables).values()
    assert list(hers) == ["constant", *his] == ["constant", "age", "region S", "region W"]
    assert np.abs(tables.men["available"] @ his).max() < 1e-9


def test_a_parameter_on_its_bound_shows_in_the_models_name():
    summary = {"converged": True, "on_bound": ["log_tau[constant]"]}
    assert label("heteroskedastic", summary) == "Heteroskedastic logit (1 parameter on a bound)"
