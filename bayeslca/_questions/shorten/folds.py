"""Cross-validation of a short form: the folds, and the whole procedure on the rows outside each.

In each fold the classes are fitted afresh, the answers are scored, and lists are chosen. A row that
was held out then gets a class from that fit, by all its variables, and one from each list.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from bayeslca._base.arrays import Floats, Ints
from bayeslca._base.seeds import derive_seed
from bayeslca._base.threads import thread_map
from bayeslca._data.coding.canonical import canonical
from bayeslca._data.coding.patterns import Patterns, Variables
from bayeslca._data.coding.table import Table
from bayeslca._data.labels import MISSING
from bayeslca._fitting.engines.compiled import CompiledEngine
from bayeslca._fitting.mixture.mode import Mode
from bayeslca._fitting.settings import FitSettings
from bayeslca._fitting.short_form.lists import AnswerLogs, Candidates, Chooser
from bayeslca._fitting.short_form.scoring import posterior_means
from bayeslca._models.exchangeability import Exchangeability

# Lists are chosen from a sample of so many rows, if there are more distinct ones. It measures an
# agreement to about 0.003.
_MOST_CHOOSING_ROWS = 10_000


@dataclass(frozen=True, eq=False)
class Classes:
    """The classes that a short form is to find, and every variable that it might ask."""

    table: Table
    defining: Variables  # those to which the classes were fitted
    mode: Mode
    settings: FitSettings

    def memberships(self, rows: Patterns) -> Floats:
        """Return the (rows, classes) probabilities that all the defining variables give."""
        own = rows.columns(self.defining)
        return self.mode.memberships(own.codes, own.sizes, own.design)

    def refitted(self, rows: Patterns) -> "Classes":
        """Return the classes of other rows, numbered like these. Either engine has this mode."""
        own = rows.take(self.defining)
        every_variable = tuple(range(len(self.defining)))
        mode = CompiledEngine(own, self.settings).mode(every_variable, self.mode.classes)
        alike = Exchangeability.of(own, mode.classes, self.settings.prior)
        return replace(self, mode=mode.reordered(self.mode.places_in(mode.probabilities, alike)))

    def scoring(self, rows: Patterns) -> Mode:
        return posterior_means(rows, self.memberships(rows), self.settings.prior)

    def chooser(self, rows: Patterns, scoring: Mode, candidates: Candidates) -> Chooser:
        if len(rows.counts) > _MOST_CHOOSING_ROWS:
            rng = np.random.default_rng(derive_seed(self.settings.seed, "choosing rows"))
            drawn = rng.multinomial(_MOST_CHOOSING_ROWS, rows.counts / rows.counts.sum())
            rows = replace(rows, counts=drawn.astype(float)).rows(drawn > 0)
        return Chooser(scoring, rows, self.memberships(rows), candidates)


@dataclass(frozen=True, eq=False)
class Fold:
    """What was learnt without some observations, and the rows of the table that hold those."""

    repeat: int
    classes: Classes
    scoring: Mode
    held_out: Ints  # (table's rows,) how many of each row's observations

    @property
    def rows(self) -> Ints:
        return np.flatnonzero(self.held_out)

    def chooser(self, candidates: Candidates) -> Chooser:
        training = _training(self.classes.table, self.held_out)
        return self.classes.chooser(training, self.scoring, candidates)

    def full_classes(self) -> Ints:
        """Return the class of each row that was held out, by all the defining variables."""
        return self.classes.memberships(self._patterns()).argmax(axis=1)

    def short_classes(self, lists: Sequence[Sequence[int]]) -> Ints:
        """Return the (rows, lists) class of each row that was held out, by each list."""
        logs = AnswerLogs(self.scoring, self._patterns())
        return np.column_stack([logs.classes(variables) for variables in lists]).astype(np.int8)

    def known_group_of_class(self) -> Ints:
        """Return the commonest known group in each class, among the rows that it was fitted to."""
        table = self.classes.table
        assert table.truth
        known = table.used & (table.truth.codes != MISSING)
        weights = (table.counts - self.held_out) * table.weights
        assigned = self.classes.memberships(table.every_row().rows(known)).argmax(axis=1)
        crosstab = np.zeros((self.scoring.classes, len(table.truth.labels)))
        np.add.at(crosstab, (assigned, table.truth.codes[known]), weights[known])
        return crosstab.argmax(axis=1)

    def _patterns(self) -> Patterns:
        return self.classes.table.every_row().rows(self.rows)


def n_units(table: Table) -> int:
    """Return the number of things that folds divide: clusters if there are any, or else rows."""
    if table.survey and table.survey.clusters is not None:
        return len(np.unique(table.survey.clusters[table.used]))
    return table.n_rows


def fitted_folds(classes: Classes, n_folds: int, repeats: int, jobs: int) -> list[Fold]:
    """Divide the observations into folds, so many times, and fit the rest of each."""
    order = order_of_rows(classes.table)
    divisions = []
    for repeat in range(repeats):
        rng = np.random.default_rng(derive_seed(classes.settings.seed, "folds", repeat))
        divisions += [(repeat, held) for held in _divide(classes.table, order, n_folds, rng)]
    return thread_map(partial(_fit_fold, classes), divisions, jobs)


def _fit_fold(classes: Classes, division: tuple[int, Ints]) -> Fold:
    repeat, held_out = division
    training = _training(classes.table, held_out)
    refitted = classes.refitted(training)
    return Fold(repeat, refitted, refitted.scoring(training), held_out)


def _training(table: Table, held_out: Ints) -> Patterns:
    counts = (table.counts - held_out) * table.weights
    return replace(table.every_row(), counts=counts).rows(counts > 0).merged()


def order_of_rows(table: Table) -> Ints:
    """Return an order of the rows that depends on neither their own order nor their labels."""
    _, recodings = canonical(table.patterns)
    codes = [
        np.append(new, MISSING)[old] for new, old in zip(recodings, table.codes.T, strict=True)
    ]
    return np.lexsort([table.counts, table.weights, *table.design.T, *codes])


def _divide(table: Table, order: Ints, n_folds: int, rng: np.random.Generator) -> list[Ints]:
    """Return how many of each row's observations each fold holds. A cluster is never split."""
    counts = table.counts * table.used
    if table.survey and table.survey.clusters is not None:
        _, cluster_of_row = np.unique(table.survey.clusters[table.used], return_inverse=True)
        fold_of_row = np.full(len(counts), -1)
        fold_of_row[table.used] = (rng.permutation(n_units(table)) % n_folds)[cluster_of_row]
        return [counts * (fold_of_row == fold) for fold in range(n_folds)]
    folds = []
    for folds_left in range(n_folds, 0, -1):
        held_out = np.zeros_like(counts)
        size = int(counts.sum()) // folds_left
        held_out[order] = rng.multivariate_hypergeometric(counts[order], size)
        folds.append(held_out)
        counts = counts - held_out
    return folds
