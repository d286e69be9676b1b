"""The posterior of the number of classes, and of the number that are occupied (Nobile 2004)."""

import math
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from typing import TypeAlias

import numpy as np
import pandas as pd

from bayeslca._base.arrays import Floats, softmax
from bayeslca._base.errors import InputError
from bayeslca._base.words import counted
from bayeslca._bayes.evidence.estimate import Estimate, Occupancy, anatomy_of
from bayeslca._questions.common.gaps import with_error

CountPrior: TypeAlias = str | Mapping[int, float] | Iterable[float] | None

_WORTH_NAMING = 0.2  # the probability from which a second number of occupied classes is named


def count_prior_of(given: CountPrior, counts: Sequence[int]) -> dict[int, float]:
    """Return the prior probability of each class count, or nothing if they are all equal."""
    if given is None or (isinstance(given, str) and given == "uniform"):
        return {}
    advice = (
        'count_prior must be "uniform", "poisson", or a weight for each of the class counts '
        f"{', '.join(map(str, counts))}, in a list or by count"
    )
    weights: list[object]
    if isinstance(given, str) and given == "poisson":
        weights = [1 / math.factorial(count) for count in counts]
    elif isinstance(given, Mapping | pd.Series):
        weights = [given.get(count) for count in counts]
    elif isinstance(given, Iterable) and not isinstance(given, str):
        weights = list(given)
    else:
        raise InputError(f"{advice}; got {given!r}.")
    if len(weights) != len(counts) or not all(isinstance(weight, Real) for weight in weights):
        raise InputError(f"{advice}; got {given!r}.")
    numbers = np.array(weights, float)
    if not (np.isfinite(numbers).all() and numbers.min() >= 0 and numbers.max() > 0):
        raise InputError(
            f"The weights of count_prior must be 0 or more, and not all 0; got {given!r}."
        )
    return dict(zip(counts, (numbers / numbers.sum()).tolist(), strict=True))


def count_probabilities(estimates: Mapping[int, Estimate], prior: Mapping[int, float]) -> Floats:
    """Return the posterior probability of each class count. An empty prior is uniform."""
    log_evidence = np.array([estimate.log_evidence for estimate in estimates.values()])
    with np.errstate(divide="ignore"):
        return softmax(log_evidence + np.log([prior.get(count, 1.0) for count in estimates]))


def occupancy_in(estimate: Estimate) -> Occupancy | None:
    """Return a model's occupancy, unless it was saved without one, or its groups have one each."""
    anatomy = anatomy_of(estimate)
    if anatomy is None or len(anatomy.occupancies) != 1:
        return None
    return anatomy.occupancies[0]


def occupied_posterior(
    estimates: Mapping[int, Estimate], prior: Mapping[int, float]
) -> Occupancy | None:
    """Return the posterior of the number of occupied classes, averaged over the class counts."""
    by_count = np.zeros((len(estimates), max(estimates)))
    errors = np.zeros(by_count.shape)
    for row, (classes, estimate) in enumerate(estimates.items()):
        if (occupancy := occupancy_in(estimate)) is None:
            return None
        by_count[row, :classes] = occupancy.probabilities
        errors[row, :classes] = np.maximum(occupancy.errors, occupancy.resolution)
    shares = count_probabilities(estimates, prior)
    probabilities = shares @ by_count
    # By the delta method, from the errors of the counting and of the log evidences.
    log_errors = np.array([estimate.error for estimate in estimates.values()])
    variances = shares**2 @ errors**2 + (shares * log_errors) ** 2 @ (by_count - probabilities) ** 2
    return Occupancy(tuple(probabilities.tolist()), tuple(np.sqrt(variances).tolist()))


def occupied_table(occupancy: Occupancy | None) -> pd.DataFrame | None:
    """Return the probability of each number of occupied classes, with its Monte Carlo error."""
    if occupancy is None:
        return None
    index = pd.RangeIndex(1, len(occupancy.probabilities) + 1, name="occupied")
    return pd.DataFrame({"probability": occupancy.probabilities, "error": occupancy.errors}, index)


def occupied_finding(table: pd.DataFrame | None) -> str:
    """Return a sentence on the likeliest numbers of occupied classes, or nothing."""
    if table is None or len(table) == 1:
        return ""
    first, second, *_ = table.sort_values(
        "probability", ascending=False, kind="stable"
    ).itertuples()
    text = (
        f"A class may be empty: the rows most probably fill {counted(first.Index, 'class')} "
        f"(probability {with_error(first.probability, first.error, 3)})"
    )
    if second.probability >= _WORTH_NAMING:
        text += f", or else {second.Index} ({with_error(second.probability, second.error, 3)})"
    return f"{text}."
