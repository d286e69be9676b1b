"""Beam search on the joint score of all the variables (ours).

Removing j1, j2, ... in that order and keeping the set S is one complete model of all the
variables. With LCA the score of latent classes and REG that of a regression, its *joint score* is

    LCA(S) + sum over t of REG(j_t | the variables left after step t).

Plain backward removal climbs this score greedily. Beam search goes down one *level*, or size of
set, at a time. It keeps the best ``width`` sets of each level, each with its best order of
removals, and in the end returns the best set of any size.

Every extension gets a *rough* (quick) score, and those that are kept get a *firm* (careful) one.
"""

from dataclasses import dataclass
from itertools import groupby

from bayeslca._data.coding.patterns import Variables
from bayeslca._scorers.scorer import Model, Score, Scorer
from bayeslca._search.contest import TIE_DECIMALS
from bayeslca._search.moves import Walk, minus
from bayeslca._search.steps import Finalist, Outcome

_MOST_FINALISTS = 10  # sets that the outcome lists
_LEAST_IMPROVEMENT = 1e-6  # by which a later order must beat an earlier one to the same set
_SMALLEST_SET = 4  # only for the forecast of the steps left

Order = tuple[int, ...]  # variables, in the order of their removal


@dataclass(frozen=True)
class _Path:
    """An order of removals, and the set that it leaves."""

    clustering: Variables
    removed: Order
    regressions: Score  # the sum of REG over the removals
    joint: Score  # that sum, plus LCA of the set
    firm: bool


def beam(walk: Walk) -> Outcome:
    """Run a beam search, and take the walk along the removals that lead to the best set."""
    start = walk.clustering
    finalists = walk.eligible(best_orders(walk, walk.rules.width))[:_MOST_FINALISTS]
    for variable in finalists[0].removed:
        walk.force_removal(variable)
    return Outcome(start, tuple(walk.steps), walk.clustering, finalists=finalists)


def best_orders(walk: Walk, width: int, first: Order = ()) -> tuple[Finalist, ...]:
    """Return the sets that the beam kept at any level, best first. The walk itself does not move.

    Every order of removals begins with the variables in ``first``.
    """
    start = walk.clustering
    of_start = walk.scorer.score([Model(start)], near=start, firm=True)[0]
    root = _Path(start, removed=(), regressions=Score(0.0), joint=of_start, firm=True)
    for variable in first:
        root = _extend(walk.scorer, root, [variable], firm=True)[0]
    kept = []
    level = [root]
    while level:
        kept += level
        level = _next_level(walk, level, width)
    return tuple(Finalist(path.clustering, path.joint, path.removed) for path in _best_first(kept))


def _next_level(walk: Walk, level: list[_Path], width: int) -> list[_Path]:
    """Return the best ``width`` paths that are one removal longer than those of this level."""
    extended = []
    for rank, parent in enumerate(level, 1):
        removable = [j for j in parent.clustering if j not in walk.rules.keep]
        size = len(parent.clustering)
        steps_left = len(level) - rank + width * max(size - _SMALLEST_SET, 0)
        title = f"Set {rank} of {len(level)}"
        walk.scorer.progress.step(title, len(removable), size, steps_left)
        extended += _extend(walk.scorer, parent, removable, firm=False)

    parents = {parent.removed: parent for parent in level}
    if walk.rules.cautious:
        extended = _permitted(walk, parents, extended, width)
    return _firm_leaders(walk.scorer, parents, _best_path_to_each_set(extended), width)


def _permitted(
    walk: Walk, parents: dict[Order, _Path], paths: list[_Path], width: int
) -> list[_Path]:
    """Return the best paths to ``width`` different sets whose last removal is permitted."""
    found: dict[Variables, _Path] = {}
    for path in _best_first(paths):
        if len(found) == width:
            break
        parent = parents[path.removed[:-1]]
        if path.clustering not in found and walk.permits(parent.clustering, path.removed[-1]):
            found[path.clustering] = path
    return list(found.values())


def _best_path_to_each_set(paths: list[_Path]) -> dict[Variables, _Path]:
    """Return one path for each set. Paths to the same set differ only in their regressions."""
    best: dict[Variables, _Path] = {}
    for path in paths:
        rival = best.get(path.clustering)
        if rival is None or path.regressions.value > rival.regressions.value + _LEAST_IMPROVEMENT:
            best[path.clustering] = path
    return best


def _firm_leaders(
    scorer: Scorer, parents: dict[Order, _Path], paths: dict[Variables, _Path], width: int
) -> list[_Path]:
    """Return the best ``width`` paths, after giving firm scores to all that come among them."""
    while True:
        leaders = _best_first(list(paths.values()))[:width]
        rough = sorted(path.removed for path in leaders if not path.firm)
        if not rough:
            return leaders
        # The paths that extend the same parent are scored together, starting from its fit.
        for parent_order, orders in groupby(rough, key=lambda order: order[:-1]):
            last_removed = [order[-1] for order in orders]
            for path in _extend(scorer, parents[parent_order], last_removed, firm=True):
                paths[path.clustering] = path


def _extend(scorer: Scorer, parent: _Path, candidates: list[int], firm: bool) -> list[_Path]:
    """Return a longer path for each candidate whose removal leaves enough variables."""
    removable = [j for j in candidates if scorer.admissible(minus(parent.clustering, j))]
    models = [Model(minus(parent.clustering, j), j) for j in removable]
    scores = scorer.score(models, near=parent.clustering, firm=firm)
    return [
        _Path(
            model.clustering,
            removed=(*parent.removed, j),
            regressions=parent.regressions + scorer.regression(j, model.clustering, firm),
            joint=score + parent.regressions,
            firm=firm,
        )
        for j, model, score in zip(removable, models, scores, strict=True)
    ]


def _best_first(paths: list[_Path]) -> list[_Path]:
    """Return the paths by joint score. A tie goes to the smaller set, and then to file order."""

    def rank(path: _Path) -> tuple[float, int, Variables]:
        return -round(path.joint.value, TIE_DECIMALS), len(path.clustering), path.clustering

    return sorted(paths, key=rank)
