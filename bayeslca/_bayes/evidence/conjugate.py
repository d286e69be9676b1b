"""The evidence with the parameters integrated out: in closed form, or summed exactly.

Given the class of every row, the Dirichlet priors are conjugate, and the rows have a product of
Dirichlet-multinomial probabilities. The exact sum adds that over every allocation of rows to
classes (Lin, Sturmfels and Xu 2009). It uses neither NUTS nor the bridge, so it checks them.
"""

import math
from itertools import permutations

import numpy as np
from scipy.special import gammaln, logsumexp

from bayeslca._base.arrays import Floats, Ints, softmax
from bayeslca._base.errors import InputError
from bayeslca._base.prior import Concentrations, Prior
from bayeslca._base.threads import stop_flag
from bayeslca._bayes.evidence.estimate import Anatomy, Estimate, Occupancy, with_anatomy
from bayeslca._data.coding.patterns import Patterns
from bayeslca._models.exchangeability import Exchangeability
from bayeslca._models.kinds import Kinds

_MOST_TERMS = 20_000_000  # of an exact sum
_LARGEST_KEY = 2**62  # that an int64 holds, with room for one addition
_LARGEST_LOG = 700  # of a number of allocations that a float holds


def one_class(patterns: Patterns, prior: Prior) -> Estimate:
    """Return the evidence of independent variables, or of a regression with no predictors."""
    log_evidence = laplace = 0.0
    for m, column in enumerate(patterns.codes.T):
        tallies = np.bincount(column + 1, patterns.counts, patterns.sizes[m] + 1)[1:]
        concentrations = prior.concentrations(1, patterns.answers([m])).answers[0]
        exact = float(_log_dirichlet_multinomial(tallies, concentrations))
        log_evidence += exact
        laplace += exact - _stirling_shortfall(tallies + concentrations)
    estimate = Estimate(log_evidence, 0.0, "closed form")
    return with_anatomy(estimate, Anatomy(laplace, occupancies=(Occupancy(),)))


def _stirling_shortfall(concentrations: Floats) -> float:
    """Return how far Laplace's approximation in log odds falls short of a Dirichlet's integral.

    It is the exact integral with Stirling's formula in place of each gamma function.
    """
    shapes = np.append(concentrations, concentrations.sum())
    by_stirling = (shapes - 0.5) * np.log(shapes) - shapes + math.log(2 * math.pi) / 2
    shortfalls = gammaln(shapes) - by_stirling
    return float(shortfalls[:-1].sum() - shortfalls[-1])


def exact_sum(patterns: Patterns, classes: int, prior: Prior) -> tuple[Estimate, Occupancy]:
    """Sum over every allocation of the rows, merging those that have the same statistics."""
    check_conjugate(patterns, "Exact summation")
    digits = _Digits(patterns)
    too_many_keys = digits.span ** (classes - 1) >= _LARGEST_KEY
    if too_many_keys or patterns.n_rows * math.log(classes) > _LARGEST_LOG:
        raise _too_large()
    statistics, ways = _allocations(digits.of_rows(), classes, digits.span)

    distinct, position = np.unique(statistics, return_inverse=True)
    position = position.reshape(statistics.shape)
    concentrations = prior.concentrations(classes, patterns.answers())
    by_class = _log_class_terms(digits.tallies(distinct), patterns, concentrations)
    # The statistics are unordered, and their allocations are spread evenly over the labellings.
    labellings = _distinct_labellings(Exchangeability.of(patterns, classes, prior))
    log_terms = np.full(len(ways), -np.inf)
    for labelling in labellings:
        log_terms = np.logaddexp(log_terms, by_class[position, labelling].sum(axis=1))
    log_terms += np.log(ways)
    total = concentrations.weights.sum()
    constant = gammaln(total) - gammaln(patterns.n_rows + total) - math.log(len(labellings))
    estimate = Estimate(float(constant + logsumexp(log_terms)), 0.0, "exact")

    occupied = np.count_nonzero(statistics, axis=1)  # the statistic of an empty class is 0
    probabilities = np.bincount(occupied - 1, softmax(log_terms), classes)
    return estimate, Occupancy(tuple(probabilities.tolist()), (0.0,) * classes)


def check_conjugate(patterns: Patterns, method: str) -> None:
    """Refuse a model whose posterior is not a product of Dirichlets, given the classes."""
    if not Kinds(patterns).conjugate:
        raise InputError(
            f"{method} needs conjugate priors, so no covariates, ordinal variables or dependent "
            "pairs. Use the bridge method."
        )


class _Digits:
    """Writes the sufficient statistic of a class as one integer, so that sets of them sort fast.

    Its digits are the size of the class, and then its tally of each answer. A variable that every
    row answers needs no digit for its last category.
    """

    def __init__(self, patterns: Patterns) -> None:
        self._counts, self._offsets = patterns.row_weights.frequencies(), 1 + patterns.offsets
        ones = np.ones(len(self._counts))
        self._marks = np.column_stack([ones, patterns.indicators()]).astype(np.int64)
        self._complete = [m for m in range(len(patterns.sizes)) if m not in patterns.incomplete]
        self._bases = self._counts @ self._marks + 1
        for m in self._complete:
            self._bases[self._offsets[m + 1] - 1] = 1
        self._place_values = np.cumprod(self._bases) // self._bases
        self.span = math.prod(self._bases.tolist())  # one more than the largest statistic

    def of_rows(self) -> Ints:
        """Return what each observation adds to the statistic of its class."""
        place_values = np.where(self._bases > 1, self._place_values, 0)
        return np.repeat(self._marks @ place_values, self._counts)

    def tallies(self, statistics: Ints) -> Ints:
        """Return the (statistics, 1 + answers) class sizes and tallies that the integers hold."""
        tallies = statistics[:, None] // self._place_values % self._bases
        for m in self._complete:
            first, end = self._offsets[m], self._offsets[m + 1]
            tallies[:, end - 1] = tallies[:, 0] - tallies[:, first:end].sum(axis=1)
        return tallies


def _allocations(rows: Ints, classes: int, span: int) -> tuple[Ints, Floats]:
    """Return each unordered set of class statistics, and the number of allocations that give it."""
    statistics, ways = np.zeros((1, classes), np.int64), np.ones(1)
    for row in rows:
        if len(ways) * classes > _MOST_TERMS or stop_flag()[0]:
            raise _too_large()
        in_each_class = statistics + row * np.eye(classes, dtype=np.int64)[:, None]
        grown = np.sort(in_each_class.reshape(-1, classes), axis=1)
        keys = grown[:, :-1] @ span ** np.arange(classes - 1)  # the last class holds the rest
        order = np.argsort(keys, kind="stable")
        firsts = np.flatnonzero(np.diff(keys[order], prepend=-1))
        statistics = grown[order[firsts]]
        ways = np.add.reduceat(np.tile(ways, classes)[order], firsts)
    return statistics, ways


def _log_class_terms(tallies: Ints, patterns: Patterns, concentrations: Concentrations) -> Floats:
    """Return (statistics, classes): what a class with these tallies adds to the log probability."""
    on_weights, on_answers = concentrations
    terms = gammaln(tallies[:, :1] + on_weights) - gammaln(on_weights)
    for m in range(len(patterns.sizes)):
        cells = patterns.cells_of([m])
        terms += _log_dirichlet_multinomial(tallies[:, None, 1 + cells], on_answers[:, cells])
    return terms


def _distinct_labellings(alike: Exchangeability) -> list[tuple[int, ...]]:
    """Return every order of the classes, counting those with the same prior as one class."""
    if alike.complete:
        return [alike.first_alike]
    return sorted(set(permutations(alike.first_alike)))


def _log_dirichlet_multinomial(tallies: Floats | Ints, concentrations: Floats) -> Floats:
    """Return the log probability of one sequence with these tallies, along the last axis."""
    total = concentrations.sum(axis=-1)
    by_category = gammaln(tallies + concentrations) - gammaln(concentrations)
    return by_category.sum(axis=-1) + gammaln(total) - gammaln(tallies.sum(axis=-1) + total)


def _too_large() -> InputError:
    return InputError(
        f"Exact summation is for tiny tables: this one needs over {_MOST_TERMS:,} terms. Use the "
        "bridge or smc method."
    )
