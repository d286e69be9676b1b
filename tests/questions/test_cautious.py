"""The cautious search, the second opinion, and what a selection says of its discards."""

import math
import pickle
import shlex

import numpy as np
import pandas as pd
import pytest
from reference import back_pain_file, frame, shared_file
from scipy.stats import chi2_contingency
from support import run, run_json

import bayeslca as bl
from bayeslca._scorers.removal_tests import RemovalTests
from bayeslca.estimators import VariableSelector
from benchmarks.checklists import DESIGNS, checklist
from benchmarks.data import seven_point, with_missing_values

SEARCHES = ["swap", "stepwise", "forward", "forward-stepwise", "headlong", "beam"]


@pytest.fixture(scope="module")
def five():
    return checklist("three-by-five", 400, seed=1)


@pytest.fixture(scope="module")
def with_extras():
    return checklist("three-by-seven", 600, seed=1, extras=True)


def items(rows):
    return list(rows.filter(like="item"))


@pytest.mark.parametrize("search", SEARCHES)
def test_every_strategy_keeps_the_classes_and_drops_copies_and_noise(five, with_extras, search):
    for rows in (five, with_extras):
        selection = bl.select(rows, "1-5", search=search, cautious=True)
        assert (selection.selected, selection.classes) == (items(rows), 3)
        assert selection.second_opinion is None


@pytest.mark.parametrize("search", SEARCHES)
def test_every_strategy_warns_when_it_loses_a_class(five, search):
    selection = bl.select(five, "1-5", search=search)
    opinion = selection.second_opinion
    assert (selection.classes, opinion.classes, opinion.selected) == (2, 3, items(five))
    assert {"classes-lost", "smallest-set"} <= set(selection.notice_codes)
    classes = (each.assignments["class"] for each in (selection.fit, opinion.fit))
    assert opinion.crosstab.to_numpy().tolist() == pd.crosstab(*classes).to_numpy().tolist()


@pytest.mark.parametrize("options", [{}, {"thorough": True, "starts": 16}])
def test_the_tests_are_differences_of_plain_fits(with_extras, options):
    steps = bl.select(with_extras, "1-4", cautious=True, **options).steps
    step = steps[steps["variable"].str.startswith("copy")].iloc[0]
    gone = steps.loc[: step.name - 1].query("accepted")["variable"]
    rows, copy = with_extras.drop(columns=gone), step["variable"]
    whole, rest = bl.fit(rows, "2-4"), rows.drop(columns=copy)
    paired = bl.fit(rows, whole.classes, dependent=[(copy, step["partner"])])
    assert step["direct_effect"] == pytest.approx(paired.bic - whole.bic, abs=0.2)

    alone = bl.fit(rows[[copy]], 1).bic
    irrelevance = bl.fit(rest, "2-4").bic + alone - whole.bic
    assert step["irrelevance"] == pytest.approx(irrelevance, abs=0.05)
    table = pd.crosstab(rows[copy], rows[step["partner"]])
    g_squared = chi2_contingency(table, correction=False, lambda_="log-likelihood").statistic
    m2 = bl.fit(rest, whole.classes).bic + alone + g_squared - math.log(len(rows))
    assert step["same_classes"] == pytest.approx(m2 - whole.bic, abs=0.2)


@pytest.mark.parametrize(
    ("figures", "permitted"),
    [
        ((1, -5, -5, 0), True),
        ((-1, 1, 2.1, 0), True),
        ((-1, 1, 2, 0), False),
        ((-1, 0, 9, 0), False),
        ((-1, 1, math.nan, 0), True),
        ((-1, 1, math.nan, None), False),
    ],
)
def test_the_rule(figures, permitted):
    assert RemovalTests(3, *figures).permitted is permitted


@pytest.mark.parametrize("seed", range(4))
def test_every_removal_passed_its_tests(seed):
    rows = bl.simulate("scenario-2", 600, seed=seed).drop(columns="class")
    steps = bl.select(rows, "1-4", cautious=True).steps.query("accepted and move == 'remove'")
    redundant = (steps["direct_effect"] > 2) & (steps["same_classes"] > 0)
    assert len(steps)
    assert ((steps["irrelevance"] > 0) | redundant).all()


def test_a_copy_with_too_many_categories_for_a_direct_effect_is_dropped(five):
    rows = pd.concat([five] * 8, ignore_index=True)
    many = (rows["item3"] * 6 + np.random.default_rng(0).integers(6, size=len(rows))) % 12
    rows = rows.drop(columns="item3").assign(many=many, twin=many)
    selected = bl.select(rows, "1-3", cautious=True).selected
    assert len({"many", "twin"} & set(selected)) == 1


def test_it_works_beside_the_other_options(with_extras):
    rng, true_set = np.random.default_rng(0), items(with_extras)
    rows = with_extras.assign(z=rng.normal(size=600), w=rng.uniform(0.7, 1.4, 600))
    for data, options in [
        (with_missing_values(with_extras, "item1", 0.05), {"missing": "mar"}),
        (rows, {"covariates": "z", "exclude": "w"}),
        (rows, {"survey_weights": "w", "exclude": "z"}),
        (with_extras, {"item_concentration": 2}),
        (with_extras, {"dependent": "item1:item2"}),
    ]:
        selection = bl.select(data, "1-4", cautious=True, **options)
        assert (selection.selected, selection.classes) == (true_set, 3), options
    scales = seven_point()
    assert bl.select(scales, "1-4", ordinal="all", cautious=True).selected == items(scales)


def test_stability_study_and_the_estimator_are_cautious_too(five):
    stability = bl.select(five, "1-4", cautious=True).stability(5, jobs=1)
    assert stability.class_counts.loc[3, "frequency"] == 1
    study = bl.study("scenario-1", 500, 2, classes="1-4", cautious=True, jobs=1)
    assert study.replicates["true_set"].all()
    assert "cautious swap-stepwise" in repr(study)
    assert VariableSelector("1-4", cautious=True).fit(five).get_support().all()


def test_the_posterior_over_sets(five, with_extras):
    plain = bl.inclusion(five, "1-5")
    assert (plain.classes, plain.second_opinion.classes) == (2, 3)
    assert "classes-lost" in plain.notice_codes
    for rows in (five, with_extras.drop(columns="noise2")):
        cautious = bl.inclusion(rows, "1-4", cautious=True)
        assert (cautious.median_set, cautious.classes) == (items(rows), 3)
        assert cautious.sets["probability"].sum() == pytest.approx(1)


def test_refusals(five):
    with pytest.raises(bl.InputError, match="drops none as redundant"):
        bl.select(five, cautious=True, independence=True)
    with pytest.raises(bl.InputError, match="cautious posterior is always summed"):
        bl.inclusion(five, cautious=True, exact=False)


def test_the_warning_leads_and_is_saved(five, tmp_path):
    selection = bl.select(five, "1-5").reorder([2, 1], names=["low", "high"])
    assert repr(selection).index("Classes may have been lost") < repr(selection).index(
        "Class weights"
    )
    for copy in (bl.load(selection.save(tmp_path)), pickle.loads(pickle.dumps(selection))):
        assert copy.notice_codes == selection.notice_codes
        assert copy.second_opinion.crosstab.index.tolist() == ["low", "high"]
    page = bl.report(selection, tmp_path / "page.html").read_text("utf-8")
    assert page.index("--cautious") < page.index('id="variables-kept"')


def test_a_cautious_search_is_saved_with_its_tests(with_extras, tmp_path):
    selection = bl.select(with_extras, "1-4", cautious=True, search="forward", out=tmp_path)
    pd.testing.assert_frame_equal(bl.load(tmp_path).candidates, selection.candidates)


def test_classes_at_limit(five):
    assert "classes-at-limit" in bl.fit(five, "1-3").notice_codes
    assert "classes-at-limit" in bl.select(five, "1-3", cautious=True).notice_codes
    assert "classes-at-limit" in bl.evidence(five, "1-2", jobs=1).notice_codes
    for classes in (3, "1-4"):
        assert "classes-at-limit" not in bl.fit(five, classes).notice_codes


def test_a_second_trait_is_named_with_a_command_that_runs(tmp_path):
    rng = np.random.default_rng(0)
    traits = (rng.random((800, 2)) < 0.5).repeat([6, 4], axis=1)
    rows = pd.DataFrame(traits ^ (rng.random((800, 10)) < 0.12)).astype(int).add_prefix("q ")
    rows.to_csv(path := tmp_path / "two traits.csv", index=False)
    found = run_json("select", path, "--classes", "1-2", "--na", "9")
    assert found["left_out"] == [list(rows)[6:]]
    notice = found["notices"][found["notice_codes"].index("structure-left-out")]
    words = shlex.split(notice.partition("run: bayeslca ")[2])
    assert run_json(*words)["columns"] == found["left_out"][0]


def test_copies_of_kept_variables_are_no_structure(scenario):
    selection = bl.select(scenario, "1-4")
    assert selection.left_out == []
    assert not {"classes-lost", "structure-left-out"} & set(selection.notice_codes)
    table = pd.crosstab(scenario["X6"], scenario["X2"])
    g_squared = chi2_contingency(table, lambda_="log-likelihood").statistic
    shares = scenario["X6"].value_counts(normalize=True)
    nagelkerke = -math.expm1(-g_squared / 750) / -math.expm1(2 * (shares * np.log(shares)).sum())
    assert selection.explained[["X6", "X9"]].tolist() == pytest.approx([nagelkerke, 0])


def test_profiles_are_right_for_a_copy_and_for_a_true_item():
    rows = checklist("three-by-seven", 20_000, seed=0, extras=True)
    copy, chances = rows.filter(like="copy").columns[0], np.array(DESIGNS["three-by-seven"][1])
    kept = [name for name in items(rows) if name != "item7"]
    selection = bl.select(
        rows[[*kept, "item7", copy]], 3, start=kept, keep=kept, threshold=1e9, search="stepwise"
    )
    yes = selection.discarded_profiles.query("category == 1").set_index(["variable", "class"])
    expected = {"item7": chances[:, 6], copy: 0.1 + 0.8 * chances[:, int(copy[4:]) - 1]}
    for name, own in expected.items():
        assert (abs(yes.loc[name, "estimate"] - own) < 4 * yes.loc[name, "se"] + 0.01).all()


@pytest.mark.parametrize("name", ["gss08", "nyts18"])
def test_published_classes_are_kept(name):
    path = shared_file(f"data/{name}.csv")
    assert run_json("select", path, "--missing", "mar", "--cautious")["classes"] == 3
    assert "Classes may have been lost" in run("select", path, "--missing", "mar").stdout


def test_labelled_tables_lose_nothing():
    for rows, truth, papers in [
        (back_pain_file(), "group", 0.746),
        (frame("dermatology"), "Class", 0.783),
        (frame("solar_flare"), "Class", 0.463),
    ]:
        assert bl.select(rows, truth=truth, cautious=True).ari > papers - 0.03


def test_a_cycle_names_the_variable_that_it_should_not_have_kept():
    selection = bl.select(rows := frame("diet"), columns=list(rows)[4:], survey_weights="sample_wt")
    assert "citrus (-7.67)" in selection.notices[selection.notice_codes.index("search-cycled")]
