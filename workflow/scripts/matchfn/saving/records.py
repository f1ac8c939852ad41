"""The data, the sampling design and the family of a market, each as a record and back.

A record names its fields one by one, so that a change to a class cannot change the format.
"""

import warnings
from collections.abc import Mapping
from typing import Any

from matchfn._labels import Labels
from matchfn.errors import IdentificationWarning, InputError
from matchfn.frames.basis import Basis, BasisColumn
from matchfn.frames.market import Market
from matchfn.inference.sampling import Sampling
from matchfn.matching import Matching
from matchfn.models.bargaining import ETU, ITU, NTU, Harmonic
from matchfn.models.cobb_douglas import CSW, TU, CobbDouglas, Dagsvik
from matchfn.models.dynamic import Dynamic
from matchfn.models.family import Family
from matchfn.models.heteroskedastic import Heteroskedastic
from matchfn.models.nested_logit import NestedLogit
from matchfn.saving.archive import Arrays, Record
from matchfn.saving.values import NotData, decode, decode_each, encode, encode_each

# The only classes that a file can ask for.
BUILT_IN = {
    kind.__name__: kind
    for kind in (
        *(TU, NTU, ETU, Harmonic, ITU, CSW, CobbDouglas, Dagsvik),
        *(Dynamic, Heteroskedastic, NestedLogit),
    )
}
_COUNTS = ("couples", "single_men", "single_women")
_OF_A_MARKET = ("men_types", "women_types", "traits", "pair_covariates", "weight_squares", "key")
_OF_A_COLUMN = ("name", "term", "kind", "trait", "side", "level")
_OF_A_SAMPLING = ("size", "squares", "separate")


def matching_record(observed: Matching, arrays: Arrays) -> Record:
    fields = {name: getattr(observed, name) for name in _COUNTS}
    if isinstance(observed, Market):
        fields |= {name: getattr(observed, name) for name in _OF_A_MARKET}
    else:
        fields["labels"] = list(observed._labels)
    return encode_each(fields, arrays)


def matching_from(record: Record, arrays: Arrays) -> Matching:
    fields = decode_each(record, arrays)
    if "labels" not in fields:
        return Market(**fields)
    labels = Labels(*fields.pop("labels"))
    return Matching(**fields)._labelled(labels)


def sampling_record(sampling: Sampling, arrays: Arrays) -> Record:
    return encode_each({name: getattr(sampling, name) for name in _OF_A_SAMPLING}, arrays)


def sampling_from(record: Record, arrays: Arrays) -> Sampling:
    return Sampling(**decode_each(record, arrays))


def family_record(family: Family, arrays: Arrays) -> Record:
    # Which cells a combination closes follows from θ, so each basis is kept as it was given.
    given = {name: family.basis_of(name) for name in family.linear}
    given = {name: getattr(basis, "given", basis) for name, basis in given.items()}
    bases = list(dict.fromkeys(given.values()))
    fields, not_saved = {}, []
    for name, value in family._linear_arguments.items():
        try:
            fields[name] = encode(value, arrays)
        except NotData:
            not_saved.append(name)
    kind = family.kind
    return {
        "model": kind.__name__,
        "built_in": BUILT_IN.get(kind.__name__) is kind,
        "shape": encode(family.shape, arrays),
        "bases": [encode(basis.matrix, arrays) for basis in bases],
        "surpluses": {
            name: {
                "basis": bases.index(basis),
                "columns": [_column_record(column, arrays) for column in family.columns(name)],
            }
            for name, basis in given.items()
        },
        "fields": fields,
        "not_saved": not_saved,
        # Parameters beyond the surpluses and the scalars are made by `linear`, from its arguments.
        "through_linear": bool(family._extra),
        "bounds": {name: encode(family.parameters[name].bounds, arrays) for name in family.free},
    }


def family_from(record: Record, arrays: Arrays, model: Any, supplied: Mapping[str, Any]) -> Family:
    """`model` and the `supplied` fields stand for what the record could not hold."""
    kind = _kind_of(record, model)
    if missing := [name for name in record["not_saved"] if name not in supplied]:
        raise InputError(
            f"the model's {missing[0]} is code, which a file does not hold: give it again, as in "
            f"mf.load(path, {missing[0]}=...)"
        )
    if stored := [name for name in supplied if name in record["fields"]]:
        raise InputError(f"the file has the model's {stored[0]}: leave it out")
    fields = decode_each(record["fields"], arrays) | dict(supplied)
    matrices, surpluses = decode(record["bases"], arrays), record["surpluses"]
    bases = {name: matrices[each["basis"]] for name, each in surpluses.items()}
    if record["through_linear"]:
        # Any warning was given when the family was first made.
        with warnings.catch_warnings(action="ignore", category=IdentificationWarning):
            family = kind.linear(bases if len(matrices) > 1 else matrices[0], **fields)
    else:
        family = Family(kind, bases, fields)
    family.shape = decode(record["shape"], arrays)
    described = {
        name: Basis(bases[name], (BasisColumn(*decode(c, arrays)) for c in each["columns"]))
        for name, each in surpluses.items()
    }
    return family._described(described).bounded(**decode_each(record["bounds"], arrays))


def _column_record(column: BasisColumn, arrays: Arrays) -> list[Any]:
    return [encode(getattr(column, name), arrays) for name in _OF_A_COLUMN]


def _kind_of(record: Record, model: Any) -> Any:
    name = record["model"]
    if record["built_in"]:
        if name not in BUILT_IN:
            raise InputError(f"this release has no model {name}: upgrade matchfn")
        if model not in (None, BUILT_IN[name]):
            raise InputError(f"the fit is of the built-in {name}: leave model out")
        return BUILT_IN[name]
    if not isinstance(model, type):
        raise InputError(
            f"the model {name} is a class of your own, and a file holds no code: give that class, "
            f"as in mf.load(path, model={name})"
        )
    return model
