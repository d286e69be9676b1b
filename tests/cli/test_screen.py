"""What is printed fits the screen and leads with the answer; classes can be named from a shell."""

import re
from pathlib import Path

import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import run, run_json

import bayeslca as bl
from bayeslca._questions.common.display import Titled

SAVED = Path(__file__).parents[1] / "saved"


@pytest.fixture(scope="module")
def votes():
    return bl.select("votes", "1-4")


@pytest.mark.parametrize("width", [60, 80])
def test_every_result_fits_the_terminal(votes, width, monkeypatch):
    monkeypatch.setenv("COLUMNS", str(width))
    for result in [votes, *map(bl.load, sorted(SAVED.glob("version-[34]/*.json")))]:
        assert max(map(len, repr(result.details()).splitlines())) <= width


@given(
    st.lists(st.lists(st.text("abc", min_size=1, max_size=12), max_size=8), min_size=1, max_size=9),
    st.integers(40, 80),
)
def test_a_narrowed_table_loses_nothing(cells, width):
    columns = {f"text_{k}": [" ".join(words), ""] for k, words in enumerate(cells)}
    frame = pd.DataFrame(columns | {"number": [-1234.5, None]}, ["first", "second"])
    text = Titled("Title", frame).as_text(width)
    assert max(map(len, text.splitlines())) <= width
    assert {"-1234.50", "second", *(word for words in cells for word in words)} <= set(text.split())


def test_the_classes_come_first_and_the_search_is_folded(votes):
    page = votes._repr_html_()
    assert page.index("Probability of each answer") < page.index("<details>") < page.index("Moves")
    assert ("Moves taken" in repr(votes), "Moves taken" in repr(votes.details())) == (False, True)
    assert "--details" in run("select", "carcinoma").stdout
    assert "Moves taken" in run("select", "carcinoma", "--details").stdout


def test_the_help_begins_with_ten_options():
    first_panel = run("select", "--help").stdout.split("Options")[1].split("╰")[0]
    assert len(set(re.findall(r"│ (--[a-z]+)", first_panel)) - {"--help"}) == 10


def test_a_selection_predicts_and_takes_another_class_count(votes, tmp_path):
    rows = bl.read("votes").head()
    pd.testing.assert_frame_equal(votes.predict(rows), votes.fit.predict(rows))
    two = bl.load(votes.at(2).save(tmp_path))
    assert (two.classes, two.selected, two.predict_proba(rows).shape) == (2, votes.selected, (5, 2))
    assert two.bic == votes.fit.table["bic"][2]
    assert ("classes-changed" in two.notice_codes, two.at(3).notices) == (True, votes.notices)
    assert "we set the number of classes to 2" in bl.report(two, tmp_path / "r.html").read_text()


def test_classes_are_ordered_and_named_from_the_command_line(tmp_path):
    naming = ["--class-by", "F=1", "--class-names", "no,unsure,yes"]
    found = run_json("fit", "carcinoma", "--classes", "2-3", *naming, "--out", tmp_path / "fit")
    assert found["class_names"] == ["no", "unsure", "yes"]
    assert found["probabilities"]["F"]["1"] == sorted(
        found["probabilities"]["F"]["1"], reverse=True
    )
    again = run_json("reorder", tmp_path / "fit", "--class-order", "yes,2,no")
    assert again["weights"] == found["weights"][::-1]
    assert bl.load(tmp_path / "fit").data.class_names == ["yes", "unsure", "no"]
    assert run("reorder", tmp_path / "fit", "--classes", 2).exit_code == 2
    assert (
        run_json("reorder", tmp_path / "fit", "--classes", 2, "--out", tmp_path / "two")["classes"]
        == 2
    )


def test_wrong_names_do_not_lose_a_search(tmp_path):
    outcome = run("select", "carcinoma", "--class-names", "a,b,c", "--out", tmp_path)
    assert (outcome.exit_code, "bayeslca reorder" in outcome.stderr) == (2, True)
    assert run_json("reorder", tmp_path, "--class-names", "a,b")["fit"]["class_names"] == ["a", "b"]


@pytest.mark.slow
def test_a_posterior_s_classes_can_be_named():
    options = ["--classes", 2, "--draws", 100, "--tune", 100, "--class-by", "A=1"]
    found = run_json("posterior", "carcinoma", *options, "--class-names", "no,yes")
    first = found["probabilities"][0]
    assert (first["class"], first["mean"] > 0.8) == ("no", True)


def test_a_wrong_question_does_not_lose_a_search(tmp_path):
    outcome = run("select", "carcinoma", "--shorten", "--ask", "ZZ", "--out", tmp_path)
    assert (outcome.exit_code, bl.load(tmp_path).classes) == (2, 2)
