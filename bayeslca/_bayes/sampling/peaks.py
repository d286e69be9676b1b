"""The local maxima, or *peaks*, of a mixture's posterior, each with Laplace's guess at its mass.

Samplers work in log odds, so the peaks are those of the density on that scale, which always lie
inside the space. EM finds them from many random starts. Laplace's approximation then takes each
for a normal: its mass is its height times the volume that its curvature gives.

Peaks are compared by their *profiles*: for each class, the square roots of the joint probabilities
of that class and each answer. On that scale every entry has a sampling variance of about 1 / 4N.

If some classes cannot be exchanged, each labelling of a peak leads to a peak with a mass of its
own. Random starts find the labelling that the prior favours, and the others are then climbed from
it.
"""

import math
from dataclasses import replace

import numpy as np

from bayeslca._base.arrays import TINY, Floats, Ints, Values
from bayeslca._base.seeds import derive_seed
from bayeslca._bayes.density import density_of
from bayeslca._bayes.laplace import climb, log_volume
from bayeslca._bayes.settings import MOST_PARAMETERS
from bayeslca._data.coding.patterns import Patterns
from bayeslca._fitting.engines.compiled import CompiledEngine
from bayeslca._fitting.mixture.labellings import likeliest_labellings
from bayeslca._fitting.mixture.mode import softmax
from bayeslca._fitting.mixture.multistart import soften
from bayeslca._fitting.settings import FitSettings
from bayeslca._models.exchangeability import Exchangeability
from bayeslca._models.problems import JointProblem, LatentClassProblem

# The effort is heuristic; `python -m benchmarks.reliability` checks the evidence that it gives.
_FIRST_STARTS = 96  # each later round has twice the starts of the last
_MOST_ROUNDS = 6
_GENERATIONS = 2  # of altered copies, in each round
_DEPTH = 14.0  # in log density: lower peaks are ignored
_MOST_PEAKS = 3000
_MOST_CYCLES = 300  # of EM
_TOLERANCE = 1e-5  # on the gain of a cycle
_MOST_POLISHING_STEPS = 200

_MOST_LABELLINGS = 120  # of one peak
_MOST_RELABELLED_STARTS = 3000  # in one round

_MOST_GRADIENTS = 100_000  # for the curvatures of one batch of new peaks
_BATCH_NUMBERS = 2**18  # few enough to stay in cache
_LEAST_BATCH = 16  # profiles


class Peaks:
    """The peaks found so far. They keep their numbers as more are found.

    All the orders of a peak's exchangeable classes count as that one peak.

    Attributes
    ----------
    points, log_masses
        Where each peak is, and Laplace's approximation to the log of its mass.
    hits
        How many starts ended at each, or at another of its labellings. An altered copy that falls
        back to its own peak is not counted, since it does not show that the peak is easy to find.
    """

    def __init__(
        self, problem: LatentClassProblem | JointProblem, patterns: Patterns, seed: int
    ) -> None:
        """Search one round. Of classes times a regression (M2), only the classes are searched."""
        self._problem = problem
        self._rng = np.random.default_rng(derive_seed(seed, "peaks"))
        latent = problem.latent if isinstance(problem, JointProblem) else problem
        self._variables = tuple(range(len(latent.recodings)))
        patterns = patterns.take(self._variables)
        self._mixture = LatentClassProblem(patterns, latent.classes, latent.prior)
        self._density = density_of(self._mixture, "compiled")
        self._alike = self._mixture.exchangeability
        prior = latent.prior.in_log_odds()  # with the Jacobian, so that EM finds these peaks
        self._engine = CompiledEngine(patterns, FitSettings((latent.classes,), prior, seed))
        self._em = replace(self._engine.em_problem(self._variables), prior=prior)
        self._n_rows = patterns.n_rows
        # `_distances` counts each difference twice, so this is one standard deviation in one entry.
        self._same_peak = 0.5 / patterns.n_rows

        self.points: list[Floats] = []
        self.log_masses: Floats = np.empty(0)
        self.hits: list[int] = []
        self._log_heights: list[float] = []
        self._profiles: list[Floats] = []
        self._em_points: list[Floats] = []  # of each peak, as EM holds them
        # Every distinct optimum of EM, before polishing, and the peak that it leads to.
        self._optimum_profiles: list[Floats] = []
        self._peak_of_optimum: list[int] = []
        # For each peak whose labellings have been tried: the peaks that they led to, and a bound on
        # the mass of any that were left out, as a share of the mass of those.
        self._labellings_of: dict[int, tuple[list[int], float]] = {}
        self._rounds = 0
        self._highest = -math.inf
        self.explore()

    @property
    def shares(self) -> Floats:
        """Laplace's guess at the posterior probability of each peak."""
        return softmax(self.log_masses)

    @property
    def summit(self) -> Floats:
        """The highest peak, which is the posterior mode."""
        return self.points[int(np.argmax(self._log_heights))]

    @property
    def exhausted(self) -> bool:
        """Whether the budget for seeking more peaks is spent."""
        return self._rounds >= _MOST_ROUNDS or len(self.hits) >= _MOST_PEAKS

    @property
    def unlisted_share(self) -> float:
        """The share of the mass in untried labellings, if none outweighs the one that was found.

        It is 0 if all the classes are exchangeable, since a peak then has only one labelling.
        """
        shares = self.shares
        untried = shares[self._with_untried_labellings()].sum() * (self._alike.n_labellings - 1)
        left_out = sum(shares[peaks].sum() * rest for peaks, rest in self._labellings_of.values())
        return float(untried + left_out)

    def explore(self) -> None:
        """Climb from random starts, and then from altered copies of the larger peaks."""
        classes, rng = self._mixture.classes, self._rng
        starts = _FIRST_STARTS * 2**self._rounds
        self._rounds += 1
        if classes == 1:
            self._climb(self._em.random_points(classes, 1, rng))
            return
        self._climb(self._em.random_points(classes, starts, rng))
        for _ in range(_GENERATIONS):
            by_root_mass = softmax(self.log_masses / 2)
            parents = rng.choice(len(self.hits), starts // 2, p=by_root_mass)
            self._climb(self._em.altered(np.array(self._em_points)[parents], rng), parents)
        if not self._alike.complete:
            self._climb_other_labellings()

    def cells_of(self, points: Floats) -> Ints:
        """Return the peak that best accounts for the density at each point, whatever its labels.

        If the rows keep the classes that they have at a peak, the log density at a point is about
        the height of that peak less a divergence. This is the lower bound that EM climbs, and it
        is tight where the modes are well apart. A point goes to the peak whose bound is highest,
        so the outskirts of a large mode do not go to a small peak that happens to be nearer.
        """
        if len(self.hits) == 1:
            return np.zeros(len(points), np.int64)
        at_peaks = self._problem.constrain(np.array(self.points))
        coefficients = _divergence_coefficients(at_peaks, self._n_rows)
        batch, cells = self._batch_size(len(self.hits)), []
        for begin in range(0, len(points), batch):
            terms = _divergence_terms(self._problem.constrain(points[begin : begin + batch]))
            # `_matched_sums` counts each class twice.
            divergences = _matched_sums(_products(terms, coefficients), self._alike) / 2
            cells.append((np.array(self._log_heights) - divergences).argmax(axis=1))
        return np.concatenate(cells)

    def _batch_size(self, peaks: int) -> int:
        """Return how many points to compare at a time with so many peaks."""
        return max(_BATCH_NUMBERS // (peaks * self._mixture.classes**2), _LEAST_BATCH)

    def _climb(
        self, starts: Floats, parents: Ints | None = None, relabels: bool = True
    ) -> list[int]:
        """Run EM from each start. Record, and return, the peaks of those that get high enough.

        If the starts are altered copies, ``parents`` has the peak that each was copied from.
        """
        em = replace(self._em, objective_to_beat=self._highest - _DEPTH, relabels=relabels)
        runs = em.run(starts, _MOST_CYCLES, _TOLERANCE)
        self._highest = max(self._highest, runs.objective)
        optima = runs.points[: runs.reaching(self._highest - _DEPTH)]
        reached = self._peaks_reached(optima)
        parent_of: dict[bytes, int] = {}
        if parents is not None:
            # The runs are ranked, but EM has also left each optimum in the place of its start.
            parent_of = {end.tobytes(): peak for end, peak in zip(starts, parents, strict=True)}
        for optimum, peak in zip(optima, reached, strict=True):
            if parent_of.get(optimum.tobytes()) != peak:
                self.hits[peak] += 1
        if len(self.points) > len(self.log_masses):
            self._weigh_new_peaks()
        return reached

    def _climb_other_labellings(self) -> None:
        """Climb from the labellings of each peak, the largest first, until the budget is spent."""
        starts_left = _MOST_RELABELLED_STARTS
        while starts_left > 0 and len(self.hits) < _MOST_PEAKS:
            untried = self._with_untried_labellings()
            if not untried:
                break
            peak = max(untried, key=lambda each: self.log_masses[each])
            point = self._em_points[peak]
            affinities = self._em.affinities(point)
            orders, left_out = likeliest_labellings(affinities, self._alike, _MOST_LABELLINGS)
            reached = self._climb(soften(point[orders]), relabels=False)
            self._labellings_of[peak] = sorted({peak, *reached}), left_out
            starts_left -= len(orders)
        # A start that found one labelling of a peak has in effect found them all.
        for peaks, _ in self._labellings_of.values():
            most_hits = max(self.hits[peak] for peak in peaks)
            for peak in peaks:
                self.hits[peak] = most_hits

    def _with_untried_labellings(self) -> list[int]:
        """Return the peaks that have not been reached from, or led to, their other labellings."""
        tried = {peak for peaks, _ in self._labellings_of.values() for peak in peaks}
        return [peak for peak in range(len(self.hits)) if peak not in tried]

    def _peaks_reached(self, optima: Floats) -> list[int]:
        """Return the number of the peak that each optimum of EM leads to, adding any new ones."""
        if len(optima) == 0:
            return []
        as_values = list(self._engine.values_at(self._variables, optima))
        profiles = np.array([_profile(values) for values in as_values])
        # Of each optimum: the nearest that has been seen before, and how far off that is.
        nearest, distances = self._nearest_of(profiles, self._optimum_profiles)
        for k, values in enumerate(as_values):
            if distances[k] < self._same_peak:
                continue
            to_this = _distances(profiles[k:], profiles[k, None], self._alike)[:, 0]
            nearest[k:][to_this < distances[k:]] = len(self._optimum_profiles)
            distances[k:] = np.minimum(distances[k:], to_this)
            self._optimum_profiles.append(profiles[k])
            self._peak_of_optimum.append(self._peak_reached(optima[k], values))
        return [self._peak_of_optimum[seen] for seen in nearest]

    def _peak_reached(self, optimum: Floats, values: Values) -> int:
        """Return the number of the peak that a new optimum leads to, adding it if it is new too."""
        point = self._polished(self._mixture.unconstrain(values))
        profile = _profile(self._mixture.constrain(point))
        (nearest,), (distance,) = self._nearest_of(profile[None], self._profiles)
        if distance < self._same_peak:
            return int(nearest)
        self._em_points.append(optimum)
        self._profiles.append(profile)
        self.points.append(point)
        self.hits.append(0)
        return len(self.hits) - 1

    def _nearest_of(self, profiles: Floats, known: list[Floats]) -> tuple[Ints, Floats]:
        """Return the place of each profile's nearest among those known, and its distance."""
        nearest, least = np.zeros(len(profiles), np.int64), np.full(len(profiles), np.inf)
        if not known:
            return nearest, least
        others = np.array(known)
        batch = self._batch_size(len(others))
        for begin in range(0, len(profiles), batch):
            some = slice(begin, begin + batch)
            distances = _distances(profiles[some], others, self._alike)
            nearest[some], least[some] = distances.argmin(axis=1), distances.min(axis=1)
        return nearest, least

    def _polished(self, point: Floats) -> Floats:
        """Climb the rest of the way by L-BFGS where the prior is not the conjugate one of EM."""
        if self._mixture.items.kinds.conjugate:
            return point
        return climb(self._density, point, _MOST_POLISHING_STEPS)

    def _weigh_new_peaks(self) -> None:
        """Give the new peaks their masses, and for M2 a start for the regression.

        They come highest first. Those past the budget of gradients take the others' median volume.
        """
        first_new = len(self.log_masses)
        points = self.points[first_new:]
        log_heights = [self._density(point)[0] for point in points]
        self._log_heights += log_heights
        affordable = max(_MOST_GRADIENTS // len(points[0]), 1)
        log_volumes = [self._log_volume(point) for point in points[:affordable]]
        log_volumes += [float(np.median(log_volumes))] * (len(points) - len(log_volumes))
        self.log_masses = np.append(self.log_masses, np.add(log_heights, log_volumes))
        if isinstance(self._problem, JointProblem):
            no_effects = self._problem.regression.start()
            self.points[first_new:] = [np.append(point, no_effects) for point in points]

    def _log_volume(self, point: Floats) -> float:
        """Return the log volume of Laplace's approximation at a peak."""
        if len(point) > MOST_PARAMETERS:
            return 0.0  # too costly, so such peaks are ranked by height alone
        return log_volume(self._density, point)


def _profile(values: Values) -> Floats:
    """Return the (..., classes, answers) square roots of the joint probabilities."""
    return np.sqrt(values["weights"][..., None] * values["probabilities"])


def _divergence_terms(values: Values) -> Floats:
    """Return the (points, classes, terms) numbers in which a divergence from a peak is linear."""
    weights = values["weights"][..., None]
    logs = np.log(np.maximum(np.concatenate([weights, values["probabilities"]], axis=-1), TINY))
    return np.concatenate([logs, weights, np.ones_like(weights)], axis=-1)


def _divergence_coefficients(at_peaks: Values, n_rows: float) -> Floats:
    """Return the (peaks, classes, terms) coefficients of ``_divergence_terms``.

    Let a class have weight W and probabilities P at a peak, and w and p at a point. With N rows its
    divergence is N (W log(W / w) + w - W + W sum(P log(P / p))), which is never negative.
    """
    weights = at_peaks["weights"][..., None]
    of_logs = -np.concatenate([weights, weights * at_peaks["probabilities"]], axis=-1)
    coefficients = np.concatenate([of_logs, np.ones_like(weights), np.zeros_like(weights)], axis=-1)
    # The constant term makes the divergence 0 at the peak itself.
    coefficients[..., -1] = -(coefficients * _divergence_terms(at_peaks)).sum(axis=-1)
    return n_rows * coefficients


def _distances(profiles: Floats, others: Floats, alike: Exchangeability) -> Floats:
    """Return the (profiles, others) sums of squared differences between matched classes."""
    squares = _products(profiles, -2 * others)
    squares += np.einsum("ijk,ijk->ji", others, others)[:, :, None, None]
    squares += np.einsum("ijk,ijk->ji", profiles, profiles)
    return _matched_sums(squares, alike)


def _products(ours: Floats, theirs: Floats) -> Floats:
    """Return the inner products between the classes of two (points, classes, terms) arrays.

    The axes are their class, their point, our class and our point.
    """
    _, classes, terms = ours.shape
    products = theirs.swapaxes(0, 1).reshape(-1, terms) @ ours.swapaxes(0, 1).reshape(-1, terms).T
    return products.reshape(classes, len(theirs), classes, len(ours))


def _matched_sums(costs: Floats, alike: Exchangeability) -> Floats:
    """Return (our points, their points) sums of costs, which no order of alike classes changes.

    ``costs`` has the axes of ``_products``. Each class of either point is matched with the
    cheapest exchangeable class of the other.
    """
    if not alike.complete:
        costs = costs + alike.costs.T[:, None, :, None]
    return (costs.min(axis=0).sum(axis=1) + costs.min(axis=2).sum(axis=0)).T
