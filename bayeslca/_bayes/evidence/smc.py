"""The evidence by collapsed sequential Monte Carlo, as in Fearnhead (2004).

The rows are added one at a time, with the parameters integrated out, and the evidence is the
product of their predictive probabilities. ``_kernels/sampling/particles.py`` moves the particles.
This module tabulates the predictive probabilities for it, and averages independent runs.
"""

import math

import numpy as np
from scipy.special import logsumexp

from bayeslca._base.arrays import Floats, Ints, softmax
from bayeslca._base.errors import InputError
from bayeslca._base.notices import Coded
from bayeslca._base.prior import Concentrations
from bayeslca._base.threads import stop_flag
from bayeslca._bayes.evidence.conjugate import check_conjugate
from bayeslca._bayes.evidence.estimate import Estimate, Occupancy
from bayeslca._bayes.settings import EvidenceSettings
from bayeslca._data.coding.patterns import Patterns
from bayeslca._data.labels import MISSING
from bayeslca._kernels.sampling import particles
from bayeslca._models.exchangeability import Exchangeability

_MOST_ANSWERS = 2_000_000  # rows x variables
_MOST_BYTES = 2 * 10**9
_RUNS = 8
# A heuristic, which `python -m benchmarks.reliability` checks. Past this sd of their logs, the mean
# of the runs rests on the largest few, and their spread understates its error.
_MOST_SPREAD = 0.4


def sequential_monte_carlo(
    patterns: Patterns, classes: int, settings: EvidenceSettings
) -> tuple[Estimate, Occupancy]:
    """Return the mean of independent runs, each with its own order of the rows."""
    check_conjugate(patterns, "Sequential Monte Carlo")
    if patterns.n_rows * len(patterns.sizes) > _MOST_ANSWERS:
        raise InputError(
            f"Sequential Monte Carlo takes up to {_MOST_ANSWERS:,} answers (rows x "
            "variables). Use the bridge method."
        )
    concentrations = settings.prior.concentrations(classes, patterns.answers())
    unlike = ~Exchangeability.of(patterns, classes, settings.prior).alike
    model = _predictive(patterns, concentrations, swaps=np.argwhere(np.triu(unlike)))
    count = settings.particles
    bytes_each = patterns.n_rows + 4 * model.kinds.size  # an allocation, and the tallies
    if count > (most := _MOST_BYTES // bytes_each):
        raise InputError(f"{count:,} particles would take over 2 GB. Ask for {most:,} or fewer.")

    rng, runs = np.random.default_rng(settings.seed), np.zeros(_RUNS)
    occupied = np.zeros((_RUNS, classes))
    for run in range(_RUNS):
        shuffled = model._replace(touched=rng.permutation(model.touched))
        stream = int(rng.integers(2**31))
        runs[run] = particles.log_evidence(shuffled, count, stream, occupied[run], stop_flag())
    # The denominators of the class probabilities are the same for every particle.
    runs -= np.log(np.arange(patterns.n_rows) + concentrations.weights.sum()).sum()

    log_mean, spread = float(logsumexp(runs)) - math.log(_RUNS), float(runs.std(ddof=1))
    notices = []
    if spread > _MOST_SPREAD:
        text = (
            f"The runs of sequential Monte Carlo differ widely (sd {spread:.2f}), so the evidence "
            "may be too low by more than its error. Ask for more particles."
        )
        notices.append(Coded("smc-runs-differ", text))
    estimate = Estimate(log_mean, spread / math.sqrt(_RUNS), "smc", tuple(notices))
    return estimate, _pooled(occupied, softmax(runs), count)


def _pooled(occupied: Floats, shares: Floats, count: int) -> Occupancy:
    """Return the mean of the runs' occupancies, in which each has the share of its evidence."""
    probabilities = shares @ occupied
    variances = shares**2 @ (occupied - probabilities) ** 2 * _RUNS / (_RUNS - 1)
    errors = np.sqrt(variances)
    return Occupancy(tuple(probabilities.tolist()), tuple(errors.tolist()), 1 / (_RUNS * count))


def _predictive(
    patterns: Patterns, concentrations: Concentrations, swaps: Ints
) -> particles.Predictive:
    """Tabulate the log predictive probability of a row in a class, as a sum over tallies.

    A class has a tally of its rows, of each answer, and of the rows that answer each variable.
    Standing at n, the first two add log(n + concentration), and the third takes off log(n + the
    variable's total concentration). Missing answers go to spare tallies, which add nothing.
    """
    cells, variables = int(patterns.offsets[-1]), len(patterns.sizes)
    answered, each = patterns.codes != MISSING, np.arange(variables)
    first_total, first_spare = 1 + cells, 1 + cells + variables
    of_class = np.zeros(len(answered), np.int64)
    of_answer = np.where(answered, 1 + patterns.offsets[:-1] + patterns.codes, first_spare + each)
    of_total = np.where(answered, first_total + each, first_spare + variables + each)
    touched = np.column_stack([of_class, of_answer, of_total])

    # A tally is described by one number: its concentration, negated if it is taken off, or 0.
    totals = np.add.reduceat(concentrations.answers, patterns.offsets[:-1], axis=1)
    spare = np.zeros((len(totals), 2 * variables))
    signed = np.hstack([concentrations.side_by_side(), -totals, spare]).T
    distinct, kinds = np.unique(signed, return_inverse=True)
    logs, counts = np.zeros((len(distinct), patterns.n_rows + 1)), np.arange(patterns.n_rows + 1)
    for row, value in zip(logs, distinct, strict=True):
        if value:
            row[:] = np.sign(value) * np.log(counts + abs(value))
    rows = np.repeat(touched, patterns.row_weights.frequencies(), axis=0)
    return particles.Predictive(
        touched=rows,
        kinds=np.ascontiguousarray(kinds.reshape(signed.shape)),
        logs=logs,
        summed_logs=logs.cumsum(axis=1) - logs,
        swaps=np.ascontiguousarray(swaps),
    )
