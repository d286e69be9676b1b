"""Scores by BIC as in Fop, Smart and Murphy (2017), with no shortcuts, from either engine.

BIC is twice the maximum log-likelihood, less a penalty for each parameter. LCA(S) is the best BIC
of a latent class model on the set S, over the admissible class counts. REG(j | S) is the BIC of a
multinomial logistic regression of the variable j on predictors chosen stepwise from the *pool* S.
Here every score is *firm*, or careful; ``scorer.py`` defines the terms.

Missing values are handled in our own way. A missing predictor is summed out, with the chances that
the classes give to its categories. So the classes and the regression, which together are the
paper's model M2, must be fitted jointly, and REG(j | S) is then the BIC of M2 less LCA(S).
"""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from functools import cache, lru_cache, partial
from typing import NamedTuple, Self

import numpy as np

from bayeslca._base.arrays import Floats
from bayeslca._base.errors import InputError
from bayeslca._base.journal import Journal
from bayeslca._base.threads import thread_map
from bayeslca._data.coding.patterns import Variables
from bayeslca._fitting.checks.pairs import total_association
from bayeslca._fitting.engines.choice import Engine
from bayeslca._fitting.mixture.mode import Mode
from bayeslca._fitting.regression.stepwise import by_refitting, choose_stepwise
from bayeslca._models.completions import can_complete
from bayeslca._models.kinds import Kinds
from bayeslca._scorers.scorer import Model, Score, Scorer, TooFewVariablesError

MOST_COEFFICIENTS = 5000  # of one regression
# With missing predictors, M2 is tried at every class count that is this near the best in BIC.
RIVAL_CLASSES = 10.0
_MOST_RANKED_BY_FIT = 50  # variables
_RANKING_DECIMALS = 8  # values that agree so far are tied, whatever rounding error says
_CACHED_SETS = 1024  # whose fitted models are kept

# Scores to compute, each under the key by which it is cached and written in a checkpoint.
Tasks = dict[Hashable, Callable[[], Score]]


def classes_key(variables: Variables) -> Hashable:
    """Return the key of LCA(variables)."""
    return "classes", variables


def regression_key(variable: int, pool: Variables) -> Hashable:
    """Return the key of REG(variable | pool)."""
    return "regression", variable, pool


class _Fit(NamedTuple):
    """A latent class model at one class count."""

    score: Score
    mode: Mode


class BicScorer(Scorer):
    """Fits every class count from all its starts, and every candidate of every stepwise path.

    With ``independence``, no regression has predictors, as in Dean and Raftery (2010). The
    ``penalty`` per parameter is by default the log of the sample size.
    """

    first_step_slowdown = (
        1.0  # how many times longer the first step of a search takes than a later one
    )

    def __init__(
        self,
        engine: Engine,
        independence: bool,
        jobs: int,
        journal: Journal,
        penalty: float | None = None,
    ) -> None:
        self.engine = engine
        self.independence = independence
        self.jobs = jobs if engine.threadsafe else 1
        self.journal = journal
        self.penalty = penalty or engine.patterns.row_weights.penalty_per_parameter
        self._requested_counts = [g for g in engine.settings.classes if g >= 2]
        self._kinds = Kinds(engine.patterns)
        self._incomplete = engine.patterns.incomplete
        self._scores: dict[Hashable, Score] = {}
        self._class_counts: dict[Variables, list[int]] = {}
        self._fits = lru_cache(_CACHED_SETS)(self._fit_each_class_count)

    def with_penalty(self, penalty: float) -> Self:
        """Return a new scorer like this one, for an information criterion with another penalty."""
        journal = self.journal.section(f"penalty {penalty:g}")
        scorer = type(self)(self.engine, self.independence, self.jobs, journal, penalty)
        scorer.progress = self.progress
        return scorer

    def class_counts(self, variables: Variables) -> list[int]:
        """Return the requested class counts, from 2, that are admissible for these variables."""
        if variables not in self._class_counts:
            most = self._kinds.most_classes(variables)
            self._class_counts[variables] = [g for g in self._requested_counts if g <= most]
        return self._class_counts[variables]

    def admissible(self, variables: Variables) -> bool:
        return bool(self.class_counts(variables))

    def require_admissible(self, variables: Variables, what: str) -> None:
        if not self.admissible(variables):
            raise TooFewVariablesError(
                f"Too few variables for {self._requested_counts[0]} classes: {what} has "
                f"{len(variables)}, which can identify at most "
                f"{self._kinds.most_classes(variables)}. Two classes need, for example, four "
                "binary variables."
            )

    def ranked(self, variables: Variables) -> list[int]:
        """Return the variables by how much their answer probabilities vary between classes.

        The classes come from a fit to them all. But a fit to hundreds would follow their noise,
        so it then takes only those most associated with the others. The rest come last.
        """
        if len(variables) <= _MOST_RANKED_BY_FIT:
            return self._ranked_by_fit(variables)
        associations = total_association(self.engine.patterns.take(variables))
        by_association = _largest_first(variables, associations)
        shortlist = tuple(sorted(by_association[:_MOST_RANKED_BY_FIT]))
        return self._ranked_by_fit(shortlist) + by_association[_MOST_RANKED_BY_FIT:]

    def one_class(self, variables: Variables) -> Score:
        log_likelihood = self.engine.mode(variables, 1).log_likelihood
        return self._class_score(variables, 1, log_likelihood, converged=True)

    def prepare(self, models: Sequence[Model], near: Variables, firm: bool) -> None:
        self._prepare([model.clustering for model in models], models, near, firm)

    def regressions(self, models: Sequence[Model], near: Variables, firm: bool) -> list[Score]:
        wanted = self._regressions_in(models)
        incomplete_pools = [pool for _, pool in wanted if self._has_missing_values(pool)]
        self._prepare(incomplete_pools, models, near, firm)
        return [self.regression(variable, pool, firm) for variable, pool in wanted]

    def by_classes(self, variables: Variables) -> dict[int, float]:
        return {fit.score.classes: fit.score.value for fit in self._fits(variables)}

    def latent_class(self, variables: Variables, firm: bool) -> Score:
        return self._look_up(classes_key(variables))

    def regression(self, variable: int, pool: Variables, firm: bool) -> Score:
        return self._look_up(regression_key(variable, self._allowed(pool)))

    def at_classes(self, model: Model, classes: int) -> float:
        """Return the score of a model that is firm already, at a class count that is given."""
        pool, variable = model
        best = self.latent_class(pool, firm=True)
        regression = Score(0.0) if variable is None else self.regression(variable, pool, firm=True)
        if (best + regression).classes == classes:
            return (best + regression).value
        mode = self.engine.mode(pool, classes)
        predictors = regression.predictors
        if variable is not None and self._has_missing_values(predictors):
            fitted = self.engine.explained(pool, mode, variable, predictors)
            return (
                best.value + self._joint_score(variable, pool, predictors, classes, *fitted).value
            )
        alone = self._class_score(pool, classes, mode.log_likelihood, mode.converged)
        return alone.value + regression.value

    # Computing each score once.

    def _look_up(self, key: Hashable) -> Score:
        return self._scores[key]

    def _prepare(
        self, sets: list[Variables], models: Sequence[Model], near: Variables, firm: bool
    ) -> None:
        """Compute LCA of these sets, and REG of those models that have a regression."""
        class_tasks: Tasks = {classes_key(s): partial(self._best_classes, s) for s in sets}
        self._run(class_tasks, self._regression_tasks(models))

    def _run(self, class_tasks: Tasks, regression_tasks: Tasks) -> None:
        """Compute, side by side, the scores that neither the cache nor the checkpoint has."""
        if self._incomplete:  # a regression may build on its pool's classes, so those go first
            stages = [self._not_cached(class_tasks), self._not_cached(regression_tasks)]
        else:
            stages = [self._not_cached(class_tasks | regression_tasks)]
        report_one_done = self.progress.expect(sum(len(tasks) for tasks in stages))

        def compute(tasks: Tasks, key: Hashable) -> Score:
            score = self.journal.recall(key, Score, tasks[key])
            report_one_done()
            return score

        for tasks in stages:
            if tasks:
                scores = thread_map(partial(compute, tasks), list(tasks), self.jobs)
                self._scores.update(zip(tasks, scores, strict=True))

    def _not_cached(self, tasks: Tasks) -> Tasks:
        return {key: task for key, task in tasks.items() if key not in self._scores}

    def _regression_tasks(self, models: Sequence[Model]) -> Tasks:
        return {
            regression_key(variable, pool): partial(self._best_predictors, variable, pool)
            for variable, pool in self._regressions_in(models)
        }

    def _regressions_in(self, models: Sequence[Model]) -> list[tuple[int, Variables]]:
        """Return the response and the pool of each model that has a regression."""
        return [
            (model.explained, self._allowed(model.clustering))
            for model in models
            if model.explained is not None
        ]

    def _allowed(self, pool: Variables) -> Variables:
        """Return the variables of a pool that may be predictors."""
        return () if self.independence else pool

    def _has_missing_values(self, variables: Variables) -> bool:
        return not self._incomplete.isdisjoint(variables)

    # Fitting the models.

    def _ranked_by_fit(self, variables: Variables) -> list[int]:
        classes = self.score([Model(variables)], near=variables, firm=True)[0].classes
        # In a thread of its own, the fit can be interrupted by Ctrl-C.
        mode = thread_map(partial(self.engine.mode, variables), [classes], jobs=1)[0]
        means = mode.weights @ mode.probabilities
        variance_by_answer = mode.weights @ (mode.probabilities - means) ** 2
        first_answers = self.engine.patterns.take(variables).offsets[:-1]
        return _largest_first(variables, np.add.reduceat(variance_by_answer, first_answers))

    def _fit_each_class_count(self, variables: Variables) -> list[_Fit]:
        """Return the latent class model at each admissible class count, best first."""
        fits = []
        for classes in self.class_counts(variables):
            mode = self.engine.mode(variables, classes)
            score = self._class_score(variables, classes, mode.log_likelihood, mode.converged)
            fits.append(_Fit(score, mode))
        return sorted(fits, key=lambda fit: -fit.score.value)

    def _best_classes(self, variables: Variables) -> Score:
        return self._fits(variables)[0].score

    def _best_predictors(self, variable: int, pool: Variables) -> Score:
        """Return REG(variable | pool), by a stepwise choice that starts from the whole pool."""
        self._check_size(variable, pool)
        if self._has_missing_values(pool):
            return self._best_incomplete_predictors(variable, pool)

        @cache
        def score(predictors: Variables) -> Score:
            log_likelihood, converged = self.engine.regression(variable, predictors)
            return self._regression_score(variable, predictors, log_likelihood, converged)

        gains = by_refitting(lambda predictors: score(predictors).value)
        return score(choose_stepwise(pool, pool, gains))

    def _best_incomplete_predictors(self, variable: int, pool: Variables) -> Score:
        """Return REG(variable | pool) where the pool has missing values.

        The predictors are chosen at the pool's best class count, and then tried at its rivals.
        """
        best, *others = self._fits(pool)
        refused = False  # whether some predictors had too many missing values to sum over

        @cache
        def score(predictors: Variables, mode: Mode) -> Score:
            nonlocal refused
            log_likelihood, converged = self.engine.explained(pool, mode, variable, predictors)
            if log_likelihood == -math.inf:
                refused = True
            return self._joint_score(
                variable, pool, predictors, mode.classes, log_likelihood, converged
            )

        start = pool if can_complete(self.engine.patterns, variable, pool) else ()
        gains = by_refitting(lambda predictors: score(predictors, best.mode).value)
        chosen = choose_stepwise(pool, start, gains)
        rivals = [fit for fit in others if fit.score.value > best.score.value - RIVAL_CLASSES]
        scores = [score(chosen, fit.mode) for fit in (best, *rivals)]
        winner = max(scores, key=lambda each: each.value)
        return replace(winner, converged=winner.converged and not refused)

    def _check_size(self, variable: int, pool: Variables) -> None:
        size = self._kinds.n_coefficients(variable, pool)
        if size > MOST_COEFFICIENTS:
            raise InputError(
                f"Explaining one variable by {len(pool)} others takes {size:,} coefficients; the "
                f"limit is {MOST_COEFFICIENTS:,}. Use the headlong search or the independence "
                "method, or merge categories."
            )

    # From log-likelihoods to scores.

    def _class_score(
        self, variables: Variables, classes: int, log_likelihood: float, converged: bool
    ) -> Score:
        value = self._penalised(log_likelihood, self._kinds.n_parameters(classes, variables))
        return Score(value, classes=classes, converged=converged)

    def _regression_score(
        self, variable: int, predictors: Variables, log_likelihood: float, converged: bool
    ) -> Score:
        value = self._penalised(log_likelihood, self._kinds.n_coefficients(variable, predictors))
        return Score(value, predictors=predictors, converged=converged)

    def _joint_score(
        self,
        variable: int,
        pool: Variables,
        predictors: Variables,
        classes: int,
        log_likelihood: float,
        converged: bool,
    ) -> Score:
        """Return REG from the log-likelihood of a joint fit: the BIC of M2, less LCA(pool)."""
        n_parameters = self._kinds.n_parameters(classes, pool)
        n_parameters += self._kinds.n_coefficients(variable, predictors)
        of_m2 = self._penalised(log_likelihood, n_parameters)
        value = of_m2 - self._scores[classes_key(pool)].value
        return Score(value, classes=classes, predictors=predictors, converged=converged)

    def _penalised(self, log_likelihood: float, n_parameters: int) -> float:
        return 2 * log_likelihood - n_parameters * self.penalty


class ScreenedByBic(Scorer):
    """A scorer whose firm scores are costly, and which leaves all else to one by BIC."""

    def __init__(self, bic: BicScorer, margin: float) -> None:
        self.bic = bic
        self.margin = margin
        self.progress = bic.progress

    def admissible(self, variables: Variables) -> bool:
        return self.bic.admissible(variables)

    def require_admissible(self, variables: Variables, what: str) -> None:
        self.bic.require_admissible(variables, what)

    def ranked(self, variables: Variables) -> list[int]:
        return self.bic.ranked(variables)


def _largest_first(variables: Variables, values: Floats) -> list[int]:
    """Return the variables in decreasing order of their values. Ties keep their order."""
    order = np.argsort(-values.round(_RANKING_DECIMALS), kind="stable")
    return [variables[k] for k in order]
