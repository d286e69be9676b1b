"""Scores by BIC, with the effort spent where a decision hangs on it.

A rough score climbs briefly from a neighbouring set's optima, at the class counts next to its
best. A firm score adds fresh starts and rebuilds wherever a class count could still win.
"""

import math
from collections.abc import Callable, Hashable, Sequence
from functools import cache, partial

import numpy as np

from bayeslca._base.arrays import Floats
from bayeslca._base.journal import Journal
from bayeslca._base.seeds import derive_seed
from bayeslca._base.threads import thread_map
from bayeslca._data.patterns import Variables
from bayeslca._fitting.compiled import DEFAULT_STARTS, CompiledEngine
from bayeslca._fitting.multistart import Runs
from bayeslca._scorers.bic import BicScorer, Tasks
from bayeslca._scorers.scorer import Model, Score
from bayeslca._scorers.warm import KEPT_OPTIMA, Optima, WarmStarts

_CLOSE = 20.0  # in BIC: a class count this near the best gets the full effort
_WIDE = 40  # a rough regression on a larger pool steps from the predictors last chosen

Starts = Callable[[int], Floats]


class QuickBicScorer(BicScorer):
    """Its scores depend on the order of the requests, but not on the number of threads."""

    margin = 8.0
    most_contenders = 4
    engine: CompiledEngine

    def __init__(
        self,
        engine: CompiledEngine,
        classes: Sequence[int],
        independence: bool,
        jobs: int,
        journal: Journal,
    ) -> None:
        super().__init__(engine, classes, independence, jobs, journal)
        self._warm = WarmStarts(engine)
        self._optima: dict[Variables, Optima] = {(): {}}
        self._origins: dict[Variables, Variables] = {}  # the set each firm one was started from
        self._last_predictors: dict[int, Variables] = {}

    def prepare(self, models: Sequence[Model], near: Variables, firm: bool) -> None:
        if ("classes", near) not in self._scores:
            self._run(self._firm_tasks([near], ()))
        sets = [s for s, _ in models if ("classes", s) not in self._scores]
        if firm:
            self._run(self._firm_tasks(sets, near) | self._regression_tasks(models))
        else:
            self._run(self._rough_tasks(sets, near) | self._rough_regression_tasks(models))
        for pool, variable in models:
            if variable is not None:
                self._last_predictors[variable] = self.regression(variable, pool, firm).predictors

    def latent_class(self, variables: Variables, firm: bool) -> Score:
        return self._best_known(("classes", variables))

    def regression(self, variable: int, pool: Variables, firm: bool) -> Score:
        return self._best_known(self._regression_key(variable, pool))

    def _best_known(self, key: Hashable) -> Score:
        return self._scores.get(key) or self._scores["rough", key]

    def _rough_tasks(self, sets: list[Variables], near: Variables) -> Tasks:
        starts, centre = self._starts(near), self._scores["classes", near].classes
        return {("rough", ("classes", s)): partial(self._rough, s, starts, centre) for s in sets}

    def _firm_tasks(self, sets: list[Variables], near: Variables) -> Tasks:
        self._origins |= dict.fromkeys(sets, near)
        starts = self._starts(near)
        return {("classes", s): partial(self._firm, s, starts) for s in sets}

    def _starts(self, near: Variables) -> Starts:
        return cache(lambda classes: self._warm.around(near, self._optima_of(near), classes))

    def _optima_of(self, variables: Variables) -> Optima:
        """The journal holds scores only, so a resumed run refits the few sets it starts from."""
        lineage = [variables]
        while lineage[-1] not in self._optima:
            lineage.append(self._origins[lineage[-1]])
        for ancestor in reversed(lineage[:-1]):
            self._firm(ancestor, self._starts(self._origins[ancestor]))
        return self._optima[variables]

    def _rough(self, variables: Variables, starts: Starts, centre: int) -> Score:
        landscape, columns = self.engine.landscape(variables), self._warm.columns(variables)
        counts = self.class_counts(variables)
        scores: dict[int, Score] = {}
        best, previous = min(range(len(counts)), key=lambda k: abs(counts[k] - centre)), -1
        while best != previous:
            for k in range(max(best - 1, 0), min(best + 2, len(counts))):
                if k not in scores:
                    points = starts(counts[k]).take(columns, axis=2)
                    scores[k] = self._score(variables, landscape.run(points, 5, tolerance=0.02))
            best, previous = max(scores, key=lambda k: scores[k].value), best
        return Score(scores[best].value, classes=counts[best])

    def _firm(self, variables: Variables, starts: Starts) -> Score:
        landscape, columns = self.engine.landscape(variables), self._warm.columns(variables)
        effort = self.engine.settings.starts or DEFAULT_STARTS
        extra = self._parameters(variables, 2) - self._parameters(variables, 1)
        price = extra * math.log(self._rows)  # of one more class
        found: dict[int, Runs] = {}

        def behind(classes: int) -> float:
            values = {g: self._score(variables, runs).value for g, runs in found.items()}
            return max(values.values()) - values[classes]

        def improve(
            stage: str, within: float, how: Callable[[Runs, np.random.Generator], Runs]
        ) -> None:
            def one(classes: int) -> Runs:
                seed = derive_seed(self.engine.settings.seed, variables, classes, stage)
                return how(found[classes], np.random.default_rng(seed))

            hopeful = [g for g in reversed(found) if behind(g) < within]
            found.update(zip(hopeful, thread_map(one, hopeful, self.jobs), strict=True))

        def explore(runs: Runs, rng: np.random.Generator) -> Runs:
            return runs | landscape.explore(runs.classes, max(effort // 8, 1), rng, tolerance=0.01)

        def persist(runs: Runs, rng: np.random.Generator) -> Runs:
            return landscape.polish(landscape.persist(runs, max(effort // 3, 1), rng), 1e-6)

        for g in self.class_counts(variables):
            found[g] = landscape.run(starts(g).take(columns, axis=2), cycles=8, tolerance=0.01)
            if behind(g) > price:  # two classes too many: more cannot catch up
                break
        improve("explore", price, explore)
        improve("persist", _CLOSE, persist)
        self._optima[variables] = {g: runs.distinct(KEPT_OPTIMA) for g, runs in found.items()}
        return self._score(variables, found[min(found, key=behind)])

    def _score(self, variables: Variables, runs: Runs) -> Score:
        return self._class_score(variables, runs.classes, runs.log_likelihood, runs.converged)

    def _rough_regression_tasks(self, models: Sequence[Model]) -> Tasks:
        tasks: Tasks = {}
        for key in self._regression_keys(models):
            _, variable, pool = key
            if len(pool) > _WIDE and variable in self._last_predictors and key not in self._scores:
                start = self._last_predictors[variable]
                tasks["rough", key] = partial(self._step_from, variable, pool, start)
            else:
                tasks[key] = partial(self._best_predictors, variable, pool)
        return tasks

    def _best_predictors(self, variable: int, pool: Variables) -> Score:
        return self._step_from(variable, pool, start=pool)

    def _step_from(self, variable: int, pool: Variables, start: Variables) -> Score:
        self._check_size(variable, pool)
        return self._regression_score(variable, *self.engine.stepwise(variable, pool, start))
