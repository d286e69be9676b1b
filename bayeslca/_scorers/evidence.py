"""Scores by twice the log evidence. BIC gives the rough scores, and chooses the predictors."""

import math
from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from bayeslca._base.journal import Journal
from bayeslca._base.progress import Progress
from bayeslca._base.seeds import derive_seed
from bayeslca._base.workers import Workers
from bayeslca._bayes.estimate import Estimate
from bayeslca._bayes.evidence import joint_evidence, latent_class_evidence, regression_evidence
from bayeslca._bayes.settings import EvidenceSettings
from bayeslca._data.patterns import Patterns, Variables
from bayeslca._scorers.bic import BicScorer
from bayeslca._scorers.scorer import Model, Score, Scorer

DEFAULT_MARGIN = 20.0


class Joint(NamedTuple):
    """M2 where a predictor has gaps, so that its two parts have no evidence of their own."""

    pool: Variables
    classes: int
    variable: int
    predictors: Variables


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
        joints: Sequence[Joint] = (),
        progress: Progress | None = None,
    ) -> None:
        """Estimate these (variables, classes) and (variable, predictors), slowest first."""
        tasks: dict[Hashable, Callable[[], Estimate]] = {}
        for joint in sorted(joints, key=lambda joint: -joint.classes):
            patterns = self._patterns.take([*joint.pool, joint.variable])
            places = tuple(map(joint.pool.index, joint.predictors))
            task = partial(joint_evidence, patterns, places, joint.classes)
            self._plan(tasks, ("evidence", *joint), task, closed_form=False)
        for variables, classes in sorted(latent_classes, key=lambda model: -model[1]):
            key: Hashable = ("evidence", variables, classes)
            task = partial(latent_class_evidence, self._patterns.take(variables), classes)
            self._plan(tasks, key, task, closed_form=classes == 1)
        for variable, predictors in regressions:
            key = ("evidence", variable, predictors)
            task = partial(regression_evidence, self._patterns.take([variable, *predictors]))
            self._plan(tasks, key, task, closed_form=not predictors)
        if tasks:
            self.known |= self._workers.run(tasks, Estimate, self._journal, "Evidence", progress)

    def by_classes(self, variables: Variables, counts: Sequence[int]) -> dict[int, Estimate]:
        """Of one set at each of these class counts, estimated if need be."""
        self.prepare([(variables, g) for g in counts])
        return {g: self.latent_class(variables, g) for g in counts}

    def latent_class(self, variables: Variables, classes: int) -> Estimate:
        return self.known["evidence", variables, classes]

    def regression(self, variable: int, predictors: Variables) -> Estimate:
        return self.known["evidence", variable, predictors]

    def joint(self, joint: Joint) -> Estimate:
        return self.known[("evidence", *joint)]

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
        self.progress = bic.progress

    def admissible(self, variables: Variables) -> bool:
        return self.bic.admissible(variables)

    def prepare(self, models: Sequence[Model], near: Variables, firm: bool) -> None:
        self.bic.prepare(models, near, firm)
        if firm:
            explained = [model for model in models if model.explained is not None]
            self.estimates.prepare(
                [(s, g) for s, _ in models for g in self.bic.class_counts(s)],
                [self._regression_of(model) for model in explained if not self._joints(model)],
                [joint for model in explained for joint in self._joints(model)],
                self.progress,
            )

    def score(self, models: Sequence[Model], near: Variables, firm: bool) -> list[Score]:
        if not firm:
            return self.bic.score(models, near, firm)
        self.prepare(models, near, firm)
        return [_best(self._by_count(model)) for model in models]

    def latent_class(self, variables: Variables, firm: bool) -> Score:
        if not firm:
            return self.bic.latent_class(variables, firm)
        return _best(self._by_count(Model(variables)))

    def regression(self, variable: int, pool: Variables, firm: bool) -> Score:
        if not firm:
            return self.bic.regression(variable, pool, firm)
        model = Model(pool, variable)
        if not self._joints(model):
            return self._factor(model)
        whole, alone = _best(self._by_count(model)), self.latent_class(pool, firm)
        return replace(alone, value=-alone.value) + whole

    def averaged(self, model: Model) -> Score:
        """The firm score, with equal prior probability on each class count, not at the best."""
        if model.explained is not None and not self._joints(model):
            return self.averaged(Model(model.clustering)) + self._factor(model)
        by_count = self._by_count(model)
        logs = np.array([score.value / 2 for score in by_count])
        whole = float(np.logaddexp.reduce(logs))
        error = math.hypot(*np.exp(logs - whole) * [score.error for score in by_count])
        return Score(2 * (whole - math.log(len(logs))), error, 0, by_count[0].predictors)

    def _by_count(self, model: Model) -> list[Score]:
        if joints := self._joints(model):
            return [
                replace(_score(self.estimates.joint(j)), classes=j.classes, predictors=j.predictors)
                for j in joints
            ]
        factor = Score(0.0) if model.explained is None else self._factor(model)
        return [
            replace(_score(self.estimates.latent_class(model.clustering, g)), classes=g) + factor
            for g in self.bic.class_counts(model.clustering)
        ]

    def _factor(self, model: Model) -> Score:
        variable, predictors = self._regression_of(model)
        return replace(
            _score(self.estimates.regression(variable, predictors)), predictors=predictors
        )

    def _regression_of(self, model: Model) -> tuple[int, Variables]:
        pool, variable = model
        assert variable is not None
        return variable, self.bic.regression(variable, pool, firm=True).predictors

    def _joints(self, model: Model) -> list[Joint]:
        """At each class count; none if the model factorises."""
        if model.explained is None:
            return []
        pool, (variable, predictors) = model.clustering, self._regression_of(model)
        if self.bic.engine.patterns.gapped.isdisjoint(predictors):
            return []
        return [Joint(pool, g, variable, predictors) for g in self.bic.class_counts(pool)]


def _best(by_count: list[Score]) -> Score:
    best = max(by_count, key=lambda score: score.value)
    # A doubtful estimate matters unless it is hopelessly far behind.
    sound = all(s.converged or s.value < best.value - DEFAULT_MARGIN for s in by_count)
    return replace(best, converged=sound)


def notices_of(by_classes: Mapping[int, Estimate]) -> list[str]:
    return [f"With {g} classes: {n}" for g, each in by_classes.items() for n in each.notices]


def _score(estimate: Estimate) -> Score:
    return Score(2 * estimate.log_evidence, 2 * estimate.error, converged=estimate.reliable)
