"""Writes fits of made-up data in the current format, with the answers that they give.

Run it once for each new format, as `python tests/library/saved/make.py`. It never replaces a file:
those of an earlier format stand for what users have stored, and every release must read them.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd

import matchfn as mf
from matchfn.saving.archive import FORMAT

HERE = Path(__file__).parent
SCHOOLING = pd.CategoricalDtype(["school", "college"], ordered=True)


def tables():
    """Two years of four types a side, with weights, and an age gap at which nobody marries."""
    rng = np.random.default_rng(1)
    levels = [[1970, 1980], ["male", "female"], SCHOOLING.categories, [20, 30]]
    names = ["year", "sex", "education", "age"]
    singles = pd.MultiIndex.from_product(levels, names=names).to_frame(index=False)
    singles["education"] = singles["education"].astype(SCHOOLING)
    singles["available"] = rng.integers(2000, 9000, len(singles))
    men, women = (
        rows.set_index("year")[["education", "age"]].add_prefix(prefix)
        for (_, rows), prefix in zip(
            singles.groupby("sex", sort=False), ("husband_", "wife_"), strict=True
        )
    )
    pairs = men.join(women).reset_index()
    alike = pairs["husband_education"] == pairs["wife_education"]
    marriages = rng.poisson(100 + 200 * alike) * (pairs["husband_age"] >= pairs["wife_age"])
    return singles, pairs.assign(marriages=marriages, weight_squares=3 * marriages)


def fits():
    markets = mf.Market.from_frames(*tables(), by="year")
    terms = "I(husband_education == wife_education) + I(husband_age < wife_age)"
    etu = mf.ETU.formula(terms, kappa=None).bounded(kappa=(0.1, 10))
    nested = mf.NestedLogit.formula(terms, women_nests="education", rho=[None, 0.9])
    scales = mf.Heteroskedastic.formula(terms, log_sigma="I(age / 10)")
    frame = pd.DataFrame(markets[1970].couples, list("abcd"), [1, 2, 3, 4])
    return {
        "joint": mf.estimate(markets, etu, own=["constant"], random_starts=0),
        "market": mf.estimate(markets, nested).markets[1980],
        "plain": mf.estimate(markets[1970], scales, sampling=mf.Sampling(5000)),
        "couples": mf.estimate(frame, mf.TU.linear(np.eye(4)[:, :, None]), singles=False),
    }


def answers(fit):
    men = {name: market.observed.men[::-1] for name, market in fit.markets.items()}
    effect = fit.effect(men, groups=np.eye(4))
    found = {"loglik": fit.loglik, "change": effect.change[0], "se": effect.se[0]}
    return found | ({"mirror": answers(fit.mirror)["change"]} if fit.mirror else {})


if __name__ == "__main__":
    folder = HERE / f"format_{FORMAT}"
    folder.mkdir()
    expected = {}
    for name, fit in fits().items():
        fit.save(folder / f"{name}.zip")
        expected[name] = {"kind": type(fit).__name__, "names": fit.names, "answers": answers(fit)}
    (folder / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")
