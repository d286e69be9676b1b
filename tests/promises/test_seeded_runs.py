"""Seeded runs give what they gave. ``python -m promises.test_seeded_runs`` records new ones."""

import json
from pathlib import Path

import pytest
from support import assert_holds, with_covariates

import bayeslca as bl

RECORD = Path(__file__).with_name("seeded_runs.json")
RUNS = {
    "select": lambda: bl.select("votes", "1-4", seed=3),
    "select with gaps": lambda: bl.select("votes", "1-3", missing="mar", search="forward"),
    "beam": lambda: bl.select("scenario-2", "1-3", search="beam", width=3),
    "fit": lambda: bl.fit(with_covariates(), "1-2", covariates=["age", "site"]),
    "compare": lambda: bl.compare("carcinoma", list("ACDG"), proposed="B"),
    "stability": lambda: bl.select("carcinoma", "1-3").stability(5, jobs=1),
    "study": lambda: bl.study("scenario-1", 300, 3, classes="2-3", jobs=1),
}
KEYS = (
    *("n_rows", "selected", "classes", "bic", "roles", "runners_up", "weights", "coefficients"),
    *("bic_difference", "predictors", "frequencies", "data_sets"),
)


@pytest.mark.parametrize("name", RUNS)
def test_a_seeded_run_is_unchanged(name):
    assert_holds(json.loads(RECORD.read_text())[name], RUNS[name]().to_dict(), tolerance=0.01)


if __name__ == "__main__":
    known = json.loads(RECORD.read_text()) if RECORD.exists() else {}
    for name in RUNS.keys() - known.keys():
        known[name] = {key: value for key, value in RUNS[name]().to_dict().items() if key in KEYS}
    lines = [f"{json.dumps(name)}: {json.dumps(known[name])}" for name in RUNS]
    RECORD.write_text("{\n" + ",\n".join(lines) + "\n}\n")
