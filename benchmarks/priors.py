"""Evidence and posterior means under priors by class, against exact sums.

Run it with ``python -m benchmarks.priors``. The sum here shares no code with the package's.
"""

import math
from itertools import chain, permutations, product
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import gammaln, logsumexp

import bayeslca as bl
from benchmarks.data import JOSEPH_PRIOR, STRONGYLOIDES
from benchmarks.outside import EXPECTED
from benchmarks.running import Rows, each, run, table

PRIORS = ("strong", "weak", "conflicting")
# The rows, the categories of each variable, and the classes.
SHAPES = [
    (200, (2, 2), 2),
    (60, (2, 2, 2), 2),
    (30, (2, 2, 2, 2), 2),
    (40, (3, 3), 2),
    (22, (2, 2), 3),
    (13, (2, 2, 2), 3),
    (10, (2, 2), 4),
]
SEEDS = 4
METHODS = {"bridge": "the bridge", "smc": "sequential Monte Carlo"}
_STRONG_ROWS = 25  # that a strong prior is worth
_WEAK_ROWS = 1


class Case(NamedTuple):
    """A small table, and its concentrations."""

    rows: pd.DataFrame
    on_weights: np.ndarray  # (classes,)
    on_answers: list[np.ndarray]  # for each variable, (classes, categories)

    @property
    def prior(self) -> pd.DataFrame:
        """The same concentrations as a prior table."""
        lines = [(None, f"c{g}", None, a) for g, a in enumerate(self.on_weights)]
        for name, by_class in zip(self.rows, self.on_answers, strict=True):
            lines += [(name, f"c{g}", c, a) for (g, c), a in np.ndenumerate(by_class)]
        return pd.DataFrame(lines, columns=["variable", "class", "category", "concentration"])


def small_case(rows: int, sizes: tuple[int, ...], classes: int, kind: str, seed: int) -> Case:
    """Draw a table. A conflicting prior is strong, but has each variable's classes shuffled."""
    rng = np.random.default_rng([seed, rows, classes])
    weights = rng.dirichlet([4] * classes)
    labels = rng.choice(classes, rows, p=weights)
    worth = _WEAK_ROWS if kind == "weak" else _STRONG_ROWS
    columns, on_answers = {}, []
    for m, size in enumerate(sizes):
        theta = 0.8 * rng.dirichlet([0.4] * size, classes) + 0.2 / size
        column = (rng.random((rows, 1)) > theta[labels].cumsum(axis=1)).sum(axis=1)
        column[rng.choice(rows, size, replace=False)] = range(size)
        columns[f"v{m}"] = column
        believed = np.roll(theta, m, axis=0) if kind == "conflicting" else theta
        on_answers.append(1 + worth * believed)
    return Case(pd.DataFrame(columns), 1 + _WEAK_ROWS * weights, on_answers)


def exact(case: Case) -> tuple[float, np.ndarray]:
    """Return the log evidence and the mean class weights, by a sum over all allocations.

    Allocations are merged if every class has the same size and the same counts of answers.
    """
    classes = len(case.on_weights)
    answers = [
        np.eye(a.shape[1], dtype=int)[case.rows[name]]
        for name, a in zip(case.rows, case.on_answers, strict=True)
    ]
    marks = np.hstack([np.ones((len(case.rows), 1), int), *answers])
    # A state is the tallies of all classes but the last, written as the digits of one integer.
    bases = np.tile(marks.sum(axis=0) + 1, classes - 1)
    assert math.prod(bases.tolist()) < 2**63
    places = (np.cumprod(bases) // bases).reshape(classes - 1, -1)
    states, ways = np.zeros(1, np.int64), np.ones(1)
    for row in marks:
        grown = states + np.append(places @ row, 0)[:, None]
        states, merged_into = np.unique(grown, return_inverse=True)
        ways = np.bincount(merged_into.ravel(), np.tile(ways, classes))
    tallies = states[:, None, None] // places % bases.reshape(places.shape)
    tallies = np.concatenate([tallies, marks.sum(axis=0) - tallies.sum(axis=1, keepdims=True)], 1)

    logs = np.log(ways) + _log_sequence(tallies[..., 0], case.on_weights)
    ends = np.cumsum([1, *(a.shape[1] for a in case.on_answers)])
    for begin, end, a in zip(ends, ends[1:], case.on_answers, strict=False):
        logs += _log_sequence(tallies[..., begin:end], a).sum(axis=1)
    log_evidence = logsumexp(logs)
    sizes = np.exp(logs - log_evidence) @ tallies[..., 0] + case.on_weights
    return float(log_evidence), sizes / sizes.sum()


def _log_sequence(counts: np.ndarray, a: np.ndarray) -> np.ndarray:
    """Return the Dirichlet-multinomial log probability of one sequence, along the last axis."""
    by_category = (gammaln(counts + a) - gammaln(a)).sum(axis=-1)
    return by_category + gammaln(a.sum(axis=-1)) - gammaln((counts + a).sum(axis=-1))


def by_reweighting(classes: int, seed: int) -> tuple[Case, float, float]:
    """Return clear classes under a weak prior, with a log evidence and its error.

    No chain crosses between their labellings, and they are too many rows for a sum. But the
    evidence is that under flat priors, times the posterior mean there of the prior over all
    labellings.
    """
    rng = np.random.default_rng([seed, classes])
    labels = rng.integers(classes, size=100 * classes)
    chances = np.where(np.arange(2 * classes) // 2 == labels[:, None], 0.9, 0.1)
    rows = pd.DataFrame((rng.random(chances.shape) < chances).astype(int)).add_prefix("v")
    on_answers = [1 + 0.3 * rng.random((classes, 2)) for _ in rows]
    case = Case(rows, np.ones(classes), on_answers)

    flat = bl.evidence(rows, classes, jobs=1)
    draws = flat.fit.sample(draws=500).idata["posterior"]["probabilities"].to_numpy()
    a = np.hstack(on_answers)
    affinities = np.log(draws.reshape(-1, *a.shape)) @ (a - 1).T  # (draws, classes, labels)
    orders = np.array(list(permutations(range(classes))))
    logs = affinities[:, orders, np.arange(classes)].sum(axis=-1)
    constant = sum((gammaln(x.sum(axis=1)) - gammaln(x).sum(axis=1)).sum() for x in on_answers)
    log_ratio = logsumexp(logs) - math.log(logs.size) + constant
    return case, flat.estimate.log_evidence + log_ratio, flat.estimate.error


def _misses(task: tuple[tuple[int, tuple[int, ...], int], str, int]) -> list[tuple[object, ...]]:
    """For each estimate of one table: whether it is called reliable, its miss and its error."""
    shape, kind, seed = task
    case = small_case(*shape, kind, seed)
    log_evidence, weights = exact(case)
    records = []
    for method, name in METHODS.items():
        found = bl.evidence(case.rows, shape[2], prior=case.prior, method=method, seed=seed, jobs=1)
        estimate = found.estimate
        miss = abs(estimate.log_evidence - log_evidence)
        records.append((f"log evidence, by {name}", estimate.reliable, miss, estimate.error))
    posterior = found.fit.sample()
    doubted = {"sampler-not-converged", "chains-in-different-modes", "modes-left-out"}
    first, sound = posterior.weights.iloc[0], doubted.isdisjoint(posterior.notice_codes)
    miss = abs(first["mean"] - weights[0])
    return [*records, ("posterior mean of the first weight", sound, miss, first["mcse"])]


@table("prior-tables", "estimate", "tables", "reliable", "within two errors", "worst miss")
def exact_sums() -> Rows:
    records = chain.from_iterable(each(_misses, product(SHAPES, PRIORS, range(SEEDS))))
    frame = pd.DataFrame(records, columns=["estimate", "reliable", "miss", "error"])
    for name, own in frame.groupby("estimate", sort=False):
        reliable = own[own["reliable"]]
        within = (reliable["miss"] < 2 * reliable["error"]).sum()
        yield [name, len(own), len(reliable), within, f"{reliable['miss'].max():.3f}"]


def _weak_prior(classes: int) -> list[object]:
    case, log_evidence, error = by_reweighting(classes, 0)
    cells: list[object] = [classes]
    for method in METHODS:
        found = bl.evidence(case.rows, classes, prior=case.prior, method=method, jobs=1).estimate
        miss = f"{found.log_evidence - log_evidence:+.3f} ± {math.hypot(error, found.error):.3f}"
        cells.append(miss if found.reliable else f"{miss}, marked unreliable")
    return cells


@table("weak-priors", "classes", *(f"miss of {name}" for name in METHODS.values()))
def weak_priors() -> Rows:
    yield from each(_weak_prior, range(2, 7))


@table("strongyloides", "quantity", "exact", "ours")
def strongyloides() -> Rows:
    known = next(x for x in EXPECTED["priors_by_class"] if x["data"] == "strongyloides")
    for method, name in METHODS.items():
        found = bl.evidence(STRONGYLOIDES, 2, counts="n", prior=JOSEPH_PRIOR, method=method)
        ours = f"{found.estimate.log_evidence:.3f} ± {found.estimate.error:.3f}"
        yield [f"log evidence, by {name}", f"{known['log_evidence']:.3f}", ours]
    posterior = found.fit.sample()
    means = {"prevalence": posterior.weights.loc["infected"]}
    for test in ("stool", "serology"):
        means[f"{test}_sensitivity"] = posterior.probabilities.loc[test, "pos", "infected"]
        means[f"{test}_specificity"] = posterior.probabilities.loc[test, "neg", "free"]
    for name, mean in means.items():
        ours = f"{mean['mean']:.3f} ± {mean['mcse']:.3f}"
        yield [name.replace("_", " "), f"{known['posterior_means'][name]:.3f}", ours]


if __name__ == "__main__":
    run(strongyloides, exact_sums, weak_priors)
