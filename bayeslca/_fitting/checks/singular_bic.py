"""The singular BIC of Drton and Plummer (2017), on the scale of BIC: higher is better.

BIC charges log N for every parameter of an extra class. But if the truth has fewer classes, the
extra one can be emptied, or merged with another, and the evidence charges much less. How much less
depends on the true number, so sBIC averages over that:

    L(i, j) = (maximum likelihood of i classes) * N ** -lambda(i, j),    for j <= i
    S(i)    = sum_j L(i, j) S(j) / sum_j S(j),                           sBIC = 2 log S(i)

With k(j) parameters in j classes and r in the answers of one class, 2 lambda(i, j) is at most
k(j) + (i - j) min(phi, r). Emptying a class costs ``phi``, which is the concentration of a
Dirichlet prior on the weights, and merging it costs r. For nominal variables this is the authors'
bound. We count any slopes of covariates in r, and what the classes share in k(j).
"""

import math
from collections.abc import Mapping

import numpy as np

from bayeslca._data.coding.patterns import Patterns
from bayeslca._models.kinds import Kinds


def default_phi(patterns: Patterns) -> float:
    """Return (r + 1) / 2, which is the default of the authors' R package."""
    return (_parameters_per_class(patterns) + 1) / 2


def singular_bics(
    patterns: Patterns, log_likelihoods: Mapping[int, float], phi: float | None
) -> dict[int, float]:
    """Return the sBIC of 1, 2, ... classes, as far as the maximum log-likelihoods go unbroken.

    The free model of groups has none: each group is a mixture with a true number of its own.
    """
    if patterns.structure.asked:
        return {}
    kinds = Kinds(patterns)
    log_n = patterns.row_weights.penalty_per_parameter
    cost_of_extra_class = min(phi or default_phi(patterns), _parameters_per_class(patterns))
    log_s: list[float] = []  # of 1, 2, ... classes
    log_likelihood = -math.inf
    while (i := len(log_s) + 1) in log_likelihoods:
        log_likelihood = max(log_likelihood, log_likelihoods[i])  # a model holds the smaller ones
        twice_lambda = [
            kinds.n_parameters(j) + (i - j) * cost_of_extra_class for j in range(1, i + 1)
        ]
        *if_fewer, if_true = [log_likelihood - each * log_n / 2 for each in twice_lambda]
        log_s.append(_solve(if_true, if_fewer, log_s))
    return {classes: 2 * value for classes, value in enumerate(log_s, 1)}


def _parameters_per_class(patterns: Patterns) -> int:
    """Return r: the parameters that one more class brings, apart from its weight."""
    kinds = Kinds(patterns)
    return kinds.n_parameters(2) - kinds.n_parameters(1) - 1


def _solve(if_true: float, if_fewer: list[float], log_s: list[float]) -> float:
    """Return log S(i), from the logs of L(i, i), and of L(i, j) and S(j) for j < i.

    S(i) is the positive root of S**2 + b S - c, where b = sum S(j) - L(i, i) and
    c = sum L(i, j) S(j). It is found in logs, by whichever formula subtracts nothing.
    """
    if not log_s:
        return if_true
    log_sum = float(np.logaddexp.reduce(log_s))
    log_c = float(np.logaddexp.reduce(np.add(if_fewer, log_s)))
    apart = abs(log_sum - if_true)
    log_b = max(log_sum, if_true) + math.log(-math.expm1(-apart)) if apart else -math.inf  # of |b|
    log_root = np.logaddexp(2 * log_b, math.log(4) + log_c) / 2  # of sqrt(b**2 + 4 c)
    log_half_sum = float(np.logaddexp(log_b, log_root)) - math.log(2)
    if if_true >= log_sum:
        return log_half_sum
    return log_c - log_half_sum
