"""A tiny synthetic market as two files, for the tests of the readers."""

import re
from copy import deepcopy

import numpy as np
import pandas as pd
import pytest
import yaml

from marriage.config import settings as configuration
from marriage.errors import InputError
from marriage.study.markets import Study
from marriage.user_files.study import read_inputs
from runner import ROOT

SINGLES = """sex,age,education,region,available
male,20,HS,Québec,12345.5
male,25,Col,New York,2300
male,25,HS,New York,980.25
male,30,GS,Québec,4100
female,20,HS,Québec,11000
female,25,Col,New York,1250400
female,30,Col,Québec,3020
"""
MARRIAGES = """\
husband_age,husband_education,husband_region,wife_age,wife_education,wife_region,marriages
20,HS,Québec,20,HS,Québec,1500
20,HS,Québec,25,Col,New York,12.5
25,Col,New York,25,Col,New York,1210
25,HS,New York,20,HS,Québec,40
30,GS,Québec,30,Col,Québec,1001.25
30,GS,Québec,25,Col,New York,7
"""


def save(path, content):
    if isinstance(content, pd.DataFrame):
        content = content.to_csv(index=False)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return str(path)


def made_up(seed=0, scale=1, **traits):
    """The two tidy tables of a random market with these levels, in which like marries like."""
    random = np.random.default_rng(seed)
    types = pd.MultiIndex.from_product(traits.values(), names=traits).to_frame(index=False)
    marriages = types.add_prefix("husband_").merge(types.add_prefix("wife_"), "cross")
    means = scale * random.uniform(20, 200, (len(types),) * 2) * (1 + 8 * np.eye(len(types)))
    counts = random.poisson(means)
    singles = pd.DataFrame({"sex": ["male", "female"]}).merge(types, "cross")
    married = np.concatenate([counts.sum(axis=1), counts.sum(axis=0)])
    available = (married * random.uniform(3, 9, len(married))).astype(int)
    return singles.assign(available=available), marriages.assign(marriages=counts.ravel())


def warnings(inputs):
    return [note for note in inputs.notes if note.startswith("Warning:")]


def entry(folder, singles=SINGLES, marriages=MARRIAGES, options=None, keys=None, **settings):
    """A study of these contents. `options` are the singles' keys, and `keys` the marriages'."""
    for name, content in {"singles": singles, "marriages": marriages}.items():
        settings[name] = {} if content is None else {"path": save(folder / f"{name}.csv", content)}
    settings["singles"] |= options or {}
    settings["marriages"] |= keys or {}
    return settings


def read(*arguments, **settings):
    return read_inputs(entry(*arguments, **settings), "studies.mine")


def refusal(study, message):
    with pytest.raises(InputError, match=message) as error:
        read_inputs(study, "studies.mine")
    return str(error.value)


def read_checked(study):
    """Read a study that has passed the config's check."""
    config = configuration.load(ROOT, {"studies": {"mine": study}})
    return read_inputs(configuration.reading_settings(config, "mine"), "studies.mine")


def remedies(study, message):
    """The study with each line that the message suggests, as a user would paste it."""
    key, end = r"studies\.mine\.([\w.]*\w)", r"(?=[.,]( [A-Za-z]+ | \(|$))"
    forms = [
        rf"set {key} to (\{{.+?\}}|unordered){end}",
        rf"add (\S+: .+?|[\[{{].+?[\]}}]) (?:under|to) {key}",
        r"give the study (markets: \{.+?\})",
    ]
    found = []
    for match in re.finditer("|".join(forms), message):
        place, text = match[1] or match[5] or "", match[2] or match[4] or match[6]
        changed = target = deepcopy(study)
        *parents, last = place.split(".")
        for parent in parents:
            target = target.setdefault(parent, {})
        new = yaml.safe_load(text)
        if match[1]:
            target[last] = new
        elif isinstance(new, list):
            target[last] += new
        else:
            target = target[last] if last else target
            assert not target.keys() & new.keys(), "YAML takes no key twice"
            target.update(new)
        found.append(changed)
    return found


def shown_entries(message):
    """The blocks of config lines that end a message."""
    return [yaml.safe_load(block) for block in re.findall(r"(?:\n    .*)+", message)]


def assert_same(found, expected):
    assert found.tables.traits == expected.tables.traits
    for table in ("singles", "marriages"):
        frames = (getattr(inputs.tables, table) for inputs in (found, expected))
        pd.testing.assert_frame_equal(*frames, check_exact=True)


def read_study(*arguments, **settings):
    tables = read(*arguments, **settings).tables
    return Study(tables.traits, tables.singles, tables.marriages)
