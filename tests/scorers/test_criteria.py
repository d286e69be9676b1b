"""A criterion is one file and one line, and works wherever a criterion has a meaning."""

import math
import re
from pathlib import Path

import numpy as np
import pytest
from support import latent_frame, run_json

import bayeslca as bl


def aic_of(rows, columns, counts):
    table = bl.fit(rows, counts, columns=columns).table
    return (2 * table["log_likelihood"] - 2 * table["n_parameters"])[table["admissible"]]


def test_the_moves_are_ranked_by_aic(carcinoma):
    selection = bl.select(carcinoma, "2-4", criterion="aic", independence=True, thorough=True)
    everything, step = list(carcinoma), selection.steps.iloc[0]
    counts = carcinoma[step["variable"]].value_counts()
    alone = 2 * float(counts @ np.log(counts / counts.sum())) - 2
    others = [name for name in everything if name != step["variable"]]
    expected = aic_of(carcinoma, everything, "2-4").max() - aic_of(carcinoma, others, "2-4").max()
    assert step["difference"] == pytest.approx(expected - alone, abs=0.01)

    by_count = aic_of(carcinoma, selection.selected, "2-4")
    assert selection.steps["aic"].iloc[-1] == pytest.approx(by_count.max(), abs=0.01)
    assert selection.classes == by_count.idxmax()


@pytest.mark.parametrize("seed", range(4))
def test_the_shortcuts_change_no_selection_by_aic(seed):
    rows = latent_frame(250, [2, 3, 2, 3, 2, 2], classes=3, seed=seed)
    quick = bl.select(rows, "1-3", criterion="aic")
    thorough = bl.select(rows, "1-3", criterion="aic", thorough=True, starts=48)
    assert (quick.selected, quick.classes) == (thorough.selected, thorough.classes)


def test_aic_works_beside_the_other_options(tmp_path, carcinoma):
    rows = carcinoma.mask(np.eye(*carcinoma.shape, dtype=bool))
    rows["w"] = np.linspace(1, 2, len(rows))
    options = {"criterion": "aic", "missing": "mar", "survey_weights": "w"}
    for more in ({"search": "beam", "width": 2}, {"cautious": True}):
        text = " ".join(repr(bl.select(rows, "1-3", **options, **more)).split())
        assert "search by AIC" in text
    selection = bl.select(carcinoma, "1-3", criterion="aic", out=tmp_path)
    assert selection.selected == bl.select(carcinoma, "1-3", criterion="aic").selected
    assert bl.load(tmp_path).steps.equals(selection.steps)
    assert selection.inclusion().settings["criterion"] == "bic"
    assert len(selection.stability(2, jobs=1).frequencies) == carcinoma.shape[1]
    assert run_json("select", "carcinoma", "--criterion", "aic")["criterion"] == "aic"


def test_what_aic_cannot_do_is_refused(carcinoma):
    with pytest.raises(bl.InputError, match="AIC does not approximate the evidence"):
        bl.inclusion(carcinoma, criterion="aic")
    with pytest.raises(bl.InputError, match="margin belongs to the evidence criterion"):
        bl.select(carcinoma, criterion="aic", margin=math.inf)


def test_no_code_compares_the_name_of_a_criterion():
    comparison = re.compile(r"""criterion\S*\s*(==|!=)|(==|!=)\s*"(bic|aic|evidence)\"""")
    sources = Path(bl.__file__).parent.rglob("*.py")
    assert [path.name for path in sources if comparison.search(path.read_text("utf-8"))] == []
