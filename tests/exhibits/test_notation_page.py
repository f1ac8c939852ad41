"""The names on docs/notation.md exist."""

import re
from functools import reduce
from types import SimpleNamespace

import numpy as np

import matchfn as mf
from runner import ROOT


def test_every_name_in_the_library_exists():
    family = mf.ETU.linear(np.ones((2, 2, 1)), kappa=1.0)
    observed = mf.Matching.from_supplies([[3, 1], [1, 4]], [9, 8], [7, 9])
    fit = mf.evaluate(observed, family, [0.0, -1.0])
    roots = SimpleNamespace(mf=mf, fit=fit, matching=observed)
    page = (ROOT / "docs/notation.md").read_text()
    names = set(re.findall(r"`((?:mf|fit|matching)\.[\w.]+)`", page))
    assert len(names) > 25
    for name in names:
        assert reduce(getattr, name.split("."), roots) is not None, name
