"""From a fit to its file. `matchfn.loading` is the way back."""

from pathlib import Path
from typing import Any

from matchfn.saving.archive import FILE_IN_FOLDER, Arrays, Record, write_archive
from matchfn.saving.records import family_record, matching_record, sampling_record
from matchfn.saving.values import encode, encode_each

_OF_A_SEARCH = ("method", "converged", "message", "steps")
_OF_A_START = ("name", "kappa", "loglik", "steps", "converged", "message", "role")


def save(fit: Any, path: Path) -> None:
    """Every market of the fit's estimate is saved, since its standard errors rest on them all."""
    arrays, estimate = Arrays(), fit._estimate
    # Markets often share one family, whose basis is the largest thing to write.
    families = dict.fromkeys(market.family for market in estimate.markets.values())
    records = {family: family_record(family, arrays) for family in families}
    markets = [
        {
            "name": encode(name, arrays),
            "observed": matching_record(market.observed, arrays),
            "family": records[market.family],
        }
        for name, market in estimate.markets.items()
    ]
    document = {
        "view": encode_each(fit._view, arrays),
        "names": fit.names,
        "own": estimate.likelihood.family.own,
        "markets": markets,
        "maximum": _maximum_record(fit, arrays),
    }
    write_archive(path / FILE_IN_FOLDER if path.is_dir() else path, document, arrays)


def _maximum_record(fit: Any, arrays: Arrays) -> Record:
    estimate = fit._estimate
    point = {"theta": estimate.point.theta, "log_singles": estimate.point.log_singles}
    search = {name: getattr(fit, name) for name in _OF_A_SEARCH}
    starts = [{name: getattr(start, name) for name in _OF_A_START} for start in fit.starts]
    return {
        **encode_each(point | {"loglik": fit.loglik} | search, arrays),
        "sampling": [sampling_record(each.sampling, arrays) for each in estimate.markets.values()],
        "starts": [encode_each(start, arrays) for start in starts],
        "mirror": None if fit.mirror is None else _maximum_record(fit.mirror, arrays),
        "maxima": [_maximum_record(other, arrays) for other in fit.maxima],
    }
