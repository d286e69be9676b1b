"""Where BIC, the singular BIC and the evidence part ways.

Name studies to run only those: ``python -m benchmarks.gaps drton_plummer``.
"""

from functools import partial

import numpy as np
import pandas as pd
from scipy.stats import chi2_contingency

import bayeslca as bl
from bayeslca._base.journal import Journal
from bayeslca._base.workers import Workers
from bayeslca._bayes.settings import evidence_settings
from bayeslca._questions.common.arguments import load_proposal
from bayeslca._questions.common.decisions import decide_on
from bayeslca._questions.common.shares import share_table
from bayeslca._scorers.criterion import make_bic_scorer
from bayeslca._scorers.estimates import Estimates
from benchmarks.checklists import DESIGNS, checklist
from benchmarks.data import back_pain, criteria
from benchmarks.running import each, run
from benchmarks.tables import publish

PRECISION = 0.1  # of each log evidence, as in an audit
PUBLISHED = {"BIC": [38, 42, 20, 0, 0], "sBIC": [0, 0, 16, 75, 9]}  # of 100 data sets


def drton_plummer_sample(seed: int, rows: int = 50) -> pd.DataFrame:
    """Four equal classes and eight items. Class g has a high chance on items 2g - 1 and 2g."""
    rng = np.random.default_rng(seed)
    chances = np.where(np.repeat(np.eye(4), 2, axis=1), 0.85, [0.1, 0.2] * 4)
    return pd.DataFrame(rng.random((rows, 8)) < chances[rng.integers(4, size=rows)]).astype(int)


def _class_counts(seed: int) -> dict[str, int]:
    result = bl.evidence(drton_plummer_sample(seed), "1-6", phi=4, precision=PRECISION, jobs=1)
    table = result.table
    return {
        "BIC": table["bic"].idxmax(),
        "sBIC": table["sbic"].idxmax(),
        "evidence": result.classes,
        "occupied classes": result.occupied["probability"].idxmax(),
    }


def drton_plummer(replicates: int = 400) -> None:
    chosen = pd.DataFrame(each(_class_counts, range(replicates)))
    rows = []
    for criterion in chosen:
        tallies = [int((chosen[criterion] == g).sum()) for g in range(1, 7)]
        alike = ""
        if criterion in PUBLISHED:
            theirs = [*PUBLISHED[criterion], 0]
            rows.append([f"{criterion}, as published", *theirs, ""])
            both = np.array([theirs, tallies])
            alike = f"{chi2_contingency(both[:, both.sum(axis=0) > 0]).pvalue:.2f}"
        rows.append([criterion, *(f"{100 * n / replicates:.0f}" for n in tallies), alike])
    header = ["% of data sets", "1 class", 2, 3, 4, 5, 6, "p-value of no difference"]
    publish("drton-plummer", header, rows)


def _decisions(design: str, rows: int, seed: int) -> tuple[bool, bool]:
    """Whether the criteria differ on one variable's place at the true set, and on the classes."""
    if design in DESIGNS:
        frame = checklist(design, rows, seed, extras=True)
        true_set = [name for name in frame if name.startswith("item")]
        classes = len(DESIGNS[design][0])
    else:
        frame = bl.simulate(design, rows, seed=seed).drop(columns="class")
        size, classes = {"scenario-1": (4, 3), "scenario-2": (5, 2)}[design]
        true_set = list(frame.columns[:size])
    proposed = frame.columns[seed % frame.shape[1]]
    others = [name for name in true_set if name != proposed]
    # This is the decision of `bl.compare`, without its M3, which would take most of the time.
    table, settings, variable = load_proposal(frame, others, proposed, range(2, classes + 2), {})
    by_bic = make_bic_scorer(table.patterns, settings, False, 1, Journal())
    estimation = evidence_settings(settings, "bridge", PRECISION)
    estimates = Estimates(table.patterns, estimation, Workers(jobs=1), Journal())
    decision = decide_on(variable, by_bic, None, estimates)
    bic, evidence = decision.bic, decision.evidence
    on_true_set = [(x.m1 if proposed in true_set else x.m2).classes for x in (bic, evidence)]
    return (bic.difference > 0) != (evidence.difference > 0), on_true_set[0] != on_true_set[1]


def _percentages(counts: np.ndarray, total: int) -> list[str]:
    shares = 100 * share_table(counts, total, pd.RangeIndex(len(counts)))
    return [f"{row.frequency:.0f} ± {row.error:.0f}" for row in shares.itertuples()]


def disagreement(replicates: int = 12, sizes: tuple[int, ...] = (100, 300, 1000)) -> None:
    groups = {
        "scenario 1": ["scenario-1"] * 2,
        "scenario 2": ["scenario-2"] * 2,
        "the five checklists": list(DESIGNS),
    }

    def decide(designs: list[str], rows: int, seed: int) -> tuple[bool, bool]:
        return _decisions(designs[seed // replicates], rows, seed)

    def row(name: str, designs: list[str]) -> list[object]:
        seeds = range(replicates * len(designs))
        counts = [np.sum(each(partial(decide, designs, n), seeds), axis=0) for n in sizes]
        cells = _percentages(np.transpose(counts).ravel(), len(seeds))
        return [name, len(seeds), *cells]

    header = [f"{what}, N = {n:,}" for what in ("a variable", "class count") for n in sizes]
    publish(
        "disagreement", ["% that differ", "data sets", *header], map(row, groups, groups.values())
    )


def papers_criteria() -> None:
    rows = back_pain()[criteria()]
    results = {
        "default priors": bl.evidence(rows, "1-7"),
        "Poisson prior on the class count": bl.evidence(rows, "1-7", count_prior="poisson"),
        "`class_concentration=4`": bl.evidence(rows, "1-7", class_concentration=4),
        "`item_concentration=0.5`": bl.evidence(rows, "1-7", item_concentration=0.5),
    }
    lines = []
    for name, result in results.items():
        lines.append([name, "in the model", *result.table["probability"][2:].map("{:.2f}".format)])
        lines.append(["", "occupied", *result.occupied["probability"][2:].map("{:.2f}".format)])
    publish("papers-criteria", ["prior", "probability of classes", 3, 4, 5, 6, 7], lines)


if __name__ == "__main__":
    run(drton_plummer, disagreement, papers_criteria)
