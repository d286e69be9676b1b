import csv
import errno
import json
import os
import pickle
from dataclasses import fields
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_holds, latent_frame, with_covariates

import bayeslca as bl
from bayeslca._questions.common.display import all_tables
from bayeslca._questions.files import CLASSES
from bayeslca._store.codec import FORMAT_VERSION, RENAMED, SCHEMAS

SAVED = Path(__file__).parents[1] / "saved"
KINDS = [
    "selection",
    "fit",
    "posterior",
    "comparison",
    "evidence",
    "audit",
    "stability",
    "study",
    "prediction",
]


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def assert_same(one, other):
    assert (type(one), repr(one), one.to_dict()) == (type(other), repr(other), other.to_dict())
    for name, table in all_tables(one).items():
        pd.testing.assert_frame_equal(table, all_tables(other)[name], check_exact=True)


labels = st.lists(
    st.text(min_size=1, max_size=5).map("x{}x".format), min_size=3, max_size=3, unique=True
)


@given(
    st.one_of(labels, st.just([-1, 0, 7]), st.just([0.5, 1.5, 2.5]), st.just([True, False, True])),
    st.booleans(),
)
@settings(max_examples=25)
def test_a_fit_loads_whole(tmp_path_factory, names, incomplete):
    rows = latent_frame(60, [3, 2, 3, 2]).assign(v0=lambda f: [names[code] for code in f["v0"]])
    rows.loc[:3, "v1"] = None if incomplete else 0
    fit = bl.fit(rows.set_axis([f"r{n}" for n in range(60)]), "1-2", missing="category", starts=8)
    loaded = bl.load(fit.save(tmp_path_factory.mktemp("fit")))
    assert_same(fit, loaded)
    pd.testing.assert_frame_equal(fit.predict(rows), loaded.predict(rows))


def test_every_kind_loads_whole(tmp_path):
    selection = bl.select(
        with_covariates(120), "1-2", covariates="age", truth="site", search="beam", width=2
    )
    posterior = selection.fit.sample(sampler="compiled", draws=50, tune=50)
    posterior.check_pairs(20)
    selection.fit.check().likelihood_ratio_test(3, jobs=1)
    comparison = bl.compare(
        "carcinoma",
        list("ABCD"),
        proposed="E",
        classes=2,
        independence=True,
        method="smc",
        exact=True,
        jobs=1,
    )
    comparison.sensitivity(item_concentration=2, jobs=1)
    evidence = bl.evidence("values", [1, 2], method="smc", jobs=1)
    evidence.sensitivity(class_concentration=2, jobs=1)
    results = [
        *(
            selection.stability(3, jobs=1),
            selection,
            selection.fit,
            posterior,
            comparison,
            evidence,
        ),
        bl.select("carcinoma", 2, independence=True).audit(method="smc", jobs=1),
        bl.study("scenario-2", 200, 2, classes=2, jobs=1),
        bl.inclusion("carcinoma", 2, columns=list("ABCDG"), jobs=1),
        bl.fit("values", 2).classify("values"),
    ]
    for result in results:
        assert_same(result, bl.load(result.save(tmp_path / type(result).__name__)))


@pytest.mark.parametrize(
    "path", sorted(SAVED.glob("*/*.json")), ids=lambda p: f"{p.parent.name}-{p.stem}"
)
def test_every_version_still_opens(path):
    summary = json.loads(path.read_text())["summary"]
    if path.parent.name == "version-1":
        # Its residuals were wrong where values were missing, and are now derived afresh.
        summary.pop("bivariate_residuals", None)
    assert_holds(summary, bl.load(path).to_dict())


def test_what_the_file_records(tmp_path, carcinoma):
    document = json.loads((bl.fit(carcinoma, 2, seed=7).save(tmp_path) / "result.json").read_text())
    assert (document["format_version"], document["result"]["settings"]["seed"]) == (4, 7)
    assert (document["versions"]["bayeslca"], len(document["data_sha256"])) == (bl.__version__, 64)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (
            lambda text: text.replace('"format_version": 4', '"format_version": 99'),
            "version 99.*newer bayeslca",
        ),
        (lambda text: text[:500], "not a bayeslca result, or it is damaged"),
        (lambda text: text.replace('"modes"', '"nodes"'), "damaged"),
        (lambda text: text.replace('"names": ["A"', '"names": ["Z"'), "do not match their hash"),
    ],
)
def test_what_cannot_be_loaded_is_refused(tmp_path, carcinoma, change, message):
    path = bl.fit(carcinoma, 2).save(tmp_path) / "result.json"
    path.write_text(change(path.read_text()))
    with pytest.raises(bl.InputError, match=message):
        bl.load(path)


def test_formulas_stay_text(tmp_path, carcinoma):
    rows = carcinoma.rename(columns={"A": "=cmd()"}).replace(
        {"B": {1: "@low", 2: "+high"}, "C": {1: -1}}
    )
    rows.index = [f"-{n}x" for n in range(118)]
    fit = bl.fit(rows, 2)
    fit.save(tmp_path)
    cells = {
        cell
        for path in tmp_path.glob("*.csv")
        for row in csv.reader(path.read_text().splitlines())
        for cell in row
    }
    assert {"'=cmd()", "'@low", "'+high", "'-0x", "-1"} <= cells
    assert not any(cell.startswith(("=", "@", "+")) for cell in cells)
    assert_same(fit, bl.load(tmp_path))


def test_a_report_stays_only_while_it_is_true(tmp_path, carcinoma):
    bl.report(bl.fit(carcinoma, 2).save(tmp_path), tmp_path / "report.html")
    bl.load(tmp_path).save(tmp_path)
    assert (tmp_path / "report.html").exists()
    bl.fit(carcinoma, 3).save(tmp_path)
    assert not (tmp_path / "report.html").exists()


def test_numpy_scalars_as_options_can_be_saved(tmp_path, carcinoma):
    options = {
        "thorough": np.False_,
        "threshold": np.float32(1),
        "seed": np.int8(1),
        "effect_sd": np.float32(2),
    }
    selection = bl.select(carcinoma, np.arange(1, 4), independence=np.True_, **options)
    assert_same(selection, bl.load(selection.save(tmp_path)))


def test_only_an_earlier_result_is_replaced(tmp_path, carcinoma):
    carcinoma.to_csv(tmp_path / "assignments.csv", index=False)
    before = contents(tmp_path)
    bl.fit(tmp_path / "assignments.csv", 2, truth="G").save(tmp_path)
    (tmp_path / "weights.csv").write_text("edited by hand")
    bl.fit(tmp_path / "assignments.csv", 3).save(tmp_path)
    after = contents(tmp_path)
    assert (after["assignments.csv"], after["weights.csv"]) == (
        before["assignments.csv"],
        b"edited by hand",
    )
    assert {"assignments-1.csv", "weights-1.csv"} <= set(after)
    assert "crosstab.csv" not in after
    assert bl.load(tmp_path).classes == 3

    with pytest.raises(
        bl.InputError, match="holds a saved fit, which a selection will not replace"
    ):
        bl.select(carcinoma, out=tmp_path)
    (tmp_path / "result.json").write_text('{"mine": true}')
    with pytest.raises(bl.InputError, match="Will not replace"):
        bl.fit(carcinoma, 2).save(tmp_path)


@pytest.mark.parametrize("good_writes", [0, 2, 4])
def test_a_full_disk_leaves_the_earlier_result(tmp_path, carcinoma, monkeypatch, good_writes):
    before, left = contents(bl.fit(carcinoma, 2).save(tmp_path)), iter(range(good_writes))

    def fsync(descriptor):
        if next(left, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)
    with pytest.raises(bl.InputError, match="No space left on device"):
        bl.fit(carcinoma, 3).save(tmp_path)
    assert contents(tmp_path) == before


@pytest.mark.parametrize("kind", KINDS)
def test_saving_writes_the_records_of_version_1(kind, tmp_path):
    path = SAVED / "version-1" / f"{kind}.json"
    again = json.loads((bl.load(path).save(tmp_path) / "result.json").read_text())
    assert_holds(json.loads(path.read_text())["result"], again["result"], tolerance=0)


def test_the_schema_has_every_field():
    for name, record in SCHEMAS[FORMAT_VERSION].items():
        keys = [RENAMED.get(key.rstrip("?*"), key.rstrip("?*")) for key in record]
        assert sorted(keys) == sorted(field.name.lstrip("_") for field in fields(CLASSES[name]))


@pytest.mark.parametrize("kind", KINDS)
def test_results_pickle(kind):
    result = bl.load(SAVED / "version-1" / f"{kind}.json")
    assert_same(result, pickle.loads(pickle.dumps(result)))
