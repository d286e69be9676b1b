import pickle

import pytest
from sklearn.base import clone
from sklearn.model_selection import GridSearchCV
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

import bayeslca as bl
from bayeslca.estimators import LatentClasses, VariableSelector

TOO_FEW = "its three binary columns cannot identify two classes, so a search is refused"
INAPPLICABLE = {
    LatentClasses: {"check_clustering": "it clusters continuous data"},
    VariableSelector: dict.fromkeys(
        ["check_fit_score_takes_y", "check_pipeline_consistency", "check_estimators_pickle"],
        TOO_FEW,
    ),
}


@pytest.mark.filterwarnings("ignore:No features were selected")  # the checks' data are noise
@parametrize_with_checks(
    [LatentClasses(2, starts=8, n_jobs=1), VariableSelector(2, n_jobs=1)],
    expected_failed_checks=lambda estimator: INAPPLICABLE[type(estimator)],
)
def test_estimator_checks(estimator, check):
    check(estimator)


def test_the_clusterer_is_the_fit(carcinoma):
    model, fit = LatentClasses(3).fit(carcinoma), bl.fit(carcinoma, 3)
    assert (
        model.labels_.tolist()
        == model.predict(carcinoma).tolist()
        == (fit.assignments["class"] - 1).tolist()
    )
    assert model.score(carcinoma) == pytest.approx(fit.log_likelihood / 118)


def test_the_selector_in_a_pipeline_and_a_grid(scenario):
    pipeline = make_pipeline(
        VariableSelector("1-4").set_output(transform="pandas"), LatentClasses()
    )
    fitted = pickle.loads(pickle.dumps(clone(pipeline).fit(scenario)))
    assert fitted[0].get_feature_names_out().tolist() == ["X1", "X2", "X3", "X4"]
    assert fitted[0].get_support().sum() == fitted[0].transform(scenario).shape[1] == 4
    grid = GridSearchCV(pipeline, {"latentclasses__classes": [1, 3]}, cv=2).fit(scenario)
    assert grid.best_params_ == {"latentclasses__classes": 3}
