"""The evidence of one model, by the method asked for."""

from dataclasses import replace

import numpy as np

from bayeslca._base.errors import InputError
from bayeslca._base.seeds import derive_seed
from bayeslca._bayes.estimate import Estimate
from bayeslca._bayes.settings import EvidenceSettings, NutsSettings
from bayeslca._data.coding.canonical import canonical
from bayeslca._data.coding.patterns import Patterns, Variables
from bayeslca._models.kinds import Kinds
from bayeslca._models.problems import JointProblem, LatentClassProblem, Problem, RegressionProblem

MOST_PARAMETERS = 1500  # the proposal has a full covariance matrix
_MOST_CHAINS = 32
_MOST_DIVERGING = 0.01


def latent_class_evidence(patterns: Patterns, classes: int, settings: EvidenceSettings) -> Estimate:
    """Of the rows as a sequence, with all G! labellings included."""
    from bayeslca._bayes import conjugate

    patterns = canonical(patterns)[0]
    if classes == 1:
        return conjugate.one_class(patterns, settings.prior)
    if settings.method == "exact":
        return conjugate.exact_sum(patterns, classes, settings.prior)
    if settings.method == "smc":
        return conjugate.sequential_monte_carlo(patterns, classes, settings.prior, settings.seed)
    _check_size(patterns, classes)
    return _bridge(LatentClassProblem(patterns, classes, settings.prior), patterns, settings)


def regression_evidence(patterns: Patterns, settings: EvidenceSettings) -> Estimate:
    """Of the first variable given the others. With predictors, only the bridge applies."""
    if len(patterns.sizes) == 1:
        return latent_class_evidence(patterns, 1, settings)
    return _bridge(RegressionProblem(patterns, settings.prior), patterns, settings)


def joint_evidence(
    patterns: Patterns, predictors: Variables, classes: int, settings: EvidenceSettings
) -> Estimate:
    """Of M2 with gaps, which explains the last variable. Only the bridge applies."""
    _check_size(patterns, classes)
    patterns = canonical(patterns)[0]
    return _bridge(JointProblem(patterns, predictors, classes, settings.prior), patterns, settings)


def _check_size(patterns: Patterns, classes: int) -> None:
    if (size := Kinds(patterns).n_parameters(classes)) > MOST_PARAMETERS:
        raise InputError(
            f"Bridge sampling takes models of up to {MOST_PARAMETERS:,} parameters, and {classes} "
            f"classes need {size:,}. Use fewer variables or classes, or the smc method."
        )


def _bridge(problem: Problem, patterns: Patterns, settings: EvidenceSettings) -> Estimate:
    """Add chains until the estimate is precise and passes its checks, or the budget is spent."""
    from bayeslca._bayes.bridge import Symmetry, Target, bridge
    from bayeslca._bayes.density import density_of
    from bayeslca._bayes.nuts import run_nuts, starting_points

    density, symmetry = density_of(problem, settings.engine), None
    if problem.label_axes:
        symmetry = Symmetry(problem.label_axes, problem.constrain, problem.unconstrain)
    target = Target(lambda point: density(point)[0], symmetry)
    starts = starting_points(problem, patterns, settings.seed)
    sampler = "nutpie" if settings.engine == "pymc" else "compiled"
    nuts = NutsSettings(
        draws=2000, tune=500, target_accept=0.9, sampler=sampler, seed=settings.seed
    )
    rng = np.random.default_rng(derive_seed(settings.seed, "bridge"))

    chains = run_nuts(problem, starts, nuts)
    if chains.diverging.mean() > _MOST_DIVERGING / 4:
        nuts = replace(nuts, tune=1000, target_accept=0.97)
        chains = run_nuts(problem, starts, nuts)
    while True:
        estimate, count = bridge(target, chains.points, rng), len(chains.points)
        if (estimate.reliable and estimate.error <= settings.precision) or count >= _MOST_CHAINS:
            break
        wanted = max(count * 1.2 * (estimate.error / settings.precision) ** 2, 2 * count)
        more = int(min(wanted, _MOST_CHAINS)) - count
        seed = derive_seed(settings.seed, count)
        chains |= run_nuts(problem, starts, replace(nuts, chains=more, seed=seed))

    if (share := chains.diverging.mean()) > _MOST_DIVERGING:
        doubt = f"{share:.0%} of the NUTS draws diverged, so the evidence may be biased."
        return replace(estimate, notices=(*estimate.notices, doubt))
    return estimate
