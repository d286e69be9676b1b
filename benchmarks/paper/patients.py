"""The low back pain analyses."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import bayeslca as bl
from bayeslca._data.pipeline import load_table
from bayeslca._fitting.engines.compiled import CompiledEngine
from bayeslca._fitting.settings import FitSettings
from bayeslca._kernels.mixture.climb import LOG_LIKELIHOOD
from bayeslca._models.kinds import Kinds
from benchmarks.data import back_pain, criteria
from benchmarks.tables import publish

SUPERVISED = (3, 4, 5, 7, 8, 9, 11, 13, 15, 19, 25, 27, 29, 33)
DONT_KNOW = (6, 7, 12, 13, 19, 26, 30, 33)
STARTS = 2000


def patients() -> None:
    rows = back_pain()
    header = ["variables", "paper: classes, BIC, ARI", "ours", "our selection"]
    publish("paper-complete-rows", header, _complete_rows(rows))
    publish("paper-dont-know", header, _dont_know())
    header = ["move", "candidate", "for", "difference", "taken"]
    publish("paper-first-moves", header, _from_their_set())
    header = ["variables", "classes", "paper's BIC", "starts that end there", "that end higher"]
    publish("paper-local-optima", header, _local_optima(rows))
    publish("paper-associations", ["association score", "paper", "ours"], _associations(rows))


def audit() -> None:
    header = ["classes", "decisions", "agree", "disagree on", "too close to tell", "unreliable"]
    publish("paper-audit", header, map(_audited, ("2-5", "1-7")))


def _audited(classes: str) -> list[object]:
    verdicts = bl.select(back_pain(), classes, truth="group").audit().table["verdict"]
    listed = [
        ", ".join(verdicts.index[verdicts == verdict]).replace("Criterion", "") or "none"
        for verdict in ("disagree", "too close to tell", "unreliable")
    ]
    return [classes.replace("-", " to "), len(verdicts), (verdicts == "agree").sum(), *listed]


def _associations(rows: pd.DataFrame) -> Iterator[list[object]]:
    scores = bl.select(rows, truth="group").associations
    yield ["lowest of all", "-6.05", f"{scores.min().min():.2f}"]
    yield ["highest of all", "366.55", f"{scores.max().max():.2f}"]
    for name, score in scores.max(axis=1).nsmallest(3).items():
        theirs = "not above 0" if name in criteria((1, 36)) else ""
        yield [f"the best of criterion {name.removeprefix('Criterion')}", theirs, f"{score:.2f}"]


def _line(name: str, paper: str, result: bl.Fit | bl.Selection) -> list[object]:
    chosen = result.selected if isinstance(result, bl.Selection) else []
    listed = (
        f"{len(chosen)} criteria"
        if len(chosen) > 20
        else ", ".join(chosen).replace("Criterion", "")
    )
    return [name, paper, f"{result.classes}, {result.bic:.2f}, {result.ari:.2f}", listed]


def _complete_rows(rows: pd.DataFrame) -> Iterator[list[object]]:
    truth, discarded = {"truth": "group"}, rows.drop(columns=criteria())
    yield _line("all 36", "5, -12586.48, 0.50", bl.fit(rows, **truth))
    yield _line("all 36, three classes", "3, -12763.81, 0.82", bl.fit(rows, 3, **truth))
    yield _line(
        "independence method", "5, -12116.32, 0.50", bl.select(rows, independence=True, **truth)
    )
    yield _line("plain stepwise", "3, -3462.82, 0.66", bl.select(rows, search="stepwise", **truth))
    yield _line("swap-stepwise", "3, -3946.31, 0.75", bl.select(rows, **truth))
    yield _line("the 25 discarded", "4, -9355.41, 0.51", bl.fit(discarded, **truth))
    yield _line(
        "the 25 discarded, three classes", "3, -9470.55, 0.73", bl.fit(discarded, 3, **truth)
    )
    yield _line(
        "a supervised choice",
        "3, not given, 0.77",
        bl.fit(rows, 3, columns=criteria(SUPERVISED), **truth),
    )
    every_row = bl.fit("low-back-pain", 3, columns=criteria(SUPERVISED), missing="mar")
    yield _line("the same, on all 464 rows", "", every_row)
    yield _line("beam search", "not in the paper", bl.select(rows, search="beam", **truth))


def _dont_know() -> Iterator[list[object]]:
    options = {"truth": "group", "missing_category": "Criterion20"}
    rows = bl.read("low-back-pain")
    yield _line("all 36, three classes", "3, -13756.95, 0.79", bl.fit(rows, 3, **options))
    yield _line("swap-stepwise", "3, -3151.30, 0.62", bl.select(rows, **options))
    used = rows.dropna(subset=rows.columns.drop("Criterion20"))
    yield _line(
        "a fit of the paper's set",
        "3, -3151.30, 0.62",
        bl.fit(used, columns=criteria(DONT_KNOW), truth="group"),
    )


def _from_their_set() -> Iterator[list[object]]:
    options = {"truth": "group", "missing_category": "Criterion20", "thorough": True, "starts": 48}
    steps = bl.select("low-back-pain", start=criteria(DONT_KNOW), **options).steps
    for step in steps.loc[: steps["accepted"].idxmax()].fillna("").itertuples():
        taken = "yes" if step.accepted else "no"
        yield [step.move, step.variable, step.swapped_with, f"{step.difference:.2f}", taken]


def _local_optima(rows: pd.DataFrame) -> Iterator[list[object]]:
    """Is a BIC that the paper reports one of the local maxima?"""
    cases = [
        ("all 36", [], 5, -12586.48),
        ("all but 36", ["Criterion36"], 5, -12116.32),
        ("the 25 discarded", criteria(), 4, -9355.407),
        ("the 25 discarded", criteria(), 3, -9470.552),
    ]
    for name, left_out, classes, theirs in cases:
        patterns = load_table(rows, exclude=["group", *left_out]).patterns
        em = CompiledEngine(patterns, FitSettings((classes,))).em_problem(
            tuple(range(len(patterns.sizes)))
        )
        runs = em.run(em.random_points(classes, STARTS, np.random.default_rng(0)), tolerance=1e-7)
        penalty = Kinds(patterns).n_parameters(classes) * np.log(len(rows))
        values = 2 * runs.outcomes[:, LOG_LIKELIHOOD] - penalty
        yield [
            name,
            classes,
            theirs,
            np.sum(abs(values - theirs) < 0.02),
            np.sum(values > theirs + 0.02),
        ]
