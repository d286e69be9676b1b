"""A cache of the evidence (marginal likelihood) of the models of one data set.

Each estimate is costly, so it is made once, and those that are asked for together are made side
by side. The estimators themselves are in ``_bayes/evidence``.
"""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from bayeslca._base.journal import Journal
from bayeslca._base.notices import prefixed
from bayeslca._base.progress import Progress
from bayeslca._base.seeds import derive_seed
from bayeslca._base.workers import Workers
from bayeslca._bayes.evidence.estimate import Estimate
from bayeslca._bayes.evidence.marginal_likelihood import (
    joint_evidence,
    latent_class_evidence,
    regression_evidence,
)
from bayeslca._bayes.settings import EvidenceSettings
from bayeslca._data.coding.patterns import Patterns, Variables
from bayeslca._models.kinds import Kinds


class LatentClasses(NamedTuple):
    """A latent class model of some variables."""

    variables: Variables
    classes: int


class Regression(NamedTuple):
    """A multinomial logistic regression of one variable on others."""

    variable: int
    predictors: Variables


class Joint(NamedTuple):
    """Latent classes on a pool, times a regression on predictors in it that have missing values.

    The classes sum those values out, so the two parts have no evidence of their own.
    """

    pool: Variables
    classes: int
    variable: int
    predictors: Variables


AnyModel = LatentClasses | Regression | Joint


class Estimates:
    """``estimates[model]`` is the evidence of a model, once ``prepare`` has been given it.

    ``settings`` may be replaced by others with a new prior. Each prior has its own estimates,
    and its own section of the journal.
    """

    def __init__(
        self, patterns: Patterns, settings: EvidenceSettings, workers: Workers, journal: Journal
    ) -> None:
        self.settings = settings
        self._patterns = patterns
        self._workers = workers
        self._journal = journal
        self._known: dict[Hashable, Estimate] = {}

    def __getitem__(self, model: AnyModel) -> Estimate:
        return self._known[self._cache_key(model)]

    def prepare(
        self,
        latent_classes: Sequence[LatentClasses],
        regressions: Sequence[Regression] = (),
        joints: Sequence[Joint] = (),
        progress: Progress | None = None,
    ) -> None:
        """Estimate the evidence of those of these models that have no estimate yet."""
        slowest_first: list[AnyModel] = []
        slowest_first += sorted(joints, key=lambda model: -model.classes)
        slowest_first += sorted(latent_classes, key=lambda model: -model.classes)
        slowest_first += regressions

        waiting: dict[Hashable, AnyModel] = {}
        for model in slowest_first:
            if _has_closed_form(model):
                compute = self._task(model)
                self._known[self._cache_key(model)] = compute()
            elif self._cache_key(model) not in self._known:
                waiting[_name_of(model)] = model
        if waiting:
            tasks = {name: self._task(model) for name, model in waiting.items()}
            journal = self._journal.section(str(derive_seed(0, repr(self.settings.prior))))
            done = self._workers.run(tasks, Estimate, journal, "Evidence", progress)
            for name, model in waiting.items():
                self._known[self._cache_key(model)] = done[name]

    def by_classes(self, variables: Variables, counts: Sequence[int]) -> dict[int, Estimate]:
        """Return the evidence of one set at each of these class counts, estimated if need be."""
        models = [LatentClasses(variables, classes) for classes in counts]
        self.prepare(models)
        return {model.classes: self[model] for model in models}

    def _task(self, model: AnyModel) -> Callable[[], Estimate]:
        """Return the work of estimating a model's evidence, which another process can do."""
        settings = replace(self.settings, seed=derive_seed(self.settings.seed, _name_of(model)))
        if isinstance(model, LatentClasses):
            data = self._patterns.take(model.variables)
            return partial(latent_class_evidence, data, model.classes, settings)
        if isinstance(model, Regression):
            data = self._patterns.take([model.variable, *model.predictors])
            return partial(regression_evidence, data, settings)
        data = self._patterns.take([*model.pool, model.variable])
        places = tuple(model.pool.index(predictor) for predictor in model.predictors)
        return partial(joint_evidence, data, places, model.classes, settings)

    def _cache_key(self, model: AnyModel) -> Hashable:
        """Return the model together with as much of the prior as bears on it."""
        prior = self.settings.prior
        if isinstance(model, LatentClasses) and Kinds(self._patterns).conjugate:
            # It has no regression effects, so one estimate serves whatever their prior is.
            prior = replace(prior, effect_sd=1)
        return model, prior


def notices_of(by_classes: Mapping[int, Estimate]) -> list[str]:
    """Return the notices of these estimates, each with its class count in front and its code."""
    return [
        prefixed(f"With {classes} classes: ", notice)
        for classes, estimate in by_classes.items()
        for notice in estimate.notices
    ]


def _name_of(model: AnyModel) -> Hashable:
    """Return the name under which a checkpoint holds an estimate, and from which its seed comes."""
    return "evidence", *model


def _has_closed_form(model: AnyModel) -> bool:
    if isinstance(model, Regression):
        return not model.predictors
    return isinstance(model, LatentClasses) and model.classes == 1
