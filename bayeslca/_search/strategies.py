"""The table of search strategies, and how one is run.

A strategy is a way to choose the first clustering set (``starts.py``), and a function that then
moves a ``Walk`` (``moves.py``) from set to set. "swap" is the search of Fop, Smart and Murphy
(2017), and "stepwise" is the same without swaps. docs/studies.md compares them all.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from bayeslca._data.coding.patterns import Variables
from bayeslca._scorers.removal_tests import RemovalTester
from bayeslca._scorers.scorer import Model, Score, Scorer
from bayeslca._search.beam import beam
from bayeslca._search.cautious import CautiousWalk
from bayeslca._search.moves import Walk
from bayeslca._search.settings import SearchSettings
from bayeslca._search.starts import Start, from_all, from_the_promising
from bayeslca._search.steps import Outcome
from bayeslca._search.stepwise import backward, forward


class Strategy(NamedTuple):
    """One value of the ``search`` option."""

    title: str
    walk: Callable[[Walk], Outcome]
    start: Callable[[Scorer, Variables, SearchSettings, RemovalTester | None], Start]
    swaps: bool = False  # whether it makes the two swap moves
    headlong: bool = False  # whether it moves the first candidate that passes, and not the best
    # The arguments of `select` that it takes, among those that only some strategies do.
    options: tuple[str, ...] = ("start", "threshold")


STRATEGIES = {
    "swap": Strategy("swap-stepwise search", backward, from_all, swaps=True),
    "stepwise": Strategy("stepwise search", backward, from_all),
    "forward": Strategy("forward swap-stepwise search", forward, from_the_promising, swaps=True),
    "forward-stepwise": Strategy("forward stepwise search", forward, from_the_promising),
    "headlong": Strategy("headlong search", forward, from_the_promising, headlong=True),
    "beam": Strategy("beam search", beam, from_all, options=("width",)),
}


def title_of(settings: Mapping[str, Any]) -> str:
    """Return the name of the search that a result's settings describe."""
    title = STRATEGIES[settings["search"]].title
    return f"cautious {title}" if settings["cautious"] else title


def run_search(
    scorer: Scorer,
    variables: Variables,
    rules: SearchSettings,
    caution: RemovalTester | None = None,
) -> tuple[Outcome, Score]:
    """Return the outcome, and the score of the selected set, at one class if that is better.

    ``caution`` is given just when the rules are cautious.
    """
    strategy = STRATEGIES[rules.search]
    scorer.require_admissible(variables, "the data")
    start = strategy.start(scorer, variables, rules, caution)
    scorer.require_admissible(start.clustering, "the starting set")
    make_walk = Walk if caution is None else partial(CautiousWalk, caution=caution)
    walk = make_walk(
        scorer, start.order, start.clustering, rules, strategy.swaps, strategy.headlong
    )
    outcome = replace(strategy.walk(walk), screening=start.screening)

    # Inside the search only two or more classes compete. Now one class gets its turn.
    selected = outcome.selected
    with_classes = scorer.score([Model(selected)], near=selected, firm=True)[0]
    one_class = scorer.one_class(selected)
    if with_classes.value > one_class.value:
        return outcome, with_classes
    return outcome, one_class
