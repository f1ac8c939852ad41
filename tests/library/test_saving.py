"""A saved fit comes back as it was, and a file that cannot be used says why."""

import dataclasses
import datetime
import io
import json
import subprocess
import sys
import warnings
import zipfile
from enum import Enum

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import matchfn as mf
from library import zoo
from library.kinds import FIRST, KINDS, fit_of
from library.saved import make
from library.simulated import BASIS, NOISY, THETA, households, indicator_basis
from matchfn.saving.archive import FORMAT
from runner import ROOT


@pytest.fixture
def file(tmp_path):
    return tmp_path / "saved.zip"


def answers(fit):
    """With standard errors, which rest on the sampling design."""
    men = {name: market.observed.men[::-1] for name, market in fit.markets.items()}
    groups = np.eye(*next(iter(fit.markets.values())).observed.couples.shape)
    with warnings.catch_warnings(action="ignore", category=mf.IdentificationWarning):
        effect = fit.effect(men, groups=groups)
    errors = [] if fit.no_se_reason else fit.se
    return np.concatenate([fit.theta, errors, effect.change, effect.se, [fit.loglik, fit.bic]])


def assert_same(found, fit):
    assert type(found) is type(fit)
    assert found.summary() == fit.summary()
    assert (repr(found.starts), found.steps) == (repr(fit.starts), fit.steps)
    for block in fit.family.blocks:
        assert found.family.columns(block) == fit.family.columns(block)
    assert_array_equal(found.family.bounds, fit.family.bounds)
    assert_allclose(answers(found), answers(fit), rtol=1e-9)
    assert (found.mirror is None) == (fit.mirror is None)
    others = zip([found.mirror, *found.maxima], [fit.mirror, *fit.maxima], strict=True)
    for again, other in others:
        if other is not None:
            assert_same(again, other)


def reloaded(fit, file, **given):
    fit.save(file)
    return mf.load(file, **given)


@pytest.mark.parametrize("kind", KINDS)
def test_every_kind_of_fit_comes_back(kind, file):
    fit = fit_of(kind)
    fit = dataclasses.replace(fit, sampling=mf.Sampling(fit.sample_size / 9))
    found = reloaded(fit, file)
    assert_same(found, fit)
    assert list(found.markets) == list(fit.markets)
    pd.testing.assert_frame_equal(found.couples(), fit.couples())
    assert_allclose(mf.refit(found, found.observed).theta, fit.theta, atol=1e-5)


def test_the_same_fit_gives_the_same_bytes_and_no_date(file, tmp_path):
    reloaded(fit_of("joint"), file).save(tmp_path)
    assert (tmp_path / "fit.zip").read_bytes() == file.read_bytes()
    assert {entry.date_time[0] for entry in zipfile.ZipFile(file).infolist()} == {1980}
    assert mf.load(tmp_path).names == fit_of("joint").names


@pytest.mark.parametrize("version", range(1, FORMAT + 1))
def test_the_files_of_every_format_still_give_their_answers(version):
    folder = make.HERE / f"format_{version}"
    for name, expected in json.loads((folder / "expected.json").read_bytes()).items():
        fit = mf.load(folder / f"{name}.zip")
        assert (type(fit).__name__, fit.names) == (expected["kind"], expected["names"])
        assert make.answers(fit) == pytest.approx(expected["answers"], rel=1e-6)
    market = mf.load(folder / "joint.zip").observed[1980]
    assert market.key == {"year": 1980} and market.men_types["education"].dtype == make.SCHOOLING


def test_the_other_maxima_keep_their_mirrors(file):
    fit = fit_of("alone")
    other = mf.evaluate(FIRST, fit.family, THETA)
    fit = dataclasses.replace(fit, maxima=(dataclasses.replace(other, mirror=fit.mirror),))
    assert_same(reloaded(fit, file), fit)


AGES = pd.DataFrame({"age": np.arange(5.0)})
FAMILIES = {
    "TU": mf.TU.linear(BASIS),
    "NTU": mf.NTU.linear({"alpha": BASIS, "gamma": BASIS[..., :1]}),
    "ETU": mf.ETU.linear(BASIS, kappa=None, gamma=-BASIS[..., 2]).bounded(kappa=(0.5, 2)),
    "Harmonic": mf.TU.linear(BASIS).as_kind(mf.Harmonic),
    "CSW": mf.CSW.linear(BASIS, men_exponent=None),
    "CobbDouglas": mf.CobbDouglas.linear(BASIS, men_exponent=np.linspace(0.3, 0.6, 5)[:, None]),
    "Dagsvik": mf.Dagsvik.formula("abs(husband_age - wife_age)"),
    "Dynamic": mf.Dynamic.formula("wife_age", discount=0.9, divorce=0.02),
    "Heteroskedastic": mf.Heteroskedastic.linear(BASIS, log_sigma=AGES, tau=[1, 2, 1, 1], limit=5),
    "NestedLogit": mf.NestedLogit.linear(
        BASIS, women_nests=pd.Series(list("aabb")), rho=[None, 0.8], men_nests=[0, 0, 1, 1, 1]
    ),
}


@pytest.mark.parametrize("model", FAMILIES)
def test_every_built_in_model_comes_back(model, file):
    sampling = mf.Sampling.of_sources(FIRST.couples**1.5, FIRST.men**1.2, FIRST.women**1.2)
    fit = mf.estimate(FIRST, FAMILIES[model], "mpec", random_starts=0, sampling=sampling)
    assert_same(reloaded(fit, file), fit)


def test_no_built_in_model_is_left_out():
    kinds = (getattr(mf, name) for name in mf.__all__)
    models = {
        k.__name__ for k in kinds if isinstance(k, type) and issubclass(k, mf.MatchingFunction)
    }
    assert models - set(FAMILIES) == {"ITU", "Pairwise", "MatchingFunction"}


@pytest.mark.parametrize("singles", [True, False])
def test_infinite_and_collinear_coefficients_come_back(singles, file):
    couples = np.array([[0, 0, 0, 0], [9, 30, 8, 0], [2, 11, 25, 7], [0, 1, 12, 20]])
    observed = mf.Matching(couples, np.full(4, 50), np.full(4, 60))
    basis = indicator_basis(4)[..., [*range(10), 5]]
    with warnings.catch_warnings(action="ignore", category=mf.IdentificationWarning):
        fit = mf.estimate(observed, mf.TU.linear(basis), singles=singles)
    found = reloaded(fit, file)
    assert {"infinite", "collinear"} <= set(fit.status) and found.summary() == fit.summary()
    new = [0, 1, 1, 1] * fit.observed.men[[0, 3, 1, 2]]
    assert_allclose(found.counterfactual(new).couples, fit.counterfactual(new).couples)


LABELS = {
    "ordered": pd.Categorical(["low", "high"], ["low", "unused", "high"], ordered=True),
    "bands": pd.cut([21, 33], [20, 30, 40]),
    "text": ["Liège", "<b>"],
    "mixed": np.array([1, "2"], dtype=object),
    "objects": pd.Series(["a", "b"], dtype=object),
    "nullable": pd.array([1, 2], "Int64"),
    "truth": [True, False],
    "periods": pd.period_range("1970", periods=2, freq="Y"),
    "times": pd.date_range("1970", periods=2, tz="Europe/Paris"),
    "dates": [datetime.date(1970, 1, 1), datetime.date(1980, 1, 1)],
}


def market_of(levels):
    levels = pd.Series(levels)
    singles = pd.DataFrame({"sex": ["male", "male", "female", "female"], "available": 90})
    singles["kind"] = levels.iloc[[0, 1, 1, 0]].reset_index(drop=True)
    singles["income"] = pd.array([1.5, None, 2, 3], "Float64")
    marriages = pd.DataFrame({"husband_kind": levels, "wife_kind": levels, "marriages": [20, 30]})
    return mf.Market.from_frames(singles, marriages.assign(note=["x", None], weight_squares=70))


@pytest.mark.parametrize("labels", LABELS)
def test_labels_keep_their_kind_and_their_order(labels, file):
    market = market_of(LABELS[labels])
    name = (LABELS[labels][0], 1970)
    found = reloaded(mf.estimate({name: market}, mf.TU.formula("1")), file).observed[name]
    for again, table in zip(found.to_frames(), market.to_frames(), strict=True):
        pd.testing.assert_frame_equal(again, table)


def test_a_matching_keeps_the_labels_that_align_later_supplies(file):
    rows = pd.MultiIndex.from_tuples([(20, "a"), (30, "b")], names=["age", "kind"])
    couples = pd.DataFrame([[5, 1], [2, 7]], rows, ["x", "y"])
    fit = mf.estimate(mf.Matching(couples, [9, 9], [8, 8]), mf.TU.linear(np.ones((2, 2, 1))))
    men = pd.Series([40, 10], rows[::-1])
    assert_allclose(reloaded(fit, file).effect(men).change, fit.effect([10, 40]).change)


def test_a_label_that_is_no_data_is_refused_and_the_old_file_is_kept(file):
    fit_of("alone").save(file)
    fit = mf.estimate({Enum("Year", "first").first: NOISY}, mf.TU.linear(BASIS))
    with pytest.raises(mf.InputError, match="is a Year, which a saved fit cannot hold"):
        fit.save(file)
    assert mf.load(file).names == fit_of("alone").names


def test_a_model_of_ones_own_is_given_again_and_checked(file):
    fit = mf.estimate(NOISY, zoo.Search.linear(BASIS))
    assert_same(reloaded(fit, file, model=zoo.Search), fit)
    with pytest.raises(mf.InputError, match=r"saved.zip.*mf.load\(path, model=Search\)"):
        mf.load(file)
    with pytest.raises(mf.InputError, match=r"now gives the log-likelihood .* give the very class"):
        mf.load(file, model=mf.TU)


def test_a_field_that_is_code_is_given_again_and_checked(file):
    fit = mf.estimate(NOISY, mf.ITU.linear(BASIS, distance=zoo.taxed, gamma=-1.0))
    assert_same(reloaded(fit, file, distance=zoo.taxed), fit)
    for given, remedy in [
        ({}, r"mf.load\(path, distance=...\)"),
        ({"distance": np.maximum}, "now gives the log-likelihood"),
        ({"distance": zoo.taxed, "gamma": 0}, "the file has the model's gamma"),
        ({"distance": zoo.taxed, "model": mf.TU}, "leave model out"),
    ]:
        with pytest.raises(mf.InputError, match=remedy):
            mf.load(file, **given)


def rewritten(content, change):
    """The archive, after a `change` to its document and its files."""
    source, stream = zipfile.ZipFile(io.BytesIO(content)), io.BytesIO()
    files = {name: source.read(name) for name in source.namelist()}
    document = json.loads(files["fit.json"])
    change(document, files)
    with zipfile.ZipFile(stream, "w") as archive:
        for name, each in (files | {"fit.json": json.dumps(document)}).items():
            archive.writestr(name, each)
    return stream.getvalue()


def written_by(save, *values):
    stream = io.BytesIO()
    save(stream, *values)
    return stream.getvalue()


PICKLED = {"arrays/0.npy": written_by(np.save, np.array([{}]))}
FAULTS = {
    "half": (lambda content: content[: len(content) // 2], "cut short or damaged.*copy it anew"),
    "empty": (lambda _: b"", "cut short"),
    "overwritten": (lambda content: content[:200] + bytes(20) + content[220:], "damaged"),
    "a table": (lambda _: b"sex,age\nmale,20\n", "not a saved fit: give a file that Fit.save"),
    "another zip": (lambda _: written_by(np.savez, households(NOISY)), "not a saved fit"),
    "newer": (
        lambda c: rewritten(c, lambda d, _: d.update(format=99)),
        "format 99.*upgrade matchfn",
    ),
    "no array": (lambda c: rewritten(c, lambda _, files: files.pop("arrays/1.npy")), "damaged"),
    "a pickle": (lambda c: rewritten(c, lambda _, files: files.update(PICKLED)), "allow_pickle"),
    "unknown model": (
        lambda c: rewritten(c, lambda d, _: d["markets"][0]["family"].update(model="Family")),
        "no model Family: upgrade",
    ),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_bad_file_is_named_with_a_remedy(fault, file):
    spoil, message = FAULTS[fault]
    fit_of("alone").save(file)
    file.write_bytes(spoil(file.read_bytes()))
    with pytest.raises(mf.InputError, match=f"saved.zip.*{message}"):
        mf.load(file)


def test_a_wrong_path_is_named_with_a_remedy(tmp_path):
    with pytest.raises(mf.InputError, match=r"cannot read .*absent.zip .*give a file"):
        mf.load(tmp_path / "absent.zip")
    with pytest.raises(mf.InputError, match=r"cannot write .*absent.* a folder that exists"):
        fit_of("alone").save(tmp_path / "absent" / "etu.zip")
    (folder := tmp_path / "tu").mkdir()
    (folder / "estimate.json").write_text("{}")
    with pytest.raises(mf.InputError, match=r"0.2.0 do: run the workflow on this study once more"):
        mf.load(folder)
    fit_of("alone").save(folder)
    with pytest.raises(mf.InputError, match=r"the folder of one fit, such as .*tu$"):
        mf.load(tmp_path)


def test_a_fit_of_arrays_is_saved_loaded_and_printed_without_pandas(file):
    code = (
        "import sys, matchfn as mf; data = mf.Matching([[3]], [7], [2]); "
        f"mf.estimate(data, mf.TU.linear([[[1]]])).save({str(file)!r}); "
        f"print(mf.load({str(file)!r}), {{'pandas', 'matplotlib'}} & set(sys.modules))"
    )
    printed = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT / "workflow/scripts")
    assert b"phi[0]" in printed and printed.strip().endswith(b"set()")
