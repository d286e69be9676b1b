"""Scores by BIC, with the effort spent only where a decision hangs on it (ours). The default.

The scores are those of ``by_bic.py``: LCA(S) of the latent class model on a set S, and REG(j | S)
of the regression of a variable j on predictors chosen from the *pool* S. A search asks about many
sets that differ from its current one, ``near``, by a variable or two. So EM starts from the optima
of ``near`` (``warm_starts.py``), and there are two levels of care:

- A *rough* score, for every candidate, comes from a few cycles of EM (``rough_fit.py``), or from a
  small change to the predictors that the variable last had (``quick_regressions.py``).
- A *firm* score, for the few that could win, comes from a search for the highest optimum
  (``firm_fit.py``), or from a whole stepwise choice. Once known, it replaces the rough one.

``python -m benchmarks.studies shortcuts`` counts how often this agrees with ``by_bic.py``.
"""

from collections.abc import Callable, Hashable, Sequence
from functools import cache, lru_cache, partial

from bayeslca._base.arrays import Floats
from bayeslca._base.journal import Journal
from bayeslca._base.seeds import derive_seed
from bayeslca._data.coding.patterns import Variables
from bayeslca._fitting.engines.compiled import DEFAULT_STARTS, CompiledEngine
from bayeslca._fitting.mixture.multistart import EMProblem, Runs
from bayeslca._scorers.by_bic import RIVAL_CLASSES, BicScorer, Tasks, classes_key, regression_key
from bayeslca._scorers.firm_fit import FirmFit
from bayeslca._scorers.quick_regressions import LastChoice, QuickRegressions
from bayeslca._scorers.rough_fit import RoughFit
from bayeslca._scorers.scorer import Model, Score
from bayeslca._scorers.warm_starts import Filler, Optima, Starts, WarmStarts

_CACHED_STARTS = 64  # pairs of a set and a class count whose starting points are kept


class QuickBicScorer(BicScorer):
    """Its scores depend on the order of the requests, but not on the number of threads."""

    # These two are heuristics, which the benchmark named above supports.
    margin = 8.0
    most_contenders = 4
    first_step_slowdown = 8.0  # a heuristic; `python -m benchmarks.speed hard` checks the forecasts
    engine: CompiledEngine

    def __init__(
        self,
        engine: CompiledEngine,
        independence: bool,
        jobs: int,
        journal: Journal,
        penalty: float | None = None,
    ) -> None:
        super().__init__(engine, independence, jobs, journal, penalty)
        self._warm = WarmStarts(engine)
        self._points_around = lru_cache(_CACHED_STARTS)(self._draw_points_around)
        # The optima of each set with a firm score, and the set that it was started from. The very
        # first is started from the empty set, which has no optima, and so from random points.
        self._optima: dict[Variables, Optima] = {(): {}}
        self._origins: dict[Variables, Variables] = {}
        self._regressions = QuickRegressions(engine.canonical, self.penalty, self.jobs)
        self._last_choices: dict[int, LastChoice] = {}  # by variable

    def by_classes(self, variables: Variables) -> dict[int, float]:
        best = self._scores[classes_key(variables)].value
        return {g: best - optima.behind for g, optima in self._optima_of(variables).items()}

    def best_point(self, variables: Variables) -> Floats:
        """Return the parameters at the best optimum of a set whose score is firm."""
        classes = self._scores[classes_key(variables)].classes
        return self._optima_of(variables)[classes].points[0]

    def starts_from(self, near: Variables, variables: Variables, classes: int) -> Floats:
        """Return starts for ``variables``, from the optima of a set whose score is firm."""
        return self._points_around(near, classes).take(self._warm.columns(variables), axis=2)

    def _look_up(self, key: Hashable) -> Score:
        """Return the firm score if it is known, and else the rough one."""
        if key in self._scores:
            return self._scores[key]
        return self._scores[_rough(key)]

    def _prepare(
        self, sets: list[Variables], models: Sequence[Model], near: Variables, firm: bool
    ) -> None:
        if classes_key(near) not in self._scores:
            self._run(self._firm_class_tasks([near], near=()), {})
        sets = [s for s in sets if classes_key(s) not in self._scores]
        if firm:
            self._run(self._firm_class_tasks(sets, near), self._regression_tasks(models))
        else:
            class_tasks = self._rough_class_tasks(sets, near)
            self._run(class_tasks, self._rough_regression_tasks(models, near))
        for pool, variable in models:
            if variable is not None:
                predictors = self.regression(variable, pool, firm).predictors
                self._last_choices[variable] = LastChoice(pool, predictors)

    # Latent class models.

    def _rough_class_tasks(self, sets: list[Variables], near: Variables) -> Tasks:
        return {_rough(classes_key(s)): partial(self._rough_classes, s, near) for s in sets}

    def _firm_class_tasks(self, sets: list[Variables], near: Variables) -> Tasks:
        """Return the tasks, and note that these sets start from ``near``."""
        self._origins.update(dict.fromkeys(sets, near))
        return {classes_key(s): partial(self._firm_classes, s, near) for s in sets}

    def _rough_classes(self, variables: Variables, near: Variables) -> Score:
        """Return the rough LCA(variables)."""
        em = self.engine.em_problem(variables)
        fit = RoughFit(
            em,
            n_variables=len(variables),
            starts=self._starts(em, variables, near),
            inherited=self._optima_of(near),
            inherited_classes=self._scores[classes_key(near)].classes,
            score_of=partial(self._score_of_runs, variables),
        )
        return fit.best_score(self.class_counts(variables))

    def _firm_classes(self, variables: Variables, near: Variables) -> Score:
        """Return the firm LCA(variables), and keep its optima for other sets to start from."""
        em = self.engine.em_problem(variables)
        settings = self.engine.settings
        n_parameters = self._kinds.n_parameters
        parameters_per_class = n_parameters(2, variables) - n_parameters(1, variables)
        fit = FirmFit(
            em,
            starts=self._starts(em, variables, near),
            inherited=self._optima_of(near),
            penalty_per_class=parameters_per_class * self.penalty,
            n_starts=settings.starts or DEFAULT_STARTS,
            seed_of=partial(derive_seed, settings.seed, variables),
            jobs=self.jobs,
        )
        best, self._optima[variables] = fit.search(self.class_counts(variables))
        return self._score_of_runs(variables, best)

    def _score_of_runs(self, variables: Variables, runs: Runs) -> Score:
        return self._class_score(variables, runs.classes, runs.log_likelihood, runs.converged)

    def _starts(self, em: EMProblem, variables: Variables, near: Variables) -> Starts:
        """Return what gives the starts of ``starts_from``, in the form that ``em`` takes."""
        columns = self._warm.columns(variables)
        return lambda classes: em.by_level(self._points_around(near, classes).take(columns, axis=2))

    def _draw_points_around(self, near: Variables, classes: int) -> Floats:
        return self._warm.around(near, self._optima_of(near), classes)

    def _optima_of(self, variables: Variables) -> Optima:
        """Return the optima of a set whose score is firm.

        A checkpoint holds scores but no optima. So a resumed run fits the set again, after any
        sets that it descends from, just as the first run did.
        """
        to_refit = []
        ancestor = variables
        while ancestor not in self._optima:
            to_refit.append(ancestor)
            ancestor = self._origins[ancestor]
        for ancestor in reversed(to_refit):
            self._firm_classes(ancestor, self._origins[ancestor])
        return self._optima[variables]

    # Regressions.

    def _rough_regression_tasks(self, models: Sequence[Model], near: Variables) -> Tasks:
        """Return a task for each regression with no firm score: a rough one, if that is quicker."""

        @cache
        def filler_of_near() -> Filler:  # made only if some pool has missing values
            return self._warm.filler(near, self.best_point(near))

        tasks: Tasks = {}
        for variable, pool in self._regressions_in(models):
            key = regression_key(variable, pool)
            if key in self._scores:
                continue
            last = self._last_choices.get(variable)
            if self._regressions.has_shortcut(variable, pool, last):
                task = partial(self._rough_predictors, variable, pool, last, filler_of_near)
                tasks[_rough(key)] = task
            else:
                tasks[key] = partial(self._best_predictors, variable, pool)
        return tasks

    def _rough_predictors(
        self,
        variable: int,
        pool: Variables,
        last: LastChoice | None,
        filler_of_near: Callable[[], Filler],
    ) -> Score:
        """Return the rough REG(variable | pool). The classes of ``near`` sum out missing values."""
        filling = None
        if self._has_missing_values(pool):
            filler = filler_of_near()
            filling = filler(pool)
        choice = self._regressions.rough(variable, pool, last, filling)
        return self._regression_score(variable, *choice)

    def _best_predictors(self, variable: int, pool: Variables) -> Score:
        """Return the firm REG(variable | pool).

        With missing values, the predictors are chosen while the classes are held fixed. If any
        that are chosen have missing values, the classes and the regression are then fitted jointly.
        """
        filling = None
        if self._has_missing_values(pool):
            filler = self._warm.filler(pool, self.best_point(pool))
            filling = filler(pool)
        chosen, log_likelihood, choice_converged = self._regressions.firm(variable, pool, filling)
        if not self._has_missing_values(chosen):
            return self._regression_score(variable, chosen, log_likelihood, choice_converged)

        scores = []
        for classes, optima in self._optima_of(pool).items():
            if optima.behind < RIVAL_CLASSES:
                start = optima.points[0]
                of_m2, converged = self.engine.explained_from(pool, start, variable, chosen)
                converged = converged and choice_converged
                scores.append(self._joint_score(variable, pool, chosen, classes, of_m2, converged))
        return max(scores, key=lambda score: score.value)


def _rough(key: Hashable) -> Hashable:
    """Return the key of a rough score, given that of the firm one."""
    return "rough", key
