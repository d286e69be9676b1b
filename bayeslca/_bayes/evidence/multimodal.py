"""Bridge sampling of a posterior whose modes the chains do not cross between. The method is ours.

The evidence is the integral of likelihood times prior, which is here called *mass*. It is a sum:

- Each *basin* (see ``basins.py``) that chains have explored is bridged on its own.
- Each other local maximum, or *peak*, keeps the mass that Laplace's approximation gives it,
  corrected by how far that approximation was off in the basins.

Peaks that were never found add nothing to the sum, but they add to its error. Chains are added
where the error is largest, until it is small enough or the budget is spent.

The constants are heuristics unless a derivation is given. ``python -m benchmarks.reliability``
holds the estimates, and their errors, against exact sums.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from bayeslca._base.arrays import Bools, Floats, Ints
from bayeslca._base.notices import Coded
from bayeslca._base.seeds import derive_seed
from bayeslca._bayes.evidence.basins import SLIGHT, Basin, Chain, partition
from bayeslca._bayes.evidence.bridge import Symmetry, Target, bridge
from bayeslca._bayes.evidence.estimate import Estimate
from bayeslca._bayes.sampling.diagnostics import on_divergences
from bayeslca._bayes.sampling.peaks import Peaks
from bayeslca._bayes.sampling.samplers import Sample, SamplerType
from bayeslca._bayes.settings import EvidenceSettings
from bayeslca._models.problems import Problem, RegressionProblem

TOO_MANY_MODES = "too-many-modes"  # the code of that notice

# The budget. A visit is a short run from a peak that no chain has explored.
_MOST_DRAWS = 64_000  # of full chains
_VISITS_BEFORE_BRIDGING = 6
_MOST_VISITS = 24
_MOST_UNSEEN = 0.01  # the share of the mass in peaks not yet found, above which more are sought
_LEAST_HITS = 5  # a peak that is found so often on average is missed with probability exp(-5) < 1%
_SPARE_DRAWS = 1.2  # the factor by which more are drawn than the error calls for
_MOST_GROWTH = 3  # the most that one extension multiplies the draws of a basin by

# A basin whose bridge failed its checks spoils the estimate if it is major. Otherwise it only
# gets a wide error in its log mass.
_MAJOR_SHARE = 0.1
_ERROR_IF_UNSOUND = 0.3
_LARGE_ERROR = 0.06  # an error above this, and above twice the precision, is itself uncertain
_MOST_BRIDGE_NOTICES = 2

# The relative error of the mass of unexplored peaks; see `_error_of_correction`.
_LEAST_BASINS = 4  # from which the spread of Laplace's errors is estimated
_LEAST_RELATIVE_ERROR = 0.03
_SAFETY_FACTOR = 1.5  # since the spread comes from few basins, and from the largest


@dataclass(frozen=True, eq=False)
class Masses:
    """The evidence, and the basins, largest first, with the share and the error of each."""

    estimate: Estimate
    basins: list[Basin]
    shares: Floats  # they fall short of 1 by the peaks that were not explored
    errors: Floats  # of the log mass


class _Sum(NamedTuple):
    """The evidence as the chains so far give it. The arrays run over the basins."""

    log_evidence: float
    bridged: list[Estimate]
    shares: Floats
    errors: Floats  # of the log mass
    failed: Bools  # major, and unsound
    unexplored_error: float  # what the unexplored peaks add to the error of the log evidence

    @property
    def contributions(self) -> Floats:
        """What each basin adds to the error of the log evidence, by the delta method."""
        return self.shares * self.errors


class MultimodalBridge:
    """Runs chains until the sum of the masses is precise, or the budget is spent."""

    def __init__(
        self,
        problem: Problem,
        peaks: Peaks | None,
        settings: EvidenceSettings,
        sampler_type: SamplerType,
    ) -> None:
        """Run the first chains. A regression has a single mode, and so needs no ``peaks``."""
        self._problem, self._peaks, self._settings = problem, peaks, settings
        if peaks is None:
            assert isinstance(problem, RegressionProblem)
            self._first_peak, start = 0, problem.start()
        else:
            self._first_peak = int(peaks.log_masses.argmax())
            start = peaks.points[self._first_peak]
        self._sampler = sampler_type(problem, len(start), settings)
        self._rng = np.random.default_rng(derive_seed(settings.seed, "bridge"))
        self._chains: list[Chain] = []
        self._diverging: list[Bools] = []
        self._bridged: dict[Hashable, Estimate] = {}
        self._keep(self._sampler.begin(start), self._first_peak)
        self._chains_left = _MOST_DRAWS // self._sampler.draws - len(self._chains)
        self._visits = 0

    def log_evidence(self) -> Estimate:
        """Return the log of the summed masses, with its error and any reasons to doubt it."""
        return self.masses().estimate

    def masses(self) -> Masses:
        """Return the evidence, and how it divides among the basins."""
        while True:  # each pass uses up a visit or some chains
            basins, unexplored = self.explore()
            total = self._add_up(basins, unexplored)
            if not self._improve(total, basins, unexplored):
                break

        error_of_the_rest = math.hypot(
            total.unexplored_error, self._unseen_share(basins), self._unlisted_share()
        )
        error = math.hypot(*total.contributions, error_of_the_rest)
        notices = self._doubts(total, error, error_of_the_rest)
        estimate = Estimate(total.log_evidence, error, "bridge", tuple(notices))
        order = np.argsort(-total.shares, kind="stable")
        basins = [basins[k] for k in order]
        return Masses(estimate, basins, total.shares[order], total.errors[order])

    def explore(self) -> tuple[list[Basin], Floats]:
        """Seek and visit peaks. Return the basins, and Laplace's share of each peak in none."""
        peaks = self._peaks
        while True:  # each pass uses up a round of random starts, or a visit
            laplace_shares = peaks.shares if peaks else np.ones(1)
            basins, unexplored = partition(self._chains, laplace_shares, self._sampler.draws)
            may_seek = peaks is not None and not peaks.exhausted
            if may_seek and self._unseen_share(basins) > _MOST_UNSEEN:
                self._seek_peaks()
            elif unexplored.max() > SLIGHT and self._visits < _VISITS_BEFORE_BRIDGING:
                self._visit(int(unexplored.argmax()))
            elif may_seek and self._large_peak_is_seldom_found(basins):
                self._seek_peaks()
            else:
                return basins, unexplored

    def inside(self, basin: Basin, points: Floats) -> Bools:
        """Mark the points that lie in the cells of a basin."""
        if self._peaks is None or len(basin.cells) == len(self._peaks.hits):
            return np.ones(len(points), bool)
        return np.isin(self._peaks.cells_of(points), basin.cells)

    def _add_up(self, basins: list[Basin], unexplored: Floats) -> _Sum:
        bridged = [self._bridge(basin) for basin in basins]
        log_masses = np.array([each.log_evidence for each in bridged])
        log_rest, relative_error = self._unexplored_mass(basins, log_masses, unexplored)
        log_evidence = float(np.logaddexp.reduce([*log_masses, log_rest]))
        shares = np.exp(log_masses - log_evidence)

        errors = np.array([each.error for each in bridged])
        unsound = np.array([not each.reliable for each in bridged])
        # An unsound bridge may be far too low, so it alone cannot show that its basin is minor.
        major = np.maximum(shares, self._laplace_shares(basins)) > _MAJOR_SHARE
        errors = np.where(unsound & ~major, np.maximum(errors, _ERROR_IF_UNSOUND), errors)
        unexplored_error = relative_error * math.exp(log_rest - log_evidence)
        return _Sum(log_evidence, bridged, shares, errors, unsound & major, unexplored_error)

    def _improve(self, total: _Sum, basins: list[Basin], unexplored: Floats) -> bool:
        """Run more chains where the error is largest. Return False if none are needed, or left."""
        precision, failed = self._settings.precision, total.failed.any()
        bridge_error = math.hypot(*total.contributions)
        if math.hypot(*total.contributions, total.unexplored_error) <= precision and not failed:
            return False
        if total.unexplored_error > bridge_error and self._visits < _MOST_VISITS:
            self._visit(int(unexplored.argmax()))
            return True
        if self._chains_left > 0 and (failed or bridge_error > precision / 2):
            worst = int(np.where(total.failed, np.inf, total.contributions).argmax())
            self._extend(basins[worst], bridge_error / precision)
            return True
        return False

    def _bridge(self, basin: Basin) -> Estimate:
        """Return the log mass of one basin, which is estimated again only if it has changed."""
        key = basin.cells.tobytes(), basin.points.shape
        if key not in self._bridged:
            problem, symmetries = self._problem, []
            if not isinstance(problem, RegressionProblem):
                axes, alike = problem.label_axes, problem.exchangeability
                symmetries.append(Symmetry(axes, problem.constrain, problem.unconstrain, alike))
            target = Target(self._sampler.logp, symmetries, partial(self.inside, basin))
            self._bridged[key] = bridge(target, basin.points, self._rng)
        return self._bridged[key]

    def _unexplored_mass(
        self, basins: list[Basin], log_masses: Floats, unexplored: Floats
    ) -> tuple[float, float]:
        """Return the log mass of the peaks that are in no basin, and its relative error."""
        if not unexplored.any():
            return -math.inf, 0.0
        log_corrections = log_masses - np.log(self._laplace_shares(basins))
        log_mass = math.log(unexplored.sum()) + float(log_corrections.mean())
        return log_mass, _error_of_correction(log_corrections, unexplored / unexplored.sum())

    def _laplace_shares(self, basins: list[Basin]) -> Floats:
        """Return the share of the mass that Laplace's approximation gives to each basin."""
        shares = self._peaks.shares if self._peaks else np.ones(1)
        return np.array([shares[basin.cells].sum() for basin in basins])

    def _unseen_share(self, basins: list[Basin]) -> float:
        """Estimate the share of the mass in peaks that no random start has found.

        As in the Good-Turing estimate, what was found just once stands for what was never found.
        """
        if self._peaks is None or len(self._peaks.hits) == 1:
            return 0.0
        return float(self._peaks.shares[_pooled_hits(self._peaks, basins) == 1].sum())

    def _large_peak_is_seldom_found(self, basins: list[Basin]) -> bool:
        """Whether so few starts found some large peak that another like it may have been missed."""
        assert self._peaks
        if len(self._peaks.hits) == 1:
            return False
        seldom = _pooled_hits(self._peaks, basins) < _LEAST_HITS
        return bool((self._peaks.shares[seldom] > _MOST_UNSEEN).any())

    def _unlisted_share(self) -> float:
        """Return the share of the mass that labellings too many to try may have."""
        return self._peaks.unlisted_share if self._peaks else 0.0

    def _seek_peaks(self) -> None:
        assert self._peaks
        self._peaks.explore()
        # New peaks cut new cells.
        self._chains = [c._replace(cells=self._cells_of(c.points)) for c in self._chains]
        self._bridged = {}

    def _visit(self, peak: int) -> None:
        assert self._peaks
        self._visits += 1
        self._keep(self._sampler.visit(self._peaks.points[peak], self._next_seed()), peak)

    def _extend(self, basin: Basin, error_ratio: float) -> None:
        """Add chains in a basin whose error is ``error_ratio`` times too large; at least double."""
        draws = basin.points.reshape(-1, basin.points.shape[-1])
        # An error falls with the square root of the number of draws. A large one often falls
        # faster, since more draws also fit a better proposal, so the growth goes in stages.
        growth = min(_SPARE_DRAWS * error_ratio**2, _MOST_GROWTH)
        wanted = len(draws) / self._sampler.draws * max(growth - 1, 1)
        starts = self._rng.choice(draws, min(math.ceil(wanted), self._chains_left))
        sample = self._sampler.extend(starts, self._next_seed())
        self._chains_left -= len(sample.points)
        self._keep(sample, self._first_peak)

    def _next_seed(self) -> int:
        return derive_seed(self._settings.seed, len(self._chains))

    def _keep(self, sample: Sample, origin: int) -> None:
        self._chains += [Chain(points, self._cells_of(points), origin) for points in sample.points]
        self._diverging.append(sample.diverging.ravel())

    def _cells_of(self, points: Floats) -> Ints:
        return self._peaks.cells_of(points) if self._peaks else np.zeros(len(points), int)

    def _doubts(self, total: _Sum, error: float, error_of_the_rest: float) -> list[Coded]:
        doubts = [n for k in np.flatnonzero(total.failed) for n in total.bridged[k].notices]
        doubts = doubts[:_MOST_BRIDGE_NOTICES]
        doubts += on_divergences(float(np.concatenate(self._diverging).mean()))
        if error <= max(2 * self._settings.precision, _LARGE_ERROR):
            return doubts
        effect = f"so the error ({error:.2f}) is large, and itself uncertain."
        if error_of_the_rest > error / 2:
            text = f"The posterior has more modes than could be explored, {effect}"
            return [*doubts, Coded(TOO_MANY_MODES, text)]
        return [*doubts, Coded("error-large", f"The chains reached their limit, {effect}")]


def _pooled_hits(peaks: Peaks, basins: list[Basin]) -> Ints:
    """Return how many starts found each peak, if the peaks of one basin count as one."""
    hits = np.array(peaks.hits)
    for basin in basins:
        hits[basin.cells] = hits[basin.cells].sum()
    return hits


def _error_of_correction(log_corrections: Floats, unexplored_shares: Floats) -> float:
    """Return the relative error of Laplace's mass of some peaks, after the mean correction.

    Take the log of (true mass / Laplace's mass) to be normal from peak to peak, with the spread
    that the basins show. With too few basins to show one, the error is as large as the mass.
    """
    basins = len(log_corrections)
    if basins < _LEAST_BASINS:
        return 1.0
    spread = log_corrections.std(ddof=1)
    # The mean of a lognormal exceeds the exponential of its mean log by about this share.
    bias = spread**2 / 2
    # The mean correction is estimated from the basins, and each peak also deviates from it.
    variance_factor = 1 / basins + unexplored_shares @ unexplored_shares
    return _LEAST_RELATIVE_ERROR + bias + _SAFETY_FACTOR * spread * math.sqrt(variance_factor)
