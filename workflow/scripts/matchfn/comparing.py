"""Fits of the same data side by side: their criteria, and their likelihood ratios."""

from collections.abc import Hashable, Iterable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.special import chdtrc

from matchfn.errors import InputError
from matchfn.fit import Fit
from matchfn.inference.criteria import scaled_criteria
from matchfn.inference.nesting import Embedding
from matchfn.inference.sampling import flat

if TYPE_CHECKING:
    from pandas import DataFrame

_TEST = ["against", "likelihood_ratio", "df", "design_effect", "p_value", "note"]
# A search ends within far less of its maximum than this, for each household.
_ROUNDING = 1e-10


def compare(fits: Mapping[Any, Fit] | Iterable[Fit]) -> "DataFrame":
    r"""Information criteria and likelihood ratios of fits, scaled to their sampling design.

    .. math:: \text{AIC} = -2\ell / \varphi + 2k, \qquad
              \text{BIC} = -2\ell / \varphi + k \log n

    ℓ is the log-likelihood and k the number of parameters. The dispersion φ is the marriages'
    variance over their count, which is w if every record has the weight w. The sample size n is the
    design's `size`, or else the households over φ. So the criteria stay the same if all weights are
    multiplied by a constant.

    Parameters
    ----------
    fits : dict or list of Fit
        Of the same data and the same sampling design. A dict gives them names.

    Returns
    -------
    DataFrame
        A row for each fit: `model`, `loglik`, `parameters`, `identified`, `dispersion`,
        `effective_sample_size`, `scaled_aic` and `scaled_bic`. Each is then set `against` the
        likeliest fit of which it is a special case, or else the likeliest of all.
        `likelihood_ratio` is twice its loss of log-likelihood, over φ. A special case also has
        `df`, the restrictions' mean `design_effect` and a `p_value`, by the second-order correction
        of Rao and Scott (1984). Where those are blank, `note` says why.

    Examples
    --------
    >>> import numpy as np
    >>> import matchfn as mf
    >>> observed = mf.Matching([[60, 40], [40, 60]], [100, 100], [100, 100])
    >>> basis = np.dstack([np.ones((2, 2)), np.eye(2)])
    >>> fits = {"random": mf.TU.linear(basis[..., :1]), "alike": mf.TU.linear(basis)}
    >>> table = mf.compare({name: mf.estimate(observed, each) for name, each in fits.items()})
    >>> row = table.loc["random"]
    >>> print(row["against"], row["likelihood_ratio"].round(2), row["df"], row["p_value"].round(3))
    alike 8.05 1 0.005
    """
    import pandas as pd

    named = _named(fits)
    first = next(iter(named))
    for name, fit in named.items():
        _check_comparable(fit, named[first], f"the fits {first!r} and {name!r}")
    _, dispersion, size = named[first]._sample
    rows = [
        {
            "model": fit.family.kind.__name__,
            "loglik": fit.loglik,
            "parameters": fit.family.size,
            "identified": fit.identified,
            **scaled_criteria(fit.loglik, fit.family.size, dispersion, size),
        }
        for fit in named.values()
    ]
    with np.errstate(all="ignore"):
        tests = [_test_of(name, named, dispersion) for name in named]
    kinds = dict.fromkeys(["likelihood_ratio", "design_effect", "p_value"], float) | {"df": "Int64"}
    # As objects, so that the places in a list stay whole numbers beside a blank.
    table = pd.DataFrame(rows).join(pd.DataFrame(tests, columns=_TEST, dtype=object).astype(kinds))
    return table.set_axis(pd.Index(list(named), name="fit", tupleize_cols=False))


def _named(fits: Mapping[Any, Fit] | Iterable[Fit]) -> dict[Any, Fit]:
    remedy = "give a list of fits, or a dict of them by name"
    if not isinstance(fits, Iterable):
        raise InputError(f"got one {type(fits).__name__}: {remedy}")
    named = dict(fits) if isinstance(fits, Mapping) else dict(enumerate(fits))
    if not named:
        raise InputError(f"there is no fit to compare: {remedy}")
    for name, fit in named.items():
        if not isinstance(fit, Fit):
            raise InputError(f"{name!r} is a {type(fit).__name__}: {remedy}")
    return named


def _check_comparable(fit: Fit, first: Fit, both: str) -> None:
    different = InputError(
        f"{both} are of different data, so their likelihoods cannot be compared: estimate every "
        "model on the same markets, and all with singles or all without"
    )
    markets, firsts = fit._markets, first._markets
    if len(markets) == len(firsts) == 1:  # a lone market may have any name
        markets = dict(zip(firsts, markets.values(), strict=True))
    if set(markets) != set(firsts):
        raise different
    for name, market in markets.items():
        observed, design = firsts[name].observed, firsts[name].sampling
        seen, sampling = market.observed._in_order_of(observed._labels), market.sampling
        if seen.couples.shape != observed.couples.shape or not _equal(flat(seen), flat(observed)):
            raise different
        if seen is not market.observed:
            sampling = sampling._labelled(market.observed)._aligned(seen)
        if not (
            sampling.separate == design.separate
            and _equal(sampling.variances(seen), design.variances(observed))
            and _equal(fit._sample.effective_size, first._sample.effective_size)
        ):
            raise InputError(
                f"{both} have different sampling designs, so their criteria have different scales: "
                "give estimate the same sampling for each"
            )


def _equal(values: Any, others: Any) -> bool:
    return np.allclose(values, others, rtol=1e-9, atol=0)


def _test_of(name: Hashable, fits: Mapping[Hashable, Fit], dispersion: float) -> dict[str, Any]:
    """The columns `_TEST` of one fit's row."""
    fit = fits[name]
    ranked = sorted(fits, key=lambda other: -fits[other].loglik)

    def against(other: Hashable) -> dict[str, Any]:
        ratio = 2 * (fits[other].loglik - fit.loglik) / dispersion
        return {"against": other, "likelihood_ratio": ratio}

    for other in ranked:
        if embedding := _embedding(fit, fits[other]):
            if obstacle := _obstacle(fit, fits[other], embedding):
                return against(other) | {"note": obstacle}
            return against(other) | _chi_squared(fit, fits[other], embedding) | {"note": ""}
    if name == ranked[0]:
        return {"note": "highest likelihood"}
    return against(ranked[0]) | {"note": "not shown to be nested"}


def _embedding(small: Fit, large: Fit) -> Embedding | None:
    """If `small` is a special case of `large`."""
    inner, outer = small._estimate, large._estimate
    if small.family.size >= large.family.size and small.identified >= large.identified:
        return None
    if not np.array_equal(inner.likelihood.counts, outer.likelihood.counts):
        return None
    embedding = Embedding(inner.likelihood, inner.point, outer.likelihood, outer.point)
    return embedding if embedding.holds() else None


def _obstacle(small: Fit, large: Fit, embedding: Embedding) -> str | None:
    """Why the ratio of these nested fits is not χ², if it is not."""
    if len(large._markets) < len(large._estimate.markets):
        return "one market of a joint fit"
    if not (small.converged and large.converged):
        return "not converged"
    if large.loglik < small.loglik - _ROUNDING * large._sample.households:
        return "the larger model missed its maximum"
    if embedding.on_boundary() or "bound" in (*small.status, *large.status):
        return "a parameter is on its bound"
    if "flat" in (*small.status, *large.status):
        return "a parameter is flat"
    same_cells = np.array_equal(
        small._estimate.point.couples > 0, large._estimate.point.couples > 0
    )
    if not same_cells or large.status.count("infinite") > small.status.count("infinite"):
        return "the larger model empties more cells"
    if large.identified <= small.identified:
        return "no identified restriction"
    if large.no_se_reason:
        return "no standard errors"
    return None


def _chi_squared(small: Fit, large: Fit, embedding: Embedding) -> dict[str, Any]:
    """The ratio is a sum of χ²(1), each times a design effect. One χ² has its mean and variance."""
    allowed = embedding.matrix @ small.inference.identification.determined
    effects = large.inference.design_effects_beyond(allowed)
    scale = (effects**2).sum() / effects.sum()
    ratio = max(2 * (large.loglik - small.loglik), 0)
    p_value = chdtrc(effects.sum() / scale, ratio / scale)
    return {"df": len(effects), "design_effect": effects.mean(), "p_value": p_value}
