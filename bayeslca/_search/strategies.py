"""The table of strategies, and how one is run."""

from collections.abc import Callable
from typing import NamedTuple

from bayeslca._data.coding.patterns import Variables
from bayeslca._scorers.scorer import Model, Score, Scorer
from bayeslca._search.beam import beam
from bayeslca._search.moves import Walk
from bayeslca._search.rules import SearchSettings
from bayeslca._search.starts import Start, from_all, from_the_promising
from bayeslca._search.steps import Outcome
from bayeslca._search.stepwise import backward, forward


class Strategy(NamedTuple):
    title: str
    walk: Callable[[Walk], Outcome]
    start: Callable[[Scorer, Variables, SearchSettings], Start]
    swaps: bool = False
    headlong: bool = False
    options: tuple[str, ...] = ("start", "threshold")  # those of ``select`` that only some take


STRATEGIES = {
    "swap": Strategy("swap-stepwise search", backward, from_all, swaps=True),
    "stepwise": Strategy("stepwise search", backward, from_all),
    "forward": Strategy("forward swap-stepwise search", forward, from_the_promising, swaps=True),
    "forward-stepwise": Strategy("forward stepwise search", forward, from_the_promising),
    "headlong": Strategy("headlong search", forward, from_the_promising, headlong=True),
    "beam": Strategy("beam search", beam, from_all, options=("width",)),
}


def run_search(
    scorer: Scorer, variables: Variables, rules: SearchSettings
) -> tuple[Outcome, Score]:
    """The score is of the selected set, at one class if that is better."""
    strategy = STRATEGIES[rules.search]
    scorer.require_admissible(variables, "the data")
    order, start = strategy.start(scorer, variables, rules)
    scorer.require_admissible(start, "the starting set")
    outcome = strategy.walk(Walk(scorer, order, start, rules, strategy.swaps, strategy.headlong))
    selected = outcome.selected
    score = scorer.score([Model(selected)], near=selected, firm=True)[0]
    return outcome, max(scorer.one_class(selected), score, key=lambda each: each.value)
