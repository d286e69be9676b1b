import html
import json
import re
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from browser import CHROMIUM, chromium, in_browser
from reference import back_pain_file
from scipy.special import entr, softmax
from support import latent_frame, run, run_json, with_covariates

import bayeslca as bl
from bayeslca._questions.shorten import folds
from benchmarks.short_forms import population

QUICK = {"folds": 3, "repeats": 1}
needs_chromium = pytest.mark.skipif(CHROMIUM is None, reason="Chromium is not installed")


def agreement(form, fit, rows):
    return (form.predict(rows)["class"] == fit.predict(rows)["class"]).mean()


def test_six_back_pain_criteria_are_enough():
    fit = bl.fit(pd.read_csv(back_pain_file(), sep=" "), 3, truth="group")
    form = fit.shorten(0.93)
    assert (len(form.chosen) <= 6, form.agreement >= 0.93) == (True, True)
    assert form.with_truth["agreement"].tolist() == pytest.approx([0.916, 0.940], abs=0.02)
    assert form.curve["variable"].head(len(form.chosen)).tolist() == form.chosen
    assert form.frequencies.sum() == pytest.approx(len(form.chosen))


def test_the_scores_are_posterior_means(carcinoma):
    fit = bl.fit(carcinoma, 3)
    form = fit.shorten(size=7, **QUICK)
    memberships = fit.predict_proba(carcinoma)
    for name in form.chosen:
        counts = memberships.groupby(carcinoma[name].to_numpy()).sum() + 1
        assert form.probabilities.loc[name].to_numpy() == pytest.approx(
            (counts / counts.sum()).to_numpy()
        )
    assert form.weights.tolist() == pytest.approx(((memberships.sum() + 1) / 121).tolist())
    assert fit.probabilities.min().min() < 1e-9 < 0.01 < form.probabilities.min().min()


def test_the_stated_agreement_is_that_on_new_rows():
    excesses = []
    for seed in range(12):
        draw, classes = population(np.random.default_rng(seed), 14)
        fit = bl.fit(draw(300), classes, starts=32)
        form = fit.shorten(0.9, repeats=2)
        excesses.append(form.agreement - agreement(form, fit, draw(3000)))
    assert abs(np.mean(excesses)) < 0.015


def test_the_list_is_near_the_best_subset():
    draw, classes = population(np.random.default_rng(4), 12)
    rows = draw(800)
    fit = bl.fit(rows, classes)
    every = fit.shorten(size=12, **QUICK)
    full = fit.predict_proba(rows).to_numpy().argmax(axis=1)
    logs = {x: np.log(every.probabilities.loc[x].loc[rows[x]].to_numpy()) for x in rows}
    start = np.log(every.weights.to_numpy())
    for size in (1, 2, 3, 5):
        best = max(
            np.mean((start + sum(logs[x] for x in some)).argmax(axis=1) == full)
            for some in combinations(rows, size)
        )
        assert agreement(fit.shorten(size=size, **QUICK), fit, rows) > best - 0.01


@pytest.fixture(scope="module")
def selection():
    return bl.select(bl.simulate("scenario-1", 600, seed=1), "2-3", truth="class")


def test_a_discarded_copy_stands_in_for_a_dear_variable(selection):
    assert "X4" in selection.shorten(size=3, **QUICK).chosen
    cheap = selection.shorten(size=4, costs={"X4": 50}, **QUICK)
    assert "X8" in cheap.chosen
    assert cheap.curve["cost"][4] == 4
    assert "X4" in selection.shorten(0.97, costs={"X4": 50}, **QUICK).chosen
    assert len(selection.last_short_form.chosen) <= 5  # it does not buy every cheap one first
    forced = selection.shorten(size=3, ask="X12", never_ask="X1..X4", **QUICK)
    assert (forced.chosen[-1], {"X1", "X2", "X3", "X4"} & set(forced.chosen)) == ("X12", set())


def test_the_truth_the_order_of_rows_and_the_jobs_take_no_part():
    rows = bl.simulate("scenario-2", 300)
    forms = [
        bl.fit(rows, 2, truth="class").shorten(0.9, jobs=1),
        bl.fit(rows.drop(columns="class")[::-1], 2).shorten(0.9, jobs=2),
    ]
    assert forms[0].chosen == forms[1].chosen
    assert forms[0].agreement == pytest.approx(forms[1].agreement)
    assert (forms[0].with_truth is None, forms[1].with_truth is None) == (False, True)


def test_a_target_out_of_reach_is_said_to_be():
    form = bl.fit("carcinoma", 3).shorten(0.99, never_ask="A..E", **QUICK)
    assert (form.reached, "agreement-not-reached" in form.notice_codes) == (False, True)
    assert "class-often-missed" in bl.fit("carcinoma", 3).shorten(size=1, **QUICK).notice_codes


def test_each_class_s_accuracy_adds_up_to_the_whole(carcinoma):
    form = bl.fit(carcinoma, 2).shorten(size=1)
    error = np.sqrt(form.agreement * (1 - form.agreement) / 118)
    assert form.error == pytest.approx(error, rel=0.3)
    sizes = bl.fit(carcinoma, 2).assignments["class"].value_counts(normalize=True)
    assert (form.by_class["sensitivity"] * sizes).sum() == pytest.approx(form.agreement, abs=0.01)


def test_a_frequency_table_is_split_by_its_observations(carcinoma):
    table = carcinoma.value_counts().reset_index()
    counted, plain = (
        fit.shorten(size=3) for fit in (bl.fit(table, 3, counts="count"), bl.fit(carcinoma, 3))
    )
    assert counted.chosen == plain.chosen
    assert counted.agreement == pytest.approx(plain.agreement, abs=0.02)
    assert counted.error == pytest.approx(plain.error, rel=0.3)


def test_survey_weights_count_and_clusters_stay_whole():
    rows = with_covariates(400).drop(columns=["age", "site"])
    rows = rows.assign(w=1 + 4 * rows["v0"], psu=np.arange(400) // 20)
    fit = bl.fit(rows, 2, survey_weights="w", clusters="psu")
    assert fit.shorten(0.9).weights.tolist() == pytest.approx(fit.weights.tolist(), abs=0.005)
    classes = folds.Classes(fit._table, tuple(range(6)), fit._mode, fit._settings)
    for fold in folds.fitted_folds(classes, 4, 1, 1):
        assert rows["psu"][fold.rows].value_counts().tolist() == [20] * 5


@pytest.fixture(scope="module")
def mixed():
    """Missing values, an ordinal item, a chain of dependent pairs, and labels that are markup."""
    rows = latent_frame(500, [2, 3, 2, 4, 2, 2], classes=3, seed=5, concentration=0.4)
    rng = np.random.default_rng(0)
    rows["v2"] = rows["v2"].mask(rng.random(500) < 0.4, rows["v0"])
    rows["v5"] = rows["v5"].map({0: "<b>no</b>", 1: "</script><i>"})
    rows = rows.mask(rng.random(rows.shape) < 0.08)
    fit = bl.fit(rows, 3, missing="mar", ordinal="v3", dependent=["v0:v1", "v0:v2"])
    return rows, fit.reorder(names=["<i>a</i>", "b & c", "d"])


def test_scores_keep_the_form_of_ordinal_and_dependent_variables(mixed):
    rows, fit = mixed
    form = fit.shorten(size=6, **QUICK)
    steps = np.diff(np.log(form.probabilities.loc["v3"].to_numpy()), axis=0)
    assert np.ptp(steps - steps[:, :1], axis=0).max() < 1e-6
    assert abs(form.predict_proba(rows) - fit.predict_proba(rows)).mean().max() < 0.03
    # Leaving out the middle of a chain is the same as skipping it.
    without = fit.shorten(size=5, never_ask="v0", **QUICK).predict_proba(rows)
    pd.testing.assert_frame_equal(without, form.predict_proba(rows.assign(v0=np.nan)))


def test_the_points_give_the_probabilities_and_say_what_rounding_does(carcinoma):
    form = bl.fit(carcinoma, 3).shorten(size=4, **QUICK)

    def totals(table):
        by_answer = (table.loc[x].loc[carcinoma[x].astype(str)].to_numpy() for x in form.chosen)
        return table.iloc[0].to_numpy() + sum(by_answer)

    exact = form.predict_proba(carcinoma).to_numpy()
    assert softmax(totals(form.scores), axis=1) == pytest.approx(exact)
    changed = totals(form.points).argmax(axis=1) != exact.argmax(axis=1)
    assert form.changed_by_rounding == pytest.approx(changed.mean())
    assert form.points.min(axis=1).eq(0).all()


def test_an_array_may_have_every_variable_or_just_the_chosen(carcinoma):
    form = bl.fit(carcinoma.to_numpy(), 3).shorten(size=3, **QUICK)
    own = [int(name[1:]) - 1 for name in form.chosen]
    whole = form.predict_proba(carcinoma.to_numpy())
    pd.testing.assert_frame_equal(whole, form.predict_proba(carcinoma.to_numpy()[:, own]))


def test_it_saves_loads_follows_a_new_order_and_is_reported(selection, tmp_path):
    form = selection.shorten(size=3, **QUICK)
    assert repr(bl.load(form.save(tmp_path / "form"))) == repr(form)
    renamed = bl.load(selection.reorder([3, 1, 2], names=list("cab")).save(tmp_path / "all"))
    assert renamed.last_short_form.scores["a"].tolist() == form.scores[1].tolist()
    assert renamed.last_short_form.by_class.loc["c"].tolist() == form.by_class.loc[3].tolist()
    assert "<h2>Short form</h2>" in bl.report(renamed, tmp_path / "report.html").read_text()
    assert {"form.html", "points.html", "points.csv"} <= {
        x.name for x in (tmp_path / "all").iterdir()
    }
    assert bl.plots.short_form(selection).lines[0].get_ydata()[2] == form.agreement


def test_the_commands(tmp_path, carcinoma):
    words = tmp_path / "words.csv"
    words.write_text("Variable,Category,Text\nA,,Did A see it?\nA..G,1,no\nA..G,2,yes\n")
    options = ["--size", 3, "--ask", "A", "--costs", "B,C=4", "--wording", words]
    found = run_json("shorten", "carcinoma", "--classes", 3, *options, "--out", tmp_path / "form")
    assert set(found["curve"][0]) >= {"size", "variable", "agreement", "error"}
    assert "Did A see it?" in (tmp_path / "form" / "form.html").read_text()
    (tmp_path / "new.csv").write_text("A,B,C,D,E,F,G\nyes,yes,yes,yes,yes,yes,yes\n")
    predicted = run_json("predict", tmp_path / "form", tmp_path / "new.csv")
    assert predicted["assignments"][0]["answered"] == 3

    found = run_json("select", "carcinoma", "--shorten", "--size", 2, "--out", tmp_path / "all")
    assert len(found["shorten"]["chosen"]) == 2
    carcinoma.to_csv(tmp_path / "rows.csv", index=False)
    predicted = run_json("predict", tmp_path / "all", tmp_path / "rows.csv", "--short-form")
    assert predicted["assignments"][0]["answered"] == 2
    assert (
        run_json("shorten", tmp_path / "all", "--size", 2)["chosen"] == found["shorten"]["chosen"]
    )
    assert "add --shorten" in run("select", "carcinoma", "--size", 2).stderr


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"agreement": 6}, "use size"),
        ({"agreement": 0.9, "size": 2}, "not both"),
        ({"size": 8}, "Only 7 variables"),
        ({"size": 1, "ask": ["A", "B"]}, "cannot hold"),
        ({"ask": "A", "never_ask": "A"}, "both name"),
        ({"costs": {"A": 0}}, "positive"),
        ({"wording": {("A", 7): "x"}}, "names the answer"),
        ({"folds": 1}, "folds"),
    ],
)
def test_refusals(options, reason):
    with pytest.raises(bl.InputError, match=reason):
        bl.fit("carcinoma", 2).shorten(**options)


def test_one_class_and_free_groups_are_refused_and_covariates_are_not_asked():
    rows = with_covariates()
    with pytest.raises(bl.InputError, match="one class"):
        bl.fit("carcinoma", 1).shorten()
    with pytest.raises(bl.InputError, match="free model"):
        bl.fit(rows, 2, exclude="age", group="site", group_model="free").shorten()
    form = bl.fit(rows, 2, covariates=["age", "site"]).shorten(size=3, **QUICK)
    assert "covariates-not-asked" in form.notice_codes
    assert form.classify(rows[form.chosen]).notices == ()


FRAME = """<iframe style="width: 320px; border: 0" srcdoc="{page}" onload="
  const page = this.contentDocument, all = (s) => [...page.querySelectorAll(s)];
  const states = {cases}.map((answers) => {{
    page.getElementById('again').click();
    answers.forEach((code, q) => code === null || all(`[name=q${{q}}]`).at(code).click());
    return [all('.class').map((row) => Number(row.dataset.probability)),
            all('fieldset').findIndex((question) => question.matches('.next'))];
  }});
  document.body.textContent = JSON.stringify({{
    states,
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    requests: this.contentWindow.performance.getEntriesByType('resource').length,
    stored: localStorage.length + sessionStorage.length + page.cookie.length,
    markup: all('b, i').length,
    text: page.body.innerText,
  }});"></iframe>"""
SKIP = -1  # the last button of a question


@needs_chromium
def test_the_form_in_a_browser(mixed, tmp_path):
    form = mixed[1].shorten(size=6, costs={"v3": 1.5}, wording={"v4": "<b>Pain?"}, **QUICK)
    labels = form.data.categories
    rng = np.random.default_rng(0)
    cases = [[None] * 6] + [
        [rng.choice([*range(len(labels[x])), SKIP, None]) for x in form.chosen] for _ in range(40)
    ]
    page = (form.save(tmp_path / "form") / "form.html").read_text("utf-8")
    seen = in_browser(FRAME.format(page=html.escape(page), cases=json.dumps(cases)), tmp_path)
    assert [seen[name] for name in ("overflow", "requests", "stored", "markup")] == [0] * 4
    for text in ("</script><i>", "<b>Pain?", "b & c", "not a validated diagnosis"):
        assert text in seen["text"]

    def likelihood(row):
        """The probability of each class and of these answers, from the package's own model."""
        table = form.classify([row])._table
        return np.exp(form._mode.log_joint(table.codes, np.array(table.sizes), table.design))[0]

    for case, (shares, marked) in zip(cases, seen["states"], strict=True):
        codes = dict(zip(form.chosen, case, strict=True))
        row = {x: None if code in (None, SKIP) else labels[x][code] for x, code in codes.items()}
        assert shares == pytest.approx(form.predict_proba([row]).iloc[0].tolist(), abs=1e-6)
        worth = {}
        for name in [x for x in codes if codes[x] is None]:
            joint = np.array([likelihood(row | {name: label}) for label in labels[name]])
            joint /= joint.sum()
            shared = entr(joint.sum(0)).sum() + entr(joint.sum(1)).sum() - entr(joint).sum()
            worth[form.chosen.index(name)] = shared / (1.5 if name == "v3" else 1)
        assert marked == max(worth, key=worth.get, default=-1)


@needs_chromium
@pytest.mark.parametrize("size", [3, 12, 24])
def test_the_points_print_on_one_page(size, tmp_path):
    form = bl.fit(latent_frame(300, [3] * 24, classes=4), 4, starts=8).shorten(size=size, **QUICK)
    chromium(form.save(tmp_path) / "points.html", f"--print-to-pdf={tmp_path / 'points.pdf'}")
    assert len(re.findall(rb"/Type\s*/Page\b", (tmp_path / "points.pdf").read_bytes())) == 1
