"""Stepwise strategies: rounds of moves, until a round changes nothing."""

from collections.abc import Callable

from bayeslca._search.moves import Walk
from bayeslca._search.steps import Outcome


def backward(walk: Walk) -> Outcome:
    """The paper's search: one removal step, then rounds of remove, swap out, add and swap in."""

    def one_round() -> None:
        walk.swap_out(walk.remove())
        walk.swap_in(walk.add())

    return _repeat(walk, walk.remove, one_round)


def forward(walk: Walk) -> Outcome:
    """Its mirror image: one inclusion step, then rounds that add before they remove."""

    def one_round() -> None:
        walk.swap_in(walk.add())
        walk.swap_out(walk.remove())

    return _repeat(walk, walk.add, one_round)


def _repeat(walk: Walk, opening: Callable[[], object], one_round: Callable[[], None]) -> Outcome:
    start, visited, changed = walk.clustering, set(), False
    opening()
    while walk.clustering not in visited:
        visited.add(walk.clustering)
        begun = len(walk.steps)
        one_round()
        changed = any(step.accepted for step in walk.steps[begun:])
    return Outcome(start, tuple(walk.steps), walk.clustering, cycled=changed)
