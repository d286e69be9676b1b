"""One independent run of the sampler: it learns the scores, and then draws.

A draw is weighted by its set's firm score against what the chains believed, so a poor guess
costs efficiency and not correctness.
"""

import math
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from bayeslca._base.arrays import Floats, Ints
from bayeslca._base.journal import Journal
from bayeslca._base.seeds import derive_seed
from bayeslca._base.threads import stop_flag
from bayeslca._data.coding.patterns import Patterns, Variables, mask_of, members
from bayeslca._fitting.mode import softmax
from bayeslca._fitting.settings import FitSettings
from bayeslca._kernels.orders import Guide, Ladder, temper
from bayeslca._scorers.by_bic import BicScorer
from bayeslca._scorers.criteria import make_bic_scorer
from bayeslca._scorers.predictor_sets import PredictorSets
from bayeslca._sets.guide import Knowledge, Regressions, ranked
from bayeslca._sets.settings import SetSettings
from bayeslca._sets.summary import CLUSTERING, UNSOUND, count_shares, tally_roles

_LEARNING, _THINNING = 100, 2  # draws of a block, and sweeps of a draw
_LEAST_ROUNDS, _MOST_ROUNDS = 8, 40
_CALM = 3  # rounds in a row that must bring no surprise
_SURPRISE, _NOVELTY = 0.3, 0.02  # in a set's log probability; the share of new regressions
_BLOCKS = 10  # of the draws that are kept
_MOST_CHAINS = 16
# Added to the guess at a set that was never fitted, since a guess that falls short gives its draw
# a huge weight: a little for the draws, and much for the scouts that go before them.
_HOPE, _SCOUTS_HOPE = 1.5, 5.0


@dataclass(frozen=True)
class Run:
    """Shares of its draws, as lists, which a checkpoint can hold."""

    sets: list[tuple[int, float, int, int]]  # mask, probability, classes, times drawn
    roles: list[list[float]]
    predictors: list[list[float]]
    class_counts: list[float]
    errors: list[float]  # of the probabilities of clustering, from its own blocks
    settled: bool
    converged: bool


class _Block(NamedTuple):
    sets: Ints  # (draws,)
    predictors: Ints  # (draws, variables); -1 for a variable in the set
    log_weights: Floats


def run_sampler(
    patterns: Patterns,
    fitting: FitSettings,
    settings: SetSettings,
    given: Regressions | Variables,
    number: int,
) -> Run:
    """``given`` has every regression, or else the set whose classes fill in any gaps."""
    seed = derive_seed(fitting.seed, "inclusion", number)
    independence, sweeps = settings.rules.independence, settings.sweeps or 0
    scorer = make_bic_scorer(patterns, replace(fitting, seed=seed), independence, 1, Journal())
    sampler = _Sampler(scorer, settings, given, np.random.default_rng(seed))
    calm = 0
    for done in range(1, _MOST_ROUNDS + 1):
        block, novelty = sampler.block(_LEARNING, exploring=True)
        calm = calm + 1 if abs(block.log_weights).mean() < _SURPRISE and novelty < _NOVELTY else 0
        if calm >= _CALM and done >= _LEAST_ROUNDS:
            break
    draws = -(-sweeps // (_BLOCKS * _THINNING))
    blocks = []
    for _ in range(_BLOCKS):
        sampler.scout(2 * draws)
        blocks.append(sampler.block(draws, exploring=False)[0])
    return _tally(scorer, blocks, settled=calm >= _CALM)


class _Sampler:
    def __init__(
        self,
        scorer: BicScorer,
        settings: SetSettings,
        given: Regressions | Variables,
        rng: np.random.Generator,
    ) -> None:
        self._rng, self._known = rng, Knowledge(scorer, settings)
        self._given = given if isinstance(given, list) else PredictorSets(scorer, given)
        size, free, keep = self._known.size, self._known.free, settings.rules.keep
        starts = []
        for _ in range(12 * size):
            order = [*keep, *rng.permutation(free).tolist()]
            least = next(
                k for k in range(len(keep), size + 1) if scorer.admissible(_set(order[:k]))
            )
            starts.append((order, int(rng.integers(least, size + 1))))
        masks = [mask_of(order[:k]) for order, k in starts]
        self._known.learn(masks, near=2**size - 1, firm=False, weight=0.01)

        coldness = _coldness(len(free), scorer.engine.patterns.n_rows)
        orders = np.array([order[k:] + order[:k] for order, k in starts[: len(coldness)]])
        self._ladder = Ladder(coldness, np.array(masks[: len(coldness)]), orders)

    def scout(self, draws: int) -> None:
        """Fit the sets that may be underrated, as copies of the colder chains find them."""
        coldness, sets, orders = self._ladder
        copies = Ladder(coldness[:4], sets[:4].copy(), orders[:4].copy())
        sets = self._temper(self._guide(_SCOUTS_HOPE)[0], copies, draws, 1)[0][:, :2]
        self._known.learn(sets.ravel().tolist(), int(self._ladder.sets[0]), False, weight=0.5)

    def block(self, draws: int, exploring: bool) -> tuple[_Block, float]:
        """The coldest chain's draws, and the share of its regressions that were new."""
        given, known = self._given, self._known
        guide, predictors = self._guide(0 if exploring else _HOPE)
        sets, entries, scores = self._temper(guide, self._ladder, draws, _THINNING)
        predictors = np.where(entries < 0, -1, predictors[entries])

        best = sets[scores.argmax(axis=0), np.arange(sets.shape[1])].tolist()
        known.learn(sets[:, 0].tolist(), best[0], firm=True, weight=1.0)
        for c in range(1, len(best) if exploring else min(len(best), 3)):
            known.learn(sets[::3, c].tolist(), best[c], False, self._ladder.coldness[c] ** 2)
        novelty = 0.0
        if isinstance(given, PredictorSets):
            novelty = given.expand(cold := _used(predictors[:, 0])) / max(len(cold), 1)
            given.expand(_used(predictors[::4, : None if exploring else 3]))
        firm = np.array([known.scores[mask].value / 2 for mask in sets[:, 0].tolist()])
        log_weights = firm - known.believed(guide, sets[:, 0])
        return _Block(sets[:, 0], predictors[:, 0], log_weights), novelty

    def _guide(self, hope: float) -> tuple[Guide, Ints]:
        given = self._given
        guide, predictors = self._known.guide(given if isinstance(given, list) else ranked(given))
        return guide._replace(constant=guide.constant + hope), predictors

    def _temper(
        self, guide: Guide, ladder: Ladder, draws: int, thinning: int
    ) -> tuple[Ints, Ints, Floats]:
        seed = int(self._rng.integers(2**31))
        drawn = temper(guide, ladder, draws, thinning, seed, stop_flag())
        if stop_flag()[0]:
            raise KeyboardInterrupt
        return drawn


def _set(variables: list[int]) -> Variables:
    return tuple(sorted(variables))


def _used(predictors: Ints) -> list[tuple[int, int]]:
    places = np.nonzero(predictors >= 0)
    return list(zip(places[-1].tolist(), predictors[places].tolist(), strict=True))


def _coldness(free: int, rows: int) -> Floats:
    """The hottest chain sees about as much as 40 rows would say."""
    depth, step = -math.log(min(40 / rows, 0.3)), 1.3 / math.sqrt(max(free, 4))
    return np.exp(-np.linspace(0, depth, min(math.ceil(depth / step) + 1, _MOST_CHAINS)))


def _truncated(weights: Floats) -> Floats:
    """Ionides (2008): no draw of n counts for more than the square root of n average ones."""
    kept = np.minimum(weights, len(weights) ** -0.5)
    return kept / kept.sum()


def _tally(scorer: BicScorer, blocks: list[_Block], settled: bool) -> Run:
    sets, predictors, log_weights = map(np.concatenate, zip(*blocks, strict=True))
    weights, size = _truncated(softmax(log_weights)), predictors.shape[1]
    draws, variables = np.nonzero(predictors >= 0)
    roles, by_predictor = tally_roles(variables, predictors[draws, variables], weights[draws], size)
    deviations = weights[:, None] * ((predictors < 0) - roles[:, CLUSTERING])
    errors = deviations.reshape(len(blocks), -1, size).sum(axis=1).std(axis=0, ddof=1)

    masks, which, times = np.unique(sets, return_inverse=True, return_counts=True)
    masses, most = np.bincount(which, weights), max(scorer.engine.settings.classes)
    scores = [scorer.latent_class(members(mask), firm=True) for mask in masks.tolist()]
    classes = [score.classes for score in scores]
    return Run(
        list(zip(masks.tolist(), masses.tolist(), classes, times.tolist(), strict=True)),
        roles.tolist(),
        by_predictor.tolist(),
        (masses @ [count_shares(scorer, mask, most) for mask in masks.tolist()]).tolist(),
        (errors * math.sqrt(len(blocks))).tolist(),
        settled,
        bool(masses @ [not score.converged for score in scores] < UNSOUND),
    )
