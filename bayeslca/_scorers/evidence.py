"""Scores by twice the log evidence. BIC gives the rough scores, and chooses the predictors."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from bayeslca._base.journal import Journal
from bayeslca._base.seeds import derive_seed
from bayeslca._base.workers import Workers
from bayeslca._bayes.estimate import Estimate
from bayeslca._bayes.evidence import latent_class_evidence, regression_evidence
from bayeslca._bayes.settings import EvidenceSettings
from bayeslca._data.patterns import Patterns, Variables
from bayeslca._scorers.bic import BicScorer
from bayeslca._scorers.scorer import Model, Score, Scorer

DEFAULT_MARGIN = 20.0


class Estimates:
    """The evidence of the models of one data set, each estimated once."""

    def __init__(
        self, patterns: Patterns, settings: EvidenceSettings, workers: Workers, journal: Journal
    ) -> None:
        self._patterns, self._settings = patterns, settings
        self._workers, self._journal = workers, journal
        self.known: dict[Hashable, Estimate] = {}

    def prepare(
        self,
        latent_classes: Sequence[tuple[Variables, int]],
        regressions: Sequence[tuple[int, Variables]] = (),
    ) -> None:
        """Estimate these (variables, classes) and (variable, predictors), slowest first."""
        tasks: dict[Hashable, Callable[[], Estimate]] = {}
        for variables, classes in sorted(latent_classes, key=lambda model: -model[1]):
            key: Hashable = ("evidence", variables, classes)
            task = partial(latent_class_evidence, self._patterns.take(variables), classes)
            self._plan(tasks, key, task, closed_form=classes == 1)
        for variable, predictors in regressions:
            key = ("evidence", variable, predictors)
            task = partial(regression_evidence, self._patterns.take([variable, *predictors]))
            self._plan(tasks, key, task, closed_form=not predictors)
        if tasks:
            self.known |= self._workers.run(tasks, Estimate, self._journal, "Evidence")

    def by_classes(self, variables: Variables, counts: Sequence[int]) -> dict[int, Estimate]:
        """Of one set at each of these class counts, estimated if need be."""
        self.prepare([(variables, g) for g in counts])
        return {g: self.latent_class(variables, g) for g in counts}

    def latent_class(self, variables: Variables, classes: int) -> Estimate:
        return self.known["evidence", variables, classes]

    def regression(self, variable: int, predictors: Variables) -> Estimate:
        return self.known["evidence", variable, predictors]

    def _plan(
        self,
        tasks: dict[Hashable, Callable[[], Estimate]],
        key: Hashable,
        task: Callable[[EvidenceSettings], Estimate],
        closed_form: bool,
    ) -> None:
        settings = replace(self._settings, seed=derive_seed(self._settings.seed, key))
        if closed_form:
            self.known[key] = task(settings)
        elif key not in self.known:
            tasks[key] = partial(task, settings)


class EvidenceScorer(Scorer):
    """A firm score is unconverged when one of its estimates failed its checks."""

    def __init__(
        self, bic: BicScorer, estimates: Estimates, margin: float = DEFAULT_MARGIN
    ) -> None:
        self.bic, self.estimates, self.margin = bic, estimates, margin

    def admissible(self, variables: Variables) -> bool:
        return self.bic.admissible(variables)

    def prepare(self, models: Sequence[Model], near: Variables, firm: bool) -> None:
        self.bic.prepare(models, near, firm)
        if firm:
            self.estimates.prepare(
                [(s, g) for s, _ in models for g in self.bic.class_counts(s)],
                [
                    (j, self.bic.regression(j, s, firm).predictors)
                    for s, j in models
                    if j is not None
                ],
            )

    def latent_class(self, variables: Variables, firm: bool) -> Score:
        if not firm:
            return self.bic.latent_class(variables, firm)
        by_count = self._by_count(variables)
        best = max(by_count, key=lambda score: score.value)
        # A doubtful estimate matters unless it is hopelessly far behind.
        sound = all(s.converged or s.value < best.value - DEFAULT_MARGIN for s in by_count)
        return replace(best, converged=sound)

    def regression(self, variable: int, pool: Variables, firm: bool) -> Score:
        score = self.bic.regression(variable, pool, firm)
        if not firm:
            return score
        estimate = self.estimates.regression(variable, score.predictors)
        return replace(_score(estimate), predictors=score.predictors)

    def averaged(self, model: Model) -> Score:
        """The firm score, with equal prior probability on each class count, not at the best."""
        by_count = self._by_count(model.clustering)
        logs = np.array([score.value / 2 for score in by_count])
        whole = float(np.logaddexp.reduce(logs))
        error = math.hypot(*np.exp(logs - whole) * [score.error for score in by_count])
        score = Score(2 * (whole - math.log(len(logs))), error)
        if model.explained is None:
            return score
        return score + self.regression(model.explained, model.clustering, firm=True)

    def _by_count(self, variables: Variables) -> list[Score]:
        return [
            replace(_score(self.estimates.latent_class(variables, g)), classes=g)
            for g in self.bic.class_counts(variables)
        ]


def notices_of(by_classes: Mapping[int, Estimate]) -> list[str]:
    return [f"With {g} classes: {n}" for g, each in by_classes.items() for n in each.notices]


def _score(estimate: Estimate) -> Score:
    return Score(2 * estimate.log_evidence, 2 * estimate.error, converged=estimate.reliable)
