"""The two samplers that bridge sampling draws with: NUTS for any model, or Gibbs sweeps.

The Gibbs sampler is the usual data augmentation of a mixture: draw the class of every row, and
then the Dirichlet posteriors that those classes give. It needs no gradient, so it is several times
quicker, but it serves only conjugate models.

The lengths of chains are heuristics. They affect the time, and the error is measured afterwards.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple, Protocol, TypeAlias

import numpy as np

from bayeslca._base.arrays import TINY, Bools, Floats
from bayeslca._base.threads import stop_flag
from bayeslca._bayes.density import density_of, prior_constant
from bayeslca._bayes.sampling.diagnostics import MOST_DIVERGING
from bayeslca._bayes.settings import EvidenceSettings, NutsSettings
from bayeslca._kernels.mixture import blocks
from bayeslca._kernels.sampling import gibbs
from bayeslca._kernels.support.lanes import WIDTH
from bayeslca._models.problems import LatentClassProblem, Problem

_COARSE = 0.05  # a precision for which short chains will usually do
_LONG_CHAIN = 2000
_SHORT_CHAIN = 500
_LEAST_TUNING = 250
_TARGET_ACCEPT = 0.9
_CAREFUL_TARGET_ACCEPT = 0.97  # after divergences

_LEAST_CONCENTRATION = 0.1  # below this, a Dirichlet draw may underflow
# A sweep takes the rows singly, and NUTS takes each distinct pattern once.
_FEW_ROWS = 5000
_MOST_ROWS_A_PATTERN = 10
_MOST_AUTOCORRELATION = 0.3  # of kept draws, above which they are thinned further
_MOST_THINNING = 128
_PILOT_DRAWS = 48
_PILOT_BURN_IN = 8
_BURN_IN = 16  # kept draws


class Sample(NamedTuple):
    """The draws of some chains."""

    points: Floats  # (chains, draws, parameters)
    diverging: Bools  # (chains, draws)


class Sampler(Protocol):
    """What a bridge asks of a sampler."""

    draws: int  # of a full chain

    def logp(self, points: Floats) -> Floats:
        """Return the log posterior of many points."""

    def begin(self, start: Floats) -> Sample:
        """Tune the sampler, and run the first full chains."""

    def visit(self, start: Floats, seed: int) -> Sample:
        """Run a few short chains from one point."""

    def extend(self, starts: Floats, seed: int) -> Sample:
        """Run a full chain from each start, or more than one."""


# It is made from a problem, the number of its parameters, and the settings.
SamplerType: TypeAlias = Callable[[Any, int, EvidenceSettings], Sampler]


def samplers_for(problem: Problem, settings: EvidenceSettings) -> list[SamplerType]:
    """Return the samplers to try in turn, until the estimate is reliable."""
    if not settings.on_pymc and isinstance(problem, LatentClassProblem) and _suits_gibbs(problem):
        return [GibbsSampler, NutsSampler]
    return [NutsSampler]


def _suits_gibbs(problem: LatentClassProblem) -> bool:
    patterns = problem.items.patterns
    few_rows = patterns.n_rows <= max(_FEW_ROWS, _MOST_ROWS_A_PATTERN * len(patterns.counts))
    no_underflow = problem.prior.least_concentration >= _LEAST_CONCENTRATION
    return problem.items.kinds.conjugate and few_rows and no_underflow


def _chain_length(dimension: int, precision: float) -> int:
    """Return the draws of a NUTS chain. The proposal needs about ten for each parameter."""
    if precision < _COARSE:
        return _LONG_CHAIN
    return min(max(_SHORT_CHAIN, 10 * dimension), _LONG_CHAIN)


class NutsSampler:
    """Four chains of the No-U-Turn Sampler at a time."""

    def __init__(self, problem: Problem, dimension: int, settings: EvidenceSettings) -> None:
        self.draws = _chain_length(dimension, settings.precision)
        self._problem = problem
        self._density = density_of(problem, "pymc" if settings.on_pymc else "compiled")
        self._nuts = NutsSettings(
            draws=self.draws,
            tune=max(self.draws // 4, _LEAST_TUNING),
            chains=4,
            target_accept=_TARGET_ACCEPT,
            sampler="nutpie" if settings.on_pymc else "compiled",
            seed=settings.seed,
        )

    def logp(self, points: Floats) -> Floats:
        return np.array([self._density(x)[0] for x in np.ascontiguousarray(points)], float)

    def begin(self, start: Floats) -> Sample:
        """Run the first chains, and again with smaller steps if they come near diverging often."""
        sample = self._run(start[None])
        if sample.diverging.mean() <= MOST_DIVERGING / 4:
            return sample
        longer = 2 * self._nuts.tune
        self._nuts = replace(self._nuts, tune=longer, target_accept=_CAREFUL_TARGET_ACCEPT)
        return self._run(start[None])

    def visit(self, start: Floats, seed: int) -> Sample:
        draws = min(max(_SHORT_CHAIN, 8 * len(start)), self.draws)
        tune = max(self._nuts.tune // 2, _LEAST_TUNING)
        return self._run(start[None], seed=seed, chains=2, tune=tune, draws=draws)

    def extend(self, starts: Floats, seed: int) -> Sample:
        return self._run(starts, seed=seed, chains=len(starts))

    def _run(self, starts: Floats, **changes: Any) -> Sample:
        from bayeslca._bayes.sampling.nuts import run_nuts

        chains = run_nuts(self._problem, starts, replace(self._nuts, **changes))
        return Sample(chains.points, chains.diverging)


class GibbsSampler:
    """Gibbs sweeps, which the kernel runs for ``WIDTH`` chains at a time.

    The kernel holds a draw as a (classes, 1 + answers) *table*: the weight of each class, and then
    its probability of every answer. Its chains are shorter than those of NUTS, since it has twice
    as many and thins them.
    """

    def __init__(
        self, problem: LatentClassProblem, dimension: int, settings: EvidenceSettings
    ) -> None:
        self.draws = _chain_length(dimension, settings.precision) // 3
        self._problem, self._seed = problem, settings.seed
        self._thinning = 2
        data = problem.items.patterns
        one_stratum, variables = np.zeros(len(data.counts), np.int64), np.arange(len(data.sizes))
        codes = np.ascontiguousarray(data.codes)
        self._layout = blocks.lay_out(
            codes, data.counts, data.sizes, data.design, one_stratum, variables
        )
        self._concentrations = problem.concentrations(data).side_by_side()
        self._log_constant = prior_constant(problem)

    def logp(self, points: Floats) -> Floats:
        tables = self._tables(points)
        return gibbs.log_posteriors(self._layout, tables, self._concentrations) + self._log_constant

    def begin(self, start: Floats) -> Sample:
        """Double the thinning until pilot runs mix well, and then run the first chains."""
        rng = np.random.default_rng(self._seed)
        tables = self._tables(start[None].repeat(WIDTH, axis=0))
        while self._thinning < _MOST_THINNING:
            pilot = self._sweeps(tables, _PILOT_DRAWS, rng)
            tables = pilot[:, -1].copy()
            if _mixes_well(pilot[:, _PILOT_BURN_IN:]):
                break
            self._thinning *= 2
        return self._sample(tables, self.draws, rng, burn_in=0)  # the pilots were the burn-in

    def visit(self, start: Floats, seed: int) -> Sample:
        draws = min(max(_SHORT_CHAIN // 4, 2 * len(start)), self.draws)
        tables = self._tables(start[None].repeat(WIDTH, axis=0))
        return self._sample(tables, draws, np.random.default_rng(seed))

    def extend(self, starts: Floats, seed: int) -> Sample:
        chains = math.ceil(len(starts) / WIDTH) * WIDTH  # spare chains take the starts again
        tables = self._tables(starts[np.arange(chains) % len(starts)])
        return self._sample(tables, self.draws, np.random.default_rng(seed))

    def _sample(
        self, starts: Floats, draws: int, rng: np.random.Generator, burn_in: int = _BURN_IN
    ) -> Sample:
        points = []
        for some in np.split(starts, len(starts) // WIDTH):
            chains = self._sweeps(some, burn_in + draws, rng)
            points += [self._points(tables[burn_in:]) for tables in chains]
        return Sample(np.array(points), np.zeros((len(starts), draws), bool))

    def _sweeps(self, starts: Floats, draws: int, rng: np.random.Generator) -> Floats:
        """Return (WIDTH, draws) tables, from one start for each chain."""
        state = rng.integers(-(2**63), 2**63, (4, WIDTH))  # of the kernel's random numbers
        return gibbs.sweeps(
            self._layout, starts, self._concentrations, draws, self._thinning, state, stop_flag()
        )

    def _points(self, tables: Floats) -> Floats:
        """Return the points that the kernel holds as these tables."""
        values = {
            "weights": tables[..., 0],
            "slopes": tables[..., :0],  # there are no covariates
            "probabilities": tables.take(1 + np.argsort(self._problem.items.cells), axis=-1),
        }
        return self._problem.unconstrain(values)

    def _tables(self, points: Floats) -> Floats:
        """Return points as the kernel holds them."""
        values = self._problem.constrain(points)
        probabilities = values["probabilities"].take(self._problem.items.cells, axis=-1)
        tables = np.concatenate([values["weights"][..., None], probabilities], axis=-1)
        return np.ascontiguousarray(np.maximum(tables, TINY, out=tables))


def _mixes_well(tables: Floats) -> bool:
    """Whether every parameter of (chains, draws) tables has a low autocorrelation.

    Each parameter is sorted across the classes, so that label switching does not pass for mixing.
    A series with autocorrelation r has a mean squared step of 2 (1 - r) times its variance.
    """
    ranked = np.sort(tables, axis=2)
    squared_steps = (np.diff(ranked, axis=1) ** 2).mean(axis=(0, 1))
    variances = ranked.var(axis=1).mean(axis=0)
    return bool((squared_steps >= 2 * (1 - _MOST_AUTOCORRELATION) * variances).all())
