"""The backward stepwise choice of the predictors of a regression, with no shortcut."""

from collections.abc import Callable
from functools import cache

from bayeslca._data.patterns import Variables
from bayeslca._kernels.stepwise import TIE


def choose_stepwise(pool: Variables, bic: Callable[[Variables], float]) -> Variables:
    """Two removal steps from the whole pool, then inclusion and removal until neither acts."""
    bic = cache(bic)

    def best(candidates: list[Variables], winner: Variables, to_beat: float) -> Variables:
        for candidate in candidates:
            if bic(candidate) > to_beat:
                winner, to_beat = candidate, bic(candidate) + TIE
        return winner

    def remove(chosen: Variables) -> Variables:
        smaller = [tuple(r for r in chosen if r != dropped) for dropped in reversed(chosen)]
        return best(smaller, chosen, bic(chosen) - TIE)

    def include(chosen: Variables) -> Variables:
        larger = [tuple(sorted((*chosen, added))) for added in pool if added not in chosen]
        return best(larger, chosen, bic(chosen) + TIE)

    chosen, seen = remove(remove(pool)), set()
    while chosen not in seen:
        seen.add(chosen)
        chosen = remove(include(chosen))
    return chosen
