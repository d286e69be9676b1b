"""Where a search begins: the order in which variables are tried, and the first set."""

from typing import TypeAlias

from bayeslca._data.coding.patterns import Variables
from bayeslca._scorers.scorer import Scorer
from bayeslca._search.beam import beam
from bayeslca._search.moves import Walk
from bayeslca._search.rules import SearchSettings

Start: TypeAlias = tuple[list[int], Variables]

_SHORTLIST, _WIDTH = 16, 3


def from_all(scorer: Scorer, variables: Variables, rules: SearchSettings) -> Start:
    return list(variables), variables if rules.start is None else _given(variables, rules)


def from_the_promising(scorer: Scorer, variables: Variables, rules: SearchSettings) -> Start:
    """The most promising variables, less their copies.

    A variable and its copy make classes of their own, which no later move undoes. The joint
    score of a narrow beam sees through them.
    """
    order, chosen = scorer.ranked(variables), _given(variables, rules)
    if rules.start is not None:
        return order, chosen
    for variable in order:
        if len(chosen) >= _SHORTLIST and scorer.admissible(chosen):
            break
        chosen = tuple(sorted({*chosen, variable}))
    narrow = SearchSettings(keep=rules.keep, width=_WIDTH)
    return order, beam(Walk(scorer, chosen, chosen, narrow)).selected


def _given(variables: Variables, rules: SearchSettings) -> Variables:
    return tuple(sorted({*rules.keep, *(rules.start or ())} & set(variables)))
