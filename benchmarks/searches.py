"""Long checks on data unlike the paper's: ``python -m benchmarks.searches [NAME ...]``."""

import math
from collections import Counter
from functools import partial

import numpy as np
import pandas as pd

import bayeslca as bl
from benchmarks.data import diagnoses, questionnaire, ratings, troublesome, with_missing_values
from benchmarks.running import Rows, each, run, table

_SEARCHES = ("swap", "stepwise", "forward", "headlong", "beam")


def _end(seed: int) -> str:
    rows, options = troublesome(seed), {"search": _SEARCHES[seed % 5], "starts": 24}
    options["cautious"] = seed % 4 == 0
    if seed % 3 == 0:
        rows, options = with_missing_values(rows, "v0", 0.2, seed), options | {"missing": "mar"}
    elif seed % 7 == 0:
        options |= {"thorough": True, "starts": 8}
    try:
        selection = bl.select(rows, "1-4", jobs=1, **options)
    except bl.InputError:
        return "refused: too few variables"
    assert math.isfinite(selection.bic), seed
    assert np.isfinite(selection.candidates["difference"].astype(float)).all(), seed
    if "search-cycled" in selection.notice_codes:
        return "ended on a revisit"
    if "not-converged" in selection.notice_codes:
        return "ended; some fit unconverged"
    return "ended"


@table("endings", "outcome", "tables")
def endings() -> Rows:
    for outcome, count in Counter(each(_end, range(3000))).most_common():
        yield [outcome, f"{count:,}"]


def _found(scenario: int, rows: int, on: str, seed: int) -> list[bool]:
    whole = bl.simulate(f"scenario-{scenario}", rows, seed=seed).drop(columns="class")
    incomplete, true_set = with_missing_values(whole, on, seed=seed), list(whole)[: 3 + scenario]
    return [
        bl.select(incomplete, "1-5", missing=how, jobs=1).selected == true_set
        for how in ("mar", "drop", "category")
    ]


@table("missing-values", "data", "missingness follows", "`mar`", "`drop`", "`category`")
def missing_values() -> Rows:
    for scenario, rows, on in [(1, 750, "X1"), (2, 750, "X1"), (2, 1500, "X1"), (2, 1500, "X7")]:
        found = np.sum(each(partial(_found, scenario, rows, on), range(100)), axis=0)
        yield [f"scenario {scenario}, N = {rows:,}", on, *found]


def _agrees(rows: pd.DataFrame) -> list[bool]:
    quick = bl.select(rows, "1-4", jobs=1)
    plain = bl.select(rows, "1-4", jobs=1, thorough=True, starts=24)
    return [
        quick.selected == plain.selected,
        quick.roles["predictors"].equals(plain.roles["predictors"]),
    ]


def _part(rows: pd.DataFrame, count: int, columns: int, seed: int) -> pd.DataFrame:
    some = rows.dropna().sample(columns, axis=1, random_state=seed)
    return some.sample(min(count, len(some)), random_state=seed)


@table("many-categories", "data", "data sets", "same set", "and same predictors")
def many_categories() -> Rows:
    groups = {
        "8 simulated five-point scales, N = 800": [ratings(800, 8, 5, s) for s in range(20)],
        "12 separated signs, N = 400": [diagnoses(400, 12, s) for s in range(20)],
    }
    for name, columns in [("bfi", 7), ("diet", 8), ("election", 8), ("cytology", 4)]:
        parts = [_part(questionnaire(name), 1000, columns, seed) for seed in range(10)]
        groups[f"{columns} items of {name}, up to 1,000 rows"] = parts
    for name, frames in groups.items():
        same = np.array(each(_agrees, frames))
        yield [name, len(frames), same[:, 0].sum(), same.all(axis=1).sum()]


if __name__ == "__main__":
    run(endings, missing_values, many_categories)
