"""From the file of a saved fit back to the fit, with no search."""

import json
import warnings
from collections.abc import Hashable, Mapping
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np

from matchfn._by_market import UNNAMED, ByMarket
from matchfn._problem import likelihood_of
from matchfn.couples_only import estimate_on_couples
from matchfn.errors import IdentificationWarning, InputError
from matchfn.fit import Fit
from matchfn.inference.sampling import Sampling
from matchfn.joint import JointFit, unwrapped
from matchfn.likelihood.markets import JointLikelihood
from matchfn.likelihood.separation import with_cells_closed
from matchfn.matching import Matching
from matchfn.models.family import Family
from matchfn.saving.archive import FILE_IN_FOLDER, Arrays, Record, damaged, read_archive
from matchfn.saving.records import family_from, matching_from, sampling_from
from matchfn.saving.values import decode, decode_each
from matchfn.search.multistart import Start

# The log-likelihood of a loaded fit is the saved one to this much for each household.
_AGREEMENT = 1e-8


def load(path: str | PathLike[str], model: type | None = None, **fields: Any) -> Fit:
    """A fit that `Fit.save` wrote, or one of the workflow's. It runs no search and no stored code.

    Parameters
    ----------
    path : str or path
        The file, or a folder that holds it as ``fit.zip``, such as the workflow's
        ``results/choo_siow/fits/symmetric/etu_10``.
    model : type, optional
        The class, if the model is one of your own.
    **fields
        Any field of the model that is code, such as the `distance` of `ITU`.

    Returns
    -------
    Fit
        Of the kind that was saved, with its labels, its mirror and its sampling design.

    Raises
    ------
    InputError
        If the file is missing, damaged or of a later format, or if the model does not give the
        log-likelihood that was saved.

    Examples
    --------
    >>> import tempfile
    >>> import numpy as np
    >>> import matchfn as mf
    >>> fit = mf.estimate(mf.Matching([[50]], [50], [50]), mf.TU.linear(np.ones((1, 1, 1))))
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     fit.save(f"{folder}/tu.zip")
    ...     again = mf.load(f"{folder}/tu.zip")
    >>> again.counterfactual(men=[25], women=[100]).couples.round(3)
    array([[20.]])
    """
    file = _file_at(Path(path).expanduser())
    document, arrays = read_archive(file)
    try:
        with np.errstate(all="ignore"):
            return _fit_of(document, arrays, model, fields)
    except InputError as error:
        raise InputError(f"cannot load {file}, since {error}") from None
    except (AttributeError, LookupError, TypeError, ValueError) as error:
        # With code of the user's own at work, the fault may as well be in that.
        if model or fields:
            raise
        raise damaged(file, repr(error)) from error


def _file_at(path: Path) -> Path:
    if not path.is_dir():
        return path
    if (path / FILE_IN_FOLDER).exists():
        return path / FILE_IN_FOLDER
    if (path / "estimate.json").exists():
        raise InputError(
            f"{path} has an estimate but no {FILE_IN_FOLDER}, as results of releases 0.1.0 and "
            "0.2.0 do: run the workflow on this study once more, which adds that file"
        )
    inside = sorted(path.glob(f"*/{FILE_IN_FOLDER}")) or sorted(path.glob(f"*/*/{FILE_IN_FOLDER}"))
    example = f", such as {inside[0].parent}" if inside else ""
    raise InputError(
        f"the folder {path} has no {FILE_IN_FOLDER}: give a file that Fit.save wrote, or the "
        f"folder of one fit{example}"
    )


def _fit_of(document: Record, arrays: Arrays, model: Any, fields: Mapping[str, Any]) -> Fit:
    observed: dict[Hashable, Matching] = {}
    families: dict[Hashable, Family] = {}
    # Markets with equal families share one, and so the work done on its basis.
    distinct: dict[str, Family] = {}
    saved, view = document["maximum"], decode_each(document["view"], arrays)
    # A market that was estimated alone makes a plain fit, whatever its name.
    alone = view["kind"] == "market" and len(document["markets"]) == 1
    for market in document["markets"]:
        name = UNNAMED if alone else decode(market["name"], arrays)
        text = json.dumps(market["family"])
        if text not in distinct:
            distinct[text] = family_from(market["family"], arrays, model, fields)
        observed[name], families[name] = matching_from(market["observed"], arrays), distinct[text]
    if view["kind"] == "couples":
        fit = _couples_fit(observed[UNNAMED], families[UNNAMED], saved, arrays)
    else:
        likelihood = likelihood_of(observed, families, saved["method"], document["own"])
        fit = _maximum(likelihood, saved, arrays)
    if view["kind"] == "market":
        fit = unwrapped(fit) if alone else fit.markets[view["market"]]
    households = sum(market.households for market in observed.values())
    if fit.names != document["names"]:
        raise _another_model("has other parameters than were saved")
    if not abs(fit.loglik - saved["loglik"]) <= _AGREEMENT * households:
        raise _another_model(
            f"gives the log-likelihood {fit.loglik:.3f}, where {saved['loglik']:.3f} was saved"
        )
    return fit


def _maximum(likelihood: JointLikelihood, saved: Record, arrays: Arrays) -> JointFit:
    theta, log_singles = decode(saved["theta"], arrays), decode(saved["log_singles"], arrays)
    if len(theta) != likelihood.family.size:
        raise _another_model("has other parameters than were saved")
    likelihood = with_cells_closed(likelihood, theta)
    samplings = zip(likelihood.observed, _samplings(saved, arrays), strict=True)
    return JointFit(
        likelihood,
        likelihood.at(theta, log_singles),
        ByMarket(samplings),
        saved["method"],
        saved["converged"],
        saved["message"],
        saved["steps"],
        starts=_starts(saved, arrays),
        mirror=_maximum(likelihood, saved["mirror"], arrays) if saved["mirror"] else None,
        maxima=tuple(_maximum(likelihood, other, arrays) for other in saved["maxima"]),
    )


def _couples_fit(observed: Matching, family: Family, saved: Record, arrays: Arrays) -> Fit:
    """What was saved is the maximum of the equivalent fit with singles."""

    def with_singles(padded: Matching, with_effects: Family) -> Fit:
        likelihood = likelihood_of({UNNAMED: padded}, with_effects, saved["method"])
        return unwrapped(_maximum(likelihood, saved, arrays))

    (sampling,) = _samplings(saved, arrays)
    # The terms that couples cannot identify were named when the fit was made.
    with warnings.catch_warnings(action="ignore", category=IdentificationWarning):
        fit = estimate_on_couples(observed, family, sampling, with_singles)
    return replace(fit, sampling=sampling, starts=_starts(saved, arrays))


def _samplings(saved: Record, arrays: Arrays) -> list[Sampling]:
    return [sampling_from(each, arrays) for each in saved["sampling"]]


def _starts(saved: Record, arrays: Arrays) -> tuple[Start, ...]:
    return tuple(Start(**decode_each(start, arrays)) for start in saved["starts"])


def _another_model(fault: str) -> InputError:
    return InputError(
        f"its model now {fault}: give the very class and fields that it was estimated with, or "
        "estimate it again"
    )
