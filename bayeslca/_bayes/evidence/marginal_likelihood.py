"""The evidence, or marginal likelihood, of one model, by the method asked for.

It is the probability of the rows as a sequence: it has no multinomial coefficient, every
normalising constant of the prior, and all G! labellings. The estimators are imported only when
they are used, since a search by BIC needs none of them.
"""

import math
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from bayeslca._base.arrays import Floats
from bayeslca._base.errors import InputError
from bayeslca._base.notices import code_of
from bayeslca._base.seeds import derive_seed
from bayeslca._bayes.evidence.estimate import Anatomy, Estimate, Occupancy, product_of, with_anatomy
from bayeslca._bayes.settings import MOST_PARAMETERS, EvidenceSettings
from bayeslca._data.coding.canonical import canonical
from bayeslca._data.coding.patterns import Patterns, Variables
from bayeslca._fitting.mixture.by_group import parts_of
from bayeslca._models.kinds import Kinds
from bayeslca._models.problems import (
    JointProblem,
    LatentClassProblem,
    Mixture,
    Problem,
    RegressionProblem,
)

if TYPE_CHECKING:
    from bayeslca._bayes.density import Density
    from bayeslca._bayes.evidence.multimodal import Masses
    from bayeslca._bayes.sampling.peaks import Peaks


def latent_class_evidence(patterns: Patterns, classes: int, settings: EvidenceSettings) -> Estimate:
    """Return the evidence of the latent class model of all the variables."""
    from bayeslca._bayes.evidence import conjugate, smc

    if patterns.structure.asked:
        return _of_free_groups(patterns, classes, settings)
    patterns, _ = canonical(patterns)  # so that no label changes a random draw
    if classes == 1 and not patterns.structure.pairs:
        return conjugate.one_class(patterns, settings.prior)
    if settings.method == "exact":
        estimate, occupancy = conjugate.exact_sum(patterns, classes, settings.prior)
    elif settings.method == "smc":
        estimate, occupancy = smc.sequential_monte_carlo(patterns, classes, settings)
    else:
        _check_size(patterns, classes)
        problem = LatentClassProblem(patterns, classes, settings.prior)
        return _bridge_mixture(problem, patterns, None, settings)

    from bayeslca._bayes.sampling.peaks import Peaks

    problem = LatentClassProblem(patterns, classes, settings.prior)
    summit = None
    if len(problem.spreads) <= MOST_PARAMETERS:
        summit = Peaks(problem, patterns, settings.seed).summit
    return with_anatomy(estimate, _anatomy(problem, summit, occupancy))


def _of_free_groups(patterns: Patterns, classes: int, settings: EvidenceSettings) -> Estimate:
    """The groups of the free model are independent, so their log evidences add up."""
    estimates = [
        latent_class_evidence(part, classes, replace(settings, seed=derive_seed(settings.seed, k)))
        for k, part in enumerate(parts_of(patterns))
    ]
    return product_of(*estimates)


def regression_evidence(patterns: Patterns, settings: EvidenceSettings) -> Estimate:
    """Return the evidence of the first variable given the others."""
    if len(patterns.sizes) == 1:  # with no predictors, it is the model of one class
        return latent_class_evidence(patterns, 1, settings)

    from bayeslca._bayes.density import density_of
    from bayeslca._bayes.laplace import climb, laplace

    problem = RegressionProblem(patterns, settings.prior)
    density = density_of(problem, "compiled")
    mode = climb(density, problem.start())
    estimate = None if settings.on_pymc else _by_importance_sampling(density, mode, settings)
    if estimate is None:
        estimate = _bridge(problem, None, settings).estimate
    return with_anatomy(estimate, Anatomy(laplace(density, mode)))


def _by_importance_sampling(
    density: "Density", mode: Floats, settings: EvidenceSettings
) -> Estimate | None:
    from bayeslca._bayes.evidence.importance_sampling import importance_sampling
    from bayeslca._bayes.laplace import covariance_at

    rng = np.random.default_rng(derive_seed(settings.seed, "importance sampling"))
    return importance_sampling(density, mode, covariance_at(density, mode), settings.precision, rng)


def joint_evidence(
    patterns: Patterns, predictors: Variables, classes: int, settings: EvidenceSettings
) -> Estimate:
    """Return the evidence of all M2, which explains the last variable, by a bridge.

    It is needed where a predictor has missing values, so that M2 does not factorise.
    """
    _check_size(patterns, classes)
    patterns, _ = canonical(patterns)
    problem = JointProblem(patterns, predictors, classes, settings.prior)
    return _bridge_mixture(problem, patterns, predictors, settings)


def _check_size(patterns: Patterns, classes: int) -> None:
    if (size := Kinds(patterns).n_parameters(classes)) > MOST_PARAMETERS:
        raise InputError(
            f"Bridge sampling takes models of up to {MOST_PARAMETERS:,} parameters, and {classes} "
            f"classes need {size:,}. Use fewer variables or classes, or the smc method."
        )


def _bridge_mixture(
    problem: Mixture, patterns: Patterns, predictors: Variables | None, settings: EvidenceSettings
) -> Estimate:
    """Return the evidence of latent classes, or with ``predictors`` of all M2, with its anatomy."""
    from bayeslca._bayes.evidence.occupancy import occupancy_of
    from bayeslca._bayes.sampling.peaks import Peaks

    peaks = Peaks(problem, patterns, settings.seed)
    masses = _bridge(problem, peaks, settings)
    rng = np.random.default_rng(derive_seed(settings.seed, "occupancy"))
    occupancy = occupancy_of(masses, problem, patterns, predictors, settings.precision, rng)
    return with_anatomy(masses.estimate, _anatomy(problem, peaks.summit, occupancy))


def _bridge(problem: Problem, peaks: "Peaks | None", settings: EvidenceSettings) -> "Masses":
    from bayeslca._bayes.evidence.multimodal import TOO_MANY_MODES, MultimodalBridge
    from bayeslca._bayes.sampling.samplers import samplers_for

    for sampler_type in samplers_for(problem, settings):
        masses = MultimodalBridge(problem, peaks, settings, sampler_type).masses()
        if all(code_of(notice) == TOO_MANY_MODES for notice in masses.estimate.notices):
            break  # it is reliable, or no other sampler would do better
    return masses


def _anatomy(problem: Mixture, summit: Floats | None, occupancy: Occupancy) -> Anatomy:
    """Return the anatomy of a mixture. One that is too large for a Hessian has no ``summit``."""
    laplace = math.nan if summit is None else _laplace(problem, summit)
    return Anatomy(laplace, problem.exchangeability.log_copies, (occupancy,))


def _laplace(problem: Problem, start: Floats) -> float:
    from bayeslca._bayes.density import density_of
    from bayeslca._bayes.laplace import climb, laplace

    density = density_of(problem, "compiled")
    return laplace(density, climb(density, start))
