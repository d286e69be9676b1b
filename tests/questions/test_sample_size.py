from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from support import latent_frame, run_json, with_covariates

import bayeslca as bl
from bayeslca._questions.fit.estimates import fitted_parts
from bayeslca._questions.sample_size import run
from bayeslca._questions.sample_size.population import draw_sample, fitted_truth
from bayeslca._questions.select.result import searched_parts

QUICK = {"evidence": False, "jobs": 1}


def test_all_the_rows_give_the_figures_of_the_whole_data():
    result = bl.sample_size("carcinoma", [40, 118], classes="2-4", replicates=3, jobs=1)
    whole = result.table.loc[118]
    assert whole["bic"].tolist() == pytest.approx([-706.07, -697.14, -726.46], abs=0.01)
    assert whole["sbic"].tolist() == pytest.approx([-706.07, -691.99, -702.24], abs=0.01)
    assert (whole["two_log_evidence"] / 2).tolist() == pytest.approx(
        [-357.32, -351.01, -352.88], abs=0.15
    )
    assert result.decisions.loc[(118, "occupied", 3)].tolist() == [1, 0]
    assert len(result.samples.loc[40]) == 9
    assert result.power is None
    assert len(bl.plots.gap(result).containers) == 3


def test_subsamples_are_nested(carcinoma):
    patterns = fitted_parts(bl.fit(carcinoma, 1))[0].patterns
    small, large = (
        draw_sample(patterns, None, sizes, np.random.default_rng(0)) for sizes in ([80, 30], [80])
    )
    of_large = dict(zip(map(tuple, large.codes), large.counts, strict=True))
    assert (small.n_rows, large.n_rows) == (30, 80)
    assert all(n <= of_large[tuple(x)] for x, n in zip(small.codes, small.counts, strict=True))


def test_one_comparison_is_followed(carcinoma, tmp_path):
    result = bl.sample_size(
        carcinoma,
        [20, 118],
        proposed="B",
        clustering=list("ACDG"),
        replicates=3,
        jobs=1,
        out=tmp_path,
    )
    whole = result.table.loc[118]
    assert whole["bic"] == pytest.approx(-15.19, abs=0.01)
    assert whole["two_log_evidence"] == pytest.approx(
        -13.83, abs=4 * whole["two_log_evidence_error"]
    )
    assert repr(bl.load(tmp_path)) == repr(result)
    assert "between M1 and M2 for B" in bl.report(result, tmp_path / "page.html").read_text()


@pytest.fixture(scope="module")
def selection(scenario):
    return bl.select(scenario, "1-4")


def test_a_selection_is_simulated_with_its_regressions(selection, scenario):
    table, (_, predictors_of) = selection._table, searched_parts(selection)
    mode = fitted_parts(selection.fit)[1]
    truth = fitted_truth(table.patterns, mode, predictors_of, selection._settings.prior)
    drawn = draw_sample(table.patterns, truth, [40_000], np.random.default_rng(0))
    for pair in [(0, 4), (1, 5), (0, 1), (2, 9)]:
        real, simulated = (each.take(pair) for each in (table.patterns, drawn))
        assert simulated.counts / 40_000 == pytest.approx(real.counts / len(scenario), abs=0.025)


def test_planning_finds_how_many_rows_are_needed(selection):
    plan = bl.sample_size(selection, [40, 900], replicates=6, **QUICK)
    assert plan.truth == 3
    assert (
        plan.rows_needed.loc[["bic", "set"], ["too_few", "rows"]].to_numpy().tolist()
        == [[40, 900]] * 2
    )
    assert plan.power["error"].min() == pytest.approx(np.sqrt(0.2 * 0.8 / 10))
    assert plan.rows_needed["enough"].isna().all()  # six of six is no proof of 80%
    assert "takes about 900 rows (but perhaps more than 900) by BIC" in " ".join(repr(plan).split())
    assert bl.plots.sample_size(plan).get_ylabel().endswith("truth is found")
    hopeless = bl.sample_size(selection, 30, replicates=4, **QUICK)
    assert hopeless.to_dict()["rows_needed"][0]["rows"] is None
    assert (
        bl.sample_size(selection, 900, proposed="X5", replicates=3, **QUICK)
        .power["frequency"]
        .min()
        == 1
    )


def test_enough_replicates_bracket_the_rows():
    plan = bl.sample_size(bl.fit("carcinoma", 3), [30, 80, 400], classes="2-3", starts=16, **QUICK)
    assert plan.rows_needed.loc["bic", "enough"] == 400
    assert "to 400 rows by BIC" in " ".join(repr(plan).split())


def test_a_search_that_does_worse_on_more_rows_is_not_said_to_need_more(selection):
    text = " ".join(repr(bl.sample_size(selection, [750, 4000], replicates=5, **QUICK)).split())
    assert "More rows need not help" in text


def test_simulated_rows_keep_covariates_missing_values_and_rare_answers():
    rows = with_covariates(200).drop(columns="site").astype(float)
    rows.loc[::7, "v0"] = np.nan
    rows.loc[0, "v1"] = 2
    fit = bl.fit(rows, 2, covariates="age", missing="mar")
    plan = bl.sample_size(fit, [12, 150], classes="1-2", replicates=2, precision=0.3, jobs=1)
    assert np.isfinite(plan.samples["gap"]).all()
    assert plan.power.loc[(150, "bic"), "frequency"] == 1


def test_it_resumes_and_gives_the_same_on_any_executor(tmp_path, monkeypatch):
    options = {"classes": "1-3", "replicates": 3, "evidence": False}
    with ThreadPoolExecutor(2) as executor:
        expected = bl.sample_size("values", [50, 100], executor=executor, **options)
    judge, calls = run.judge_sample, []

    def failing_once(*arguments):
        calls.append(arguments[-2:])
        if len(calls) == 4:
            raise RuntimeError
        return judge(*arguments)

    monkeypatch.setattr(run, "judge_sample", failing_once)
    with pytest.raises(RuntimeError):
        bl.sample_size("values", [50, 100], jobs=1, out=tmp_path, **options)
    resumed = bl.sample_size("values", [50, 100], jobs=1, out=tmp_path, **options)
    assert len(calls) == 7
    pd.testing.assert_frame_equal(resumed.samples, expected.samples)


def test_the_command_plans_from_a_saved_fit(tmp_path):
    bl.fit("carcinoma", 3).save(tmp_path / "fit")
    found = run_json(
        "sample-size",
        tmp_path / "fit",
        "--rows",
        "30,400",
        "--replicates",
        4,
        "--no-evidence",
        "--jobs",
        1,
        "--out",
        tmp_path / "plan",
    )
    assert (found["truth"], found["rows_needed"][0]["rows"]) == (3, 400)
    assert {"power.csv", "report.html"} <= {path.name for path in (tmp_path / "plan").iterdir()}


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"rows": 500}, "cannot have 500 of 100 rows"),
        ({"rows": []}, "rows is empty"),
        ({"classes": 2}, "nothing to choose"),
        ({"power": 80}, "power must be"),
        ({"clustering": ["v0"]}, "name it in proposed"),
        ({"survey_weights": "w"}, "survey's design"),
        ({"proposed": "v0", "dependent": ["v0:v1"]}, "dependent pair"),
    ],
)
def test_refusals(options, reason):
    rows = latent_frame(100, [2, 3, 2, 2, 3]).assign(w=np.linspace(1, 2, 100))
    with pytest.raises(bl.InputError, match=reason):
        bl.sample_size(rows, **options, **QUICK)
