"""Spreadsheets, and the formats of statistics programs."""

import sys
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest

import bayeslca as bl
from bayeslca import InputError
from bayeslca._data.pipeline import load_table
from bayeslca._store.codec import fingerprint

FRAME = pd.DataFrame({"a": [1, 2, 2, 1, 3, 3], "b": ["x", "y", "x", "y", "x", "None"]})
CODES = pd.DataFrame({"a": [1.0, 2, 2, 1, 9, 3], "b": [0.0, 1, 1, 1, 0, 0]})
LABELS = {"a": {1: "low", 2: "mid", 3: "high", 4: "unused", 9: "refused"}}


def test_excel_finds_the_sheet_and_the_table(tmp_path):
    path = tmp_path / "book.xlsx"
    with pd.ExcelWriter(path) as book:
        pd.DataFrame({"note": ["see next"]}).to_excel(book, sheet_name="About", index=False)
        dated = FRAME.assign(seen=pd.date_range("2024-01-01", periods=6))
        dated.to_excel(book, sheet_name="Data", index=False, startrow=2, startcol=1)
        book.sheets["Data"]["A1"] = "Our survey"
    for options in ({}, {"sheet": "data"}, {"sheet": 2, "header": 3}):
        assert fingerprint(load_table(path, **options)) == fingerprint(load_table(FRAME))
    assert "'About'" in load_table(path).notices[0]
    with pytest.raises(InputError, match="Did you mean 'Data'"):
        load_table(path, sheet="Date")


def test_parquet_keeps_declared_order_and_index(tmp_path):
    frame = FRAME.astype({"b": pd.CategoricalDtype(["y", "None", "x"])}).set_axis(list("pqrstu"))
    frame.to_parquet(tmp_path / "data.parquet")
    table = load_table(tmp_path / "data.parquet")
    assert (table.categories[1], table.ids) == (("y", "None", "x"), tuple("pqrstu"))


def test_spss_labels_and_declared_missing_values(tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    path = str(tmp_path / "data.sav")
    pyreadstat.write_sav(CODES, path, variable_value_labels=LABELS, missing_ranges={"a": [9]})
    table = load_table(path)
    assert (table.categories, table.n_rows) == ((("low", "mid", "high"), (0, 1)), 5)


@pytest.mark.parametrize("na", [9, "Refused"])
def test_stata_missing_codes_by_number_or_label(tmp_path, na):
    pyreadstat = pytest.importorskip("pyreadstat")
    path = str(tmp_path / "data.dta")
    pyreadstat.write_dta(CODES, path, variable_value_labels=LABELS)
    assert load_table(path, na=na).categories[0] == ("low", "mid", "high")


def test_codes_that_share_a_label_stay_apart(tmp_path):
    pyreadstat = pytest.importorskip("pyreadstat")
    path = str(tmp_path / "data.sav")
    pyreadstat.write_sav(CODES, path, variable_value_labels={"a": {1: "x", 2: "x"}})
    assert load_table(path).categories[0] == ("x (1)", "x (2)", "3", "9")


@pytest.mark.parametrize(("writer", "name"), [("write_xport", "d.xpt"), ("write_por", "d.por")])
def test_transport_files(tmp_path, writer, name):
    getattr(pytest.importorskip("pyreadstat"), writer)(CODES, str(tmp_path / name))
    assert load_table(tmp_path / name).categories == ((1, 2, 3, 9), (0, 1))


def test_sas_takes_labels_from_a_catalog_beside_it(tmp_path, monkeypatch):
    """No free library writes these files, so the reader is a stand-in."""
    about = SimpleNamespace(
        number_rows=6,
        number_columns=2,
        variable_to_label={"a": "CREDIBLE_LEVEL"},
        column_names_to_labels={},
    )
    reader = SimpleNamespace(
        read_sas7bdat=lambda path, **settings: (CODES.copy(), about),
        read_sas7bcat=lambda path: (
            None,
            SimpleNamespace(value_labels={"CREDIBLE_LEVEL": LABELS["a"]}),
        ),
    )
    monkeypatch.setitem(sys.modules, "pyreadstat", reader)
    for name in ("data.sas7bdat", "formats.sas7bcat"):
        (tmp_path / name).write_bytes(b"stand-in")
    assert load_table(tmp_path / "data.sas7bdat").categories[0] == ("low", "mid", "high", "refused")


def test_r_files(tmp_path):
    rdata = pytest.importorskip("rdata")
    frame = pd.DataFrame({"a": FRAME["a"].astype(np.int32), "b": pd.Categorical(FRAME["b"])})
    rdata.write_rds(tmp_path / "one.rds", frame)
    rdata.write_rda(tmp_path / "one.RData", {"survey": frame})
    rdata.write_rda(tmp_path / "two.RData", {"first": frame, "second": frame})
    rdata.write_rds(tmp_path / "matrix.rds", CODES.to_numpy())
    for name in ("one.rds", "one.RData"):
        assert fingerprint(load_table(tmp_path / name)) == fingerprint(load_table(frame))
    assert load_table(tmp_path / "matrix.rds").names == ("X1", "X2")
    with pytest.raises(InputError, match="'first', 'second'"):
        load_table(tmp_path / "two.RData")


@pytest.mark.parametrize("suffix", ["sav", "dta", "sas7bdat", "rds", "parquet"])
def test_a_damaged_file_is_an_input_error(tmp_path, suffix):
    (tmp_path / f"data.{suffix}").write_bytes(b"not what its name says")
    with pytest.raises(InputError, match=r"cannot be read as|extra"):
        load_table(tmp_path / f"data.{suffix}")


def test_an_absent_extra_is_named(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    (tmp_path / "data.sav").write_bytes(b"$FL2")
    with pytest.raises(InputError, match="'formats' extra"):
        load_table(tmp_path / "data.sav")


@pytest.mark.parametrize(("writer", "name"), [("write_sav", "d.sav"), ("write_dta", "d.dta")])
def test_variable_labels_word_the_form_and_the_report(tmp_path, writer, name):
    rows = bl.read("carcinoma").astype(float)
    labels = {"A": "Seen by  the <first>?", "B": "b", "C": "Seen by the third?"}
    write = getattr(pytest.importorskip("pyreadstat"), writer)
    write(rows, str(tmp_path / name), column_labels=labels)
    bl.fit(tmp_path / name, 2).save(tmp_path / "fit")

    fit = bl.load(tmp_path / "fit")
    assert fit.data.meanings == {"A": "Seen by the <first>?", "C": "Seen by the third?"}
    form = fit.shorten(size=3, ask=["A", "B", "C"], wording={"C": "Third?"}, repeats=1)
    assert form.questions == {"A": "Seen by the <first>?", "B": "B", "C": "Third?"}
    bl.report(fit, tmp_path / "paper.tex")
    assert "Seen by the third?" in (tmp_path / "paper.tex").read_text("utf-8")


def test_each_groups_copy_of_a_question_has_its_label(tmp_path):
    rows = CODES.assign(c=[0.0, 1, 0, 1, 1, 0], site=[1.0, 1, 1, 2, 2, 2])
    path = str(tmp_path / "data.sav")
    pytest.importorskip("pyreadstat").write_sav(rows, path, column_labels={"b": "Smokes"})
    fit = bl.fit(path, 1, group="site", group_model="free")
    assert fit.data.meanings == {"b (site = 1)": "Smokes", "b (site = 2)": "Smokes"}
