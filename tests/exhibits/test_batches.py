"""Which exhibits share a job."""

import itertools

import pytest

from exhibits.made_up import AGE, AWKWARD, EDUCATION
from marriage.config import settings
from marriage.exhibits.catalogue import exhibits_of
from marriage.planning.exhibits import batches
from marriage.planning.study import StudyPlan
from marriage.study.traits import Outline, Trait
from runner import ROOT

SCENARIO = {"supplies": [{"sex": "male", "factor": 0.9}]}
TRAITS = [(AGE, EDUCATION), (AGE,), (AWKWARD,), (Trait("age", "numeric", (20,)),)]


def plan(name, **study):
    return StudyPlan(name, settings.load(ROOT, {"studies": {name: study}}), checkpoints=None)


@pytest.mark.parametrize("name", settings.BUILT_IN_STUDIES)
def test_a_built_in_study_makes_its_exhibits_in_a_few_jobs(name):
    study = plan(name)
    offered = exhibits_of(study.outline(), study.models)
    batched = [exhibit for batch in batches(study) for exhibit in batch.exhibits]
    assert len(set(batched)) == len(batched) and set(batched) <= set(offered)
    assert len(batches(study)) + len(offered) - len(batched) <= 10 < len(offered) / 2


@pytest.mark.parametrize("scenario", [{}, {"scenario": SCENARIO}])
@pytest.mark.parametrize("models", [["tu"], ["dagsvik", "csw"], ["ntu", "etu_1", "etu_free"]])
def test_whatever_a_users_files_hold_the_study_gets_all_of_a_batch_or_none(scenario, models):
    study = plan("mine", singles="s.csv", marriages="m.csv", models=models, **scenario)
    for traits, given, markets in itertools.product(TRAITS, [False, True], [("",), ("a", "b")]):
        offered = exhibits_of(Outline(traits, given or bool(scenario), False, markets), models)
        for batch in batches(study):
            assert len({exhibit in offered for exhibit in batch.exhibits}) == 1, batch.name


def test_the_batches_of_the_data_wait_for_no_fit():
    early = [batch for batch in batches(plan("us1987")) if batch.name.endswith("_of_data")]
    files = {name: paths for batch in early for name, paths in batch.inputs().items()}
    assert {"table1_singles", "table4_supplies", "heatmap_marriages"} <= files.keys()
    results = [path for name in files if not name.endswith("_resource") for path in files[name]]
    assert all(path.startswith("results/us1987/data/") for path in results)
