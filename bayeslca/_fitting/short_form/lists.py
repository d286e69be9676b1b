"""Choose a list of questions that gives rows the classes that all the variables give (ours).

Questions are added one at a time: the next is the one that most raises the *log score*,

    sum_i sum_g r[i, g] log p(g | the answers of row i so far),

where r are the memberships. That is a good order to ask in, but its first few are often not the
best few. So a short list is then improved by exchanges, for as long as one raises its *agreement*:
the share of the rows whose likeliest class it finds.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from bayeslca._base.arrays import Floats, Ints
from bayeslca._data.coding.patterns import Patterns, Variables
from bayeslca._data.labels import MISSING
from bayeslca._fitting.mixture.mode import Mode
from bayeslca._fitting.short_form.scoring import restricted

# Longer lists gain little from exchanges but noise. A smaller gain in agreement is not taken for
# the same reason. Both are heuristics, which `python -m benchmarks.short_forms` checks.
_LONGEST_EXCHANGED = 10
_LEAST_GAIN = 0.007
_TIE_DECIMALS = 9  # gains that agree so far are tied, and the first variable is taken


@dataclass(frozen=True, eq=False)
class Candidates:
    """Which variables may be asked, which must be, and what each costs."""

    allowed: Variables
    required: Variables
    costs: Floats  # of every variable


class Recipe(NamedTuple):
    """How to make one list: its length, and whether it seeks the most gain for the cost."""

    size: int
    thrifty: bool


class AnswerLogs:
    """The log probabilities of some rows' answers in each class, for any list of variables."""

    def __init__(self, model: Mode, patterns: Patterns) -> None:
        self._model, self._patterns = model, patterns
        cells = np.where(patterns.codes == MISSING, -1, patterns.codes + patterns.offsets[:-1])
        by_cell = np.column_stack([np.log(model.probabilities), np.zeros(model.classes)])
        self._alone = by_cell.take(cells.T, axis=1)  # (classes, variables, rows)
        self._together = cache(self._of_dependent)

    def total(self, variables: Sequence[int]) -> Floats:
        """Return the (classes, rows) log probability of each class and of these answers."""
        single = [m for m in variables if not any(m in block for block in self._model.blocks)]
        total = np.log(self._model.weights)[:, None] + self._alone[:, single].sum(axis=1)
        for block in self._model.blocks:
            total += self._together(tuple(m for m in block if m in variables))
        return total

    def with_each(self, variables: Sequence[int], others: list[int]) -> Floats:
        """Return the (classes, others, rows) totals of a list with one more variable."""
        added = self._alone[:, others]
        for block in self._model.blocks:
            asked = tuple(m for m in block if m in variables)
            for m in set(block) & set(others):
                both = tuple(sorted((*asked, m)))
                added[:, others.index(m)] = self._together(both) - self._together(asked)
        added += self.total(variables)[:, None]
        return added

    def classes(self, variables: Sequence[int]) -> Ints:
        """Return the likeliest class of each row, given these answers."""
        return self.total(variables).argmax(axis=0)

    def _of_dependent(self, members: Variables) -> Floats:
        """Return the (classes, rows) log probability of the answers to some of one block."""
        if len(members) < 2:
            return self._alone[:, members].sum(axis=1)
        rows = self._patterns.columns(members)
        model = restricted(self._model, self._patterns.sizes, members)
        logs = model.log_joint(rows.codes, rows.sizes, rows.design[:, :0])
        return (logs - np.log(model.weights)).T


class Chooser:
    """Makes lists from the rows that it is given, which have these (rows, classes) memberships."""

    def __init__(
        self, model: Mode, patterns: Patterns, memberships: Floats, candidates: Candidates
    ) -> None:
        self._logs = AnswerLogs(model, patterns)
        self._shares = patterns.counts / patterns.counts.sum()
        self._memberships = memberships.T
        self._classes = memberships.argmax(axis=1)
        self._candidates = candidates
        self._paths: dict[bool, list[int]] = {False: [], True: []}  # by whether they are thrifty

    def best(self, recipe: Recipe) -> Variables:
        """Return the list that a recipe makes, in file order."""
        size, thrifty = recipe
        required, allowed = self._candidates.required, self._candidates.allowed
        path = self._extended(self._paths[thrifty] or list(required), allowed, size, thrifty)
        self._paths[thrifty] = path
        if size > _LONGEST_EXCHANGED:
            return tuple(sorted(path[:size]))
        return tuple(sorted(self._exchanged(path[:size], thrifty)))

    def in_order(self, chosen: Variables, length: int) -> list[int]:
        """Return the order to ask a list in, followed by other variables up to this length."""
        first = self._extended([], chosen, len(chosen), thrifty=True)
        return self._extended(first, self._candidates.allowed, length, thrifty=True)

    def _extended(self, path: list[int], pool: Variables, length: int, thrifty: bool) -> list[int]:
        """Add variables from a pool, each the one that most raises the log score."""
        path = list(path)
        while len(path) < length:
            others = [m for m in pool if m not in path]
            before = self._log_scores(self._logs.total(path)[:, None])
            gains = self._log_scores(self._logs.with_each(path, others)) - before
            if thrifty:  # a loss is the worse for being dear
                costs = self._candidates.costs[others]
                gains = np.where(gains > 0, gains / costs * costs.min(), gains * costs)
            path.append(others[gains.round(_TIE_DECIMALS).argmax()])
        return path

    def _exchanged(self, chosen: list[int], thrifty: bool) -> list[int]:
        """Make the best exchange until none gains. A thrifty list may never cost more."""
        costs = self._candidates.costs
        budget = costs[chosen].sum() if thrifty else np.inf
        agreement = self._agreements(self._logs.total(chosen)[:, None])[0]
        while True:  # each pass raises the agreement, which is at most 1, by the least gain
            others = [m for m in self._candidates.allowed if m not in chosen]
            best, best_agreement = chosen, agreement + _LEAST_GAIN
            for leaving in chosen:
                rest = [m for m in chosen if m != leaving]
                affordable = [m for m in others if costs[[*rest, m]].sum() <= budget]
                if leaving in self._candidates.required or not affordable:
                    continue
                agreements = self._agreements(self._logs.with_each(rest, affordable))
                if agreements.max() > best_agreement:
                    best = [*rest, affordable[agreements.argmax()]]
                    best_agreement = agreements.max()
            if best is chosen:
                return chosen
            chosen, agreement = best, best_agreement

    def _log_scores(self, totals: Floats) -> Floats:
        """Return the mean log score of each of some (classes, lists, rows) totals."""
        totals = totals - totals.max(axis=0)
        by_row = np.einsum("gi,gki->ki", self._memberships, totals)
        return (by_row - np.log(np.exp(totals).sum(axis=0))) @ self._shares

    def _agreements(self, totals: Floats) -> Floats:
        """Return the agreement of each of some (classes, lists, rows) totals."""
        of_own_class = np.take_along_axis(totals, self._classes[None, None], axis=0)[0]
        return ((of_own_class >= totals.max(axis=0)) @ self._shares).round(_TIE_DECIMALS)
