"""What a release promises, as JSON. Run it with the release's own Python:

python snapshot.py interface CHECKOUT > VERSION/interface.json
python snapshot.py study FOLDER/results/example > VERSION/study.json

FOLDER is one in which that release has followed docs/tutorial.md.
"""

import csv
import inspect
import json
import pkgutil
import re
import sys
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd

import matchfn as mf

# A folder for each, named by its version.
RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/interface.json"))


def parameters(function):
    """Each one's name, its kind, and its default if that is a plain value."""

    def default(value):
        if value is inspect.Parameter.empty:
            return "required"
        return repr(value) if isinstance(value, int | float | str | tuple | None) else "object"

    found = inspect.signature(function).parameters.values()
    return [f"{p.name} {p.kind.name.lower()} {default(p.default)}" for p in found]


def instances():
    """An object of each class that a user is handed or makes, by the name of the class."""
    alpha, men, women = np.array([[1.0, 0.0], [0.2, 0.9]]), [9.0, 8.0], [7.0, 9.0]
    observed = mf.Matching.from_supplies([[30, 10], [12, 40]], [90, 80], [70, 90])
    fit = mf.estimate(observed, mf.ETU.linear(np.ones((2, 2, 1)), kappa=1.0), random_starts=0)
    check = mf.check_assumption(mf.NTU(alpha, alpha.T), men, women)
    found = [
        *(kind(alpha) for kind in (mf.TU, mf.CSW, mf.CobbDouglas, mf.Dagsvik, mf.Harmonic)),
        *(mf.ETU(alpha, alpha, 1.0), mf.NTU(alpha, alpha), mf.ITU(np.maximum)),
        *(mf.Dynamic(alpha, 0.9, 0.1), mf.MatchingFunction(), mf.Pairwise(), mf.Sampling()),
        *(observed, fit, fit.family, fit.matching, fit.branches, fit.starts[0]),
        *(fit.effect(men, women), mf.Profile({}, 0, 1, 0, 1, 4), check, check.violations["ii"]),
    ]
    if hasattr(mf, "Market"):  # since 0.2.0
        found += _labelled_and_joint(alpha, observed, fit)
    return {type(each).__name__: each for each in found}


def _labelled_and_joint(alpha, observed, fit):
    singles = pd.DataFrame({"sex": ["male", "female"], "age": 20, "available": [9, 8]})
    marriages = pd.DataFrame({"husband_age": [20], "wife_age": 20, "marriages": 3})
    family, welfare = mf.TU.linear(np.eye(2)[:, :, None]), mf.welfare(fit)
    return [
        *(mf.Heteroskedastic(alpha), mf.NestedLogit(alpha), mf.ETU.continuation),
        *(mf.Market.from_frames(singles, marriages), mf.TU.formula("1"), welfare, welfare.fitted),
        mf.estimate({"a": observed, "b": observed}, family),
        mf.estimate(observed, family, singles=False),
    ]


def interface(checkout):
    pages = [checkout / "README.md", *checkout.glob("docs/*.md")]
    code = re.findall(r"```.*?```|`.*?`", "".join(p.read_text("utf-8") for p in pages), re.S)
    documented = set(re.findall(r"[a-z]\w*", " ".join(code)))
    objects = instances()
    attributes = {name: sorted(documented & set(dir(each))) for name, each in objects.items()}
    public = {name: getattr(mf, name) for name in mf.__all__}
    errors = {n: c for n, c in public.items() if inspect.isclass(c) and issubclass(c, Exception)}
    callables = {name: each for name, each in public.items() if name not in errors} | {
        f"{kind}.{name}": method
        for kind, each in objects.items()
        for name in attributes[kind]
        if inspect.isroutine(method := getattr(each, name))
    }
    known = {*public, *objects}
    modules = [f"matchfn.{module.name}" for module in pkgutil.iter_modules(mf.__path__)]
    return {
        "names": sorted(public),
        "bases": {
            name: [base.__name__ for base in each.__mro__[1:] if base.__name__ != "Powers"]
            for name, each in public.items()
            if inspect.isclass(each)
        },
        "parameters": {name: parameters(each) for name, each in callables.items()},
        "attributes": attributes,
        "modules": {
            module: sorted(
                name
                for name, each in vars(import_module(module)).items()
                if name in known and getattr(each, "__module__", None) == module
            )
            for module in modules
        },
    }


def study(folder):
    """Each file with its columns or keys, and each fit's log-likelihood."""
    paths = sorted(path.relative_to(folder) for path in folder.rglob("*") if path.is_file())
    return {
        "files": {
            path.as_posix(): _fields(folder / path)
            for path in paths
            if path.parts[0] not in ("logs", "benchmarks")
        },
        "loglik": {
            path.parent.as_posix(): json.loads((folder / path).read_bytes())["loglik"]
            for path in paths
            if path.name == "summary.json"
        },
    }


def _fields(path):
    if path.suffix == ".csv":
        with path.open(encoding="utf-8") as file:
            return next(csv.reader(file))
    return sorted(set(_keys(json.loads(path.read_bytes())))) if path.suffix == ".json" else []


def _keys(value, above=""):
    if isinstance(value, dict):
        for key, item in value.items():
            yield above + key
            yield from _keys(item, f"{above}{key}.")
    elif isinstance(value, list):
        for item in value:
            yield from _keys(item, above)


if __name__ == "__main__":
    found = {"interface": interface, "study": study}[sys.argv[1]](Path(sys.argv[2]))
    # A line for each entry, so that a difference can be read.
    sections = (
        f"{json.dumps(section)}: "
        + re.sub(r"\n {2,}|\n (?=\])", " ", json.dumps(entries, indent=1, ensure_ascii=False))
        for section, entries in found.items()
    )
    print("{" + ",\n".join(sections) + "}")
