"""How many classes hold any rows, counted in the draws of a bridge (Nobile 2004).

A class may be empty: its weight is positive, but no row happened to fall in it. So for each draw of
the parameters we draw a class for every row, and count the classes that got one. The same could be
solved for from the evidence of each class count, but that subtracts noisy numbers.
"""

import math

import numpy as np
from scipy.special import betaincinv

from bayeslca._base.arrays import Bools, Floats, Ints, Values
from bayeslca._bayes.evidence.estimate import Occupancy
from bayeslca._bayes.evidence.multimodal import Masses
from bayeslca._bayes.posterior.draws import monte_carlo_error
from bayeslca._bayes.posterior.rows import occupied_classes
from bayeslca._data.coding.patterns import Patterns, Variables
from bayeslca._models.problems import JointProblem, Mixture

# With this many draws over the square of the precision, the log of a share of a seventh is as
# precise as the log evidence.
_DRAWS_AT_UNIT_PRECISION = 6
_LEAST_DRAWS = 400
_FEW_FULL_DRAWS = 30  # with fewer that leave no class empty, all the draws are counted
_MISSED_SHARE = 1e-5  # of the draws with an empty class, in which its weight is not taken as small


def occupancy_of(
    masses: Masses,
    problem: Mixture,
    patterns: Patterns,
    predictors: Variables | None,
    precision: float,
    rng: np.random.Generator,
) -> Occupancy:
    """Count the occupied classes in each basin, and weigh the basins by their masses.

    With ``predictors`` the model is M2, which explains the last variable by them.
    """
    latent = problem.latent if isinstance(problem, JointProblem) else problem
    on_weights = latent.concentrations(latent.patterns).weights

    def count(points: Floats) -> Ints:
        values = problem.constrain(points)
        occupied = np.full(len(points), latent.classes)
        doubtful = _may_have_empty_class(values, patterns, on_weights)
        if doubtful.any():
            some = {name: x[doubtful] for name, x in values.items()}
            occupied[doubtful] = occupied_classes(some, patterns, predictors, rng)
        return occupied

    shares = masses.shares / masses.shares.sum()
    wanted = max(_DRAWS_AT_UNIT_PRECISION / precision**2, _LEAST_DRAWS)
    by_basin, errors_by_basin, resolutions = [], [], []
    for basin, share in zip(masses.basins, shares, strict=True):
        points = basin.points.reshape(-1, basin.points.shape[-1])
        step = max(math.floor(len(points) / max(wanted * share, _FEW_FULL_DRAWS)), 1)
        occupied = count(points[::step])
        if step > 1 and share == shares.max() and _too_few_full(occupied, latent.classes):
            occupied = count(points)
        marks = np.eye(latent.classes)[occupied - 1]
        by_basin.append(marks.mean(axis=0))
        errors_by_basin.append(monte_carlo_error(marks))
        resolutions.append(share / len(occupied))

    probabilities = np.minimum(shares @ np.array(by_basin), 1)  # rounding may pass it
    variances = shares**2 @ np.square(errors_by_basin)
    # The masses of the basins are in doubt too, and nothing was counted in unexplored peaks.
    variances += (shares * masses.errors) ** 2 @ (np.array(by_basin) - probabilities) ** 2
    variances += (1 - masses.shares.sum()) ** 2 * probabilities * (1 - probabilities)
    return Occupancy(
        tuple(probabilities.tolist()), tuple(np.sqrt(variances).tolist()), float(max(resolutions))
    )


def _too_few_full(occupied: Ints, classes: int) -> bool:
    return bool((occupied == classes).sum() < _FEW_FULL_DRAWS)


def _may_have_empty_class(values: Values, patterns: Patterns, on_weights: Floats) -> Bools:
    """Mark the draws in which some class is light enough to be empty, so that they need counting.

    Given that a class is empty, its weight is Beta(its concentration, N + those of the others).
    With covariates that does not hold, and every draw is marked.
    """
    if patterns.design.shape[1]:
        return np.ones(len(values["weights"]), bool)
    others = patterns.n_rows + on_weights.sum() - on_weights
    heaviest_if_empty = betaincinv(on_weights, others, 1 - _MISSED_SHARE)
    return (values["weights"] < heaviest_if_empty).any(axis=1)
