"""Scores by twice the log evidence (marginal likelihood), so that moves go by Bayes factors (ours).

Evidence is costly to estimate, so BIC does what it can. It gives the *rough* scores, by which
candidates are screened, and it chooses the predictors of each regression. Only the *firm* scores,
on which a move is decided, are estimates of the evidence. ``scorer.py`` defines the terms.

A model is latent classes on a set, times perhaps a regression of one more variable on predictors
from that set. It usually *factorises*: its log evidence is the sum of those of the two parts. But
if a predictor has missing values, the two parts must be estimated as one ``Joint``.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from bayeslca._bayes.evidence.estimate import Estimate, product_of
from bayeslca._bayes.evidence.gap import Gap, gap_of
from bayeslca._bayes.settings import evidence_settings
from bayeslca._data.coding.patterns import Variables
from bayeslca._scorers.by_bic import BicScorer, ScreenedByBic
from bayeslca._scorers.criterion import Criterion, Resources
from bayeslca._scorers.estimates import AnyModel, Estimates, Joint, LatentClasses, Regression
from bayeslca._scorers.scorer import DEFAULT_MARGIN, Model, Score, Scorer

SEARCH_PRECISION = 0.1  # the standard error sought for each log evidence, where many are compared
# An estimate that failed its checks is harmless if its class count is so far behind the best:
# a Bayes factor of exp(10), or 22,000.
HARMLESSLY_BEHIND = 20.0


class EvidenceScorer(ScreenedByBic):
    """A firm score is marked as not converged if an estimate that matters failed its checks."""

    def __init__(
        self, bic: BicScorer, estimates: Estimates, margin: float = DEFAULT_MARGIN
    ) -> None:
        super().__init__(bic, margin)
        self.estimates = estimates

    def one_class(self, variables: Variables) -> Score:
        by_classes = self.estimates.by_classes(variables, counts=[1])
        return _score(by_classes[1], classes=1)

    def prepare(self, models: Sequence[Model], near: Variables, firm: bool) -> None:
        self.bic.prepare(models, near, firm)
        if firm:
            sets = [model.clustering for model in models]
            self._estimate(sets, [model for model in models if model.explained is not None])

    def regressions(self, models: Sequence[Model], near: Variables, firm: bool) -> list[Score]:
        by_bic = self.bic.regressions(models, near, firm)
        if not firm:
            return by_bic
        sets = [model.clustering for model in models if not self._factorises(model)]
        self._estimate(sets, models)
        return [self.regression(j, pool, firm) for pool, j in models if j is not None]

    def by_classes(self, variables: Variables) -> dict[int, float]:
        return {score.classes: score.value for score in self._at_each_count(Model(variables))}

    def score(self, models: Sequence[Model], near: Variables, firm: bool) -> list[Score]:
        if not firm:
            return self.bic.score(models, near, firm)
        self.prepare(models, near, firm)
        return [self._at_best_count(model) for model in models]

    def latent_class(self, variables: Variables, firm: bool) -> Score:
        if not firm:
            return self.bic.latent_class(variables, firm)
        return self._at_best_count(Model(variables))

    def regression(self, variable: int, pool: Variables, firm: bool) -> Score:
        if not firm:
            return self.bic.regression(variable, pool, firm)
        model = Model(pool, variable)
        if self._factorises(model):
            return self._regression_score(model)
        # The score of the whole, less that of the classes alone. Their errors add in quadrature.
        alone = self.latent_class(pool, firm)
        return replace(alone, value=-alone.value) + self._at_best_count(model)

    def averaged(self, model: Model) -> Score:
        """Return the firm score with equal prior probability on each class count."""
        if model.explained is not None and self._factorises(model):
            return self.averaged(Model(model.clustering)) + self._regression_score(model)
        scores = self._at_each_count(model)
        log_evidences = np.array([score.value / 2 for score in scores])
        log_sum = float(np.logaddexp.reduce(log_evidences))
        log_mean = log_sum - math.log(len(scores))
        # The delta method: the slope of the log mean in each log evidence is that count's share.
        shares = np.exp(log_evidences - log_sum)
        errors = np.array([score.error for score in scores])
        error = math.hypot(*(shares * errors))
        return Score(2 * log_mean, error, predictors=scores[0].predictors)

    def gap(self, model: Model, best_bic: float) -> Gap:
        """Return the gap between a model's firm score and its BIC, each at its best class count."""
        classes = self._at_best_count(model).classes
        if self._factorises(model):
            parts: list[AnyModel] = [LatentClasses(model.clustering, classes)]
            if model.explained is not None:
                parts.append(self._regression_of(model))
        else:
            parts = [joint for joint in self._joints(model) if joint.classes == classes]
        estimate = product_of(*(self.estimates[part] for part in parts))
        return gap_of(estimate, self.bic.at_classes(model, classes), best_bic)

    def _estimate(self, sets: Sequence[Variables], with_regressions: Sequence[Model]) -> None:
        """Estimate the classes of these sets at every count, and the rest of these models."""
        latent_classes = [LatentClasses(s, g) for s in sets for g in self.bic.class_counts(s)]
        regressions = []
        joints = []
        for model in with_regressions:
            if self._factorises(model):
                regressions.append(self._regression_of(model))
            else:
                joints += self._joints(model)
        self.estimates.prepare(latent_classes, regressions, joints, self.progress)

    def _at_best_count(self, model: Model) -> Score:
        scores = self._at_each_count(model)
        best = max(scores, key=lambda score: score.value)
        harmless_below = best.value - HARMLESSLY_BEHIND
        converged = all(score.converged or score.value < harmless_below for score in scores)
        return replace(best, converged=converged)

    def _at_each_count(self, model: Model) -> list[Score]:
        """Return the score of a whole model at each admissible class count."""
        if not self._factorises(model):
            return [
                _score(self.estimates[joint], joint.classes, joint.predictors)
                for joint in self._joints(model)
            ]
        regression = Score(0.0) if model.explained is None else self._regression_score(model)
        return [
            _score(self.estimates[LatentClasses(model.clustering, g)], classes=g) + regression
            for g in self.bic.class_counts(model.clustering)
        ]

    def _regression_score(self, model: Model) -> Score:
        """Return the score of the regression alone, in a model that factorises."""
        regression = self._regression_of(model)
        return _score(self.estimates[regression], predictors=regression.predictors)

    def _regression_of(self, model: Model) -> Regression:
        """Return a model's regression, with the predictors that BIC chooses."""
        pool, variable = model
        assert variable is not None
        return Regression(variable, self.bic.regression(variable, pool, firm=True).predictors)

    def _factorises(self, model: Model) -> bool:
        if model.explained is None:
            return True
        incomplete = self.bic.engine.patterns.incomplete
        return incomplete.isdisjoint(self._regression_of(model).predictors)

    def _joints(self, model: Model) -> list[Joint]:
        """Return a model that does not factorise, at each admissible class count."""
        pool = model.clustering
        variable, predictors = self._regression_of(model)
        return [Joint(pool, g, variable, predictors) for g in self.bic.class_counts(pool)]


def _score(estimate: Estimate, classes: int = 0, predictors: Variables = ()) -> Score:
    """Return an estimate of the log evidence on the scale of BIC, which is twice as large."""
    value = 2 * estimate.log_evidence
    return Score(value, 2 * estimate.error, classes, predictors, converged=estimate.reliable)


def _make_scorer(resources: Resources) -> Scorer:
    by_bic = resources.by_bic
    settings = evidence_settings(by_bic.engine.settings, resources.method, SEARCH_PRECISION)
    estimates = Estimates(by_bic.engine.patterns, settings, resources.workers, by_bic.journal)
    return EvidenceScorer(by_bic, estimates, resources.margin)


EVIDENCE = Criterion(
    title="Bayes factor",
    scale="2 log evidence",
    column="two_log_evidence",
    scorer=_make_scorer,
    options=("margin", "method"),
    monte_carlo=True,
    costly=True,
    takes_survey_weights=False,
)
