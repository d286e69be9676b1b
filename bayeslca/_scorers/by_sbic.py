"""Scores in which the latent class models go by the singular BIC (Drton and Plummer 2017).

A regression is a regular model, so its singular BIC is its BIC. That of a latent class model needs
a fit at every smaller class count too. So BIC gives the *rough* scores, by which candidates are
screened, and only the *firm* ones are singular. ``scorer.py`` defines the terms.
"""

from collections.abc import Sequence
from dataclasses import replace

from bayeslca._base.threads import thread_map
from bayeslca._data.coding.patterns import Variables
from bayeslca._fitting.checks.singular_bic import singular_bics
from bayeslca._scorers.by_bic import BicScorer, ScreenedByBic
from bayeslca._scorers.criterion import Criterion
from bayeslca._scorers.scorer import DEFAULT_MARGIN, Model, Score

_Fit = tuple[float, bool]  # a maximum log-likelihood, and whether it converged


class SingularBicScorer(ScreenedByBic):
    """``phi`` is at first that of the settings. It may be changed, and nothing is refitted."""

    def __init__(self, bic: BicScorer, margin: float = DEFAULT_MARGIN) -> None:
        super().__init__(bic, margin)
        self.phi = bic.engine.settings.phi
        self._fits: dict[Variables, list[_Fit]] = {}  # of 1, 2, ... classes

    def one_class(self, variables: Variables) -> Score:
        return self.bic.one_class(variables)

    def prepare(self, models: Sequence[Model], near: Variables, firm: bool) -> None:
        self.bic.prepare(models, near, firm)
        if firm:
            sets = dict.fromkeys(model.clustering for model in models)
            waiting = [variables for variables in sets if variables not in self._fits]
            fits = thread_map(self._fit_every_count, waiting, self.bic.jobs)
            self._fits.update(zip(waiting, fits, strict=True))

    def regressions(self, models: Sequence[Model], near: Variables, firm: bool) -> list[Score]:
        return self.bic.regressions(models, near, firm)

    def by_classes(self, variables: Variables) -> dict[int, float]:
        log_likelihoods = {g: fit[0] for g, fit in enumerate(self._fits[variables], 1)}
        values = singular_bics(
            self.bic.engine.patterns.columns(variables), log_likelihoods, self.phi
        )
        return {g: values[g] for g in self.bic.class_counts(variables)}

    def latent_class(self, variables: Variables, firm: bool) -> Score:
        if not firm:
            return self.bic.latent_class(variables, firm)
        values = self.by_classes(variables)
        best = max(values, key=values.__getitem__)
        _, converged = self._fits[variables][best - 1]
        return Score(values[best], classes=best, converged=converged)

    def regression(self, variable: int, pool: Variables, firm: bool) -> Score:
        """Return REG by BIC. With missing predictors, that is what it adds at BIC's class count."""
        score = self.bic.regression(variable, pool, firm)
        return replace(score, classes=0) if firm else score

    def _fit_every_count(self, variables: Variables) -> list[_Fit]:
        def fit() -> list[_Fit]:
            counts = range(1, max(self.bic.class_counts(variables)) + 1)
            modes = [self.bic.engine.mode(variables, classes) for classes in counts]
            return [(mode.log_likelihood, mode.converged) for mode in modes]

        return self.bic.journal.recall(("every count", variables), list[_Fit], fit)


SBIC = Criterion(
    title="singular BIC",
    scale="singular BIC",
    column="sbic",
    scorer=lambda resources: SingularBicScorer(resources.by_bic, resources.margin),
    definition="Latent class models were scored by the singular BIC of Drton and Plummer (2017).",
    options=("margin",),
    costly=True,
)
