"""Small results of every kind, each made once, for the tests of plots and of the report."""

from dataclasses import replace
from functools import cache

import numpy as np
import pandas as pd

import bayeslca as bl
from bayeslca._questions.common.decisions import Decision, ScoresOfM1AndM2
from bayeslca._scorers.scorer import Score
from benchmarks.data import seven_point, survey

AWKWARD = [
    r"$x^2$ costs $\frac{",
    "<b>bold</b> & <script>alert(1)</script>",
    "_hidden",
    "疼痛の程度",
    "ألم الظهر",
    "पीठ दर्द",
    "line\nbreak\x07",
    "W" * 150,
]


@cache
def votes():
    return bl.select("votes", classes="1-4", jobs=1)


@cache
def checked():
    """A selection with a posterior, an audit, its stability and its inclusion."""
    selection = bl.select("carcinoma", classes="1-2", jobs=1)
    selection.fit.sample(sampler="compiled", draws=200, tune=200, chains=2)
    selection.audit(method="smc", jobs=1)
    selection.stability(6, jobs=1)
    selection.inclusion(jobs=1)
    return selection


def audit_of(figures):
    """An audit of the votes with the given (BIC difference, 2 log Bayes factor, error)."""
    decisions = []
    for variable, (bic, factor, error) in enumerate(figures):
        evidence = ScoresOfM1AndM2(Score(factor, error=error), Score(0.0))
        decisions.append(
            Decision(variable, ScoresOfM1AndM2(Score(bic), Score(0.0)), evidence, evidence)
        )
    return replace(checked().last_audit, _table=votes()._table, _decisions=tuple(decisions))


@cache
def awkward():
    """Labels that look like markup or need other fonts, on variables of several categories."""
    frame = bl.simulate("scenario-1", 400, seed=1).iloc[:, : len(AWKWARD) + 1]
    frame["X2"] = frame["X2"].map({1: "$5-$10", 2: "<i>", 3: "نعم"})
    return bl.select(frame.set_axis([*AWKWARD, "noise"], axis=1), classes="1-3", jobs=1)


@cache
def long_labels():
    rng = np.random.default_rng(0)
    chances = rng.uniform(0.1, 0.9, (3, 36))[rng.integers(3, size=300)]
    names = [f"Over the last two weeks, how often did you have symptom {k}?" for k in range(36)]
    return bl.fit(pd.DataFrame(rng.random(chances.shape) < chances, columns=names), 3, jobs=1)


AGREEMENT = ["never", "$rarely$", "about half of the time, as far as I recall", "<b>always</b>"]


@cache
def ratings():
    """Six-point items, of which the second lacks a 5; then items in words, and a binary one."""
    rng = np.random.default_rng(0)
    high = rng.random(400) < 0.35
    frame = pd.DataFrame({f"Q{k}": rng.binomial(5, 0.4, 400) + 1 for k in range(1, 15)})
    for name in ("Q1", "Q2", "Q3", "Q4"):
        frame[name] = rng.binomial(5, np.where(high, 0.85, 0.25)) + 1
    frame["Q2"] = frame["Q2"].replace(5, 6)
    for name in ("sleep", "worry"):
        frame[name] = pd.Categorical.from_codes(rng.integers(4, size=400), AGREEMENT, ordered=True)
    fit = bl.fit(frame.assign(smoker=rng.choice(["no", "yes"], 400)), 2, jobs=1)
    fit.sample(sampler="compiled", draws=100, tune=100, chains=1)
    return fit


@cache
def no_classes():
    return bl.select(np.random.default_rng(0).integers(0, 2, (200, 5)), classes="1-2", jobs=1)


@cache
def nothing_discarded():
    return bl.select("values", classes="1-2", jobs=1)


@cache
def independence():
    return bl.select("scenario-1", classes="2-3", independence=True, jobs=1)


@cache
def beam():
    return bl.select("carcinoma", classes="1-3", search="beam", width=2, jobs=1)


@cache
def by_evidence():
    columns = list("ABCDG")
    return bl.select("carcinoma", 2, columns=columns, criterion="evidence", margin=0, jobs=1)


@cache
def covariates():
    return bl.fit("votes", 2, columns=votes().selected, covariates="crime", jobs=1)


@cache
def evidence():
    return bl.evidence("values", classes="1-2", method="smc", jobs=1)


@cache
def study():
    return bl.study("scenario-1", 300, 2, classes=3, jobs=1)


@cache
def scales():
    rows = seven_point(300)
    return bl.select(rows, "2-3", ordinal="all", dependent="item1:copy1", keep="copy1", jobs=1)


@cache
def surveyed():
    """With a design, outcomes, groups, and names that look like markup."""
    rows = survey(3).assign(odd=lambda f: f["cluster"] % 2, kind=lambda f: f["cluster"] // 7)
    design = {"survey_weights": "weight", "strata": "stratum", "clusters": "cluster"}
    related = {
        "outcomes": ["score", "kind"],
        "categorical": "kind",
        "group": "odd",
        "two_step": "n2",
    }
    found = bl.select(rows, "2-3", columns="s1..n1", jobs=1, **design, **related)
    return found.reorder(by="s2", names=AWKWARD[: found.classes])


def shown_by(plot):
    if plot == "sample_size":
        return bl.sample_size(
            "carcinoma", [30, 60], classes="1-2", replicates=2, evidence=False, jobs=1
        )
    if plot == "sensitivity":
        evidence = bl.evidence("values", "1-2", precision=0.3, jobs=1)
        evidence.sensitivity(jobs=1)
        return evidence
    if plot == "short_form":
        return bl.fit("carcinoma", 2).shorten(repeats=1)
    return {"mean_scores": scales, "outcomes": surveyed}.get(plot, checked)()


UNUSUAL = [
    scales,
    surveyed,
    awkward,
    no_classes,
    nothing_discarded,
    independence,
    beam,
    by_evidence,
]
