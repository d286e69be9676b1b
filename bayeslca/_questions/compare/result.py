"""M1 against M2, for one proposed variable."""

import math
from dataclasses import dataclass
from typing import Any, Unpack

import pandas as pd

from bayeslca._base.errors import announce, check_choice
from bayeslca._base.journal import Journal
from bayeslca._bayes.settings import EvidenceSettings
from bayeslca._data.coding.table import Table
from bayeslca._fitting.settings import FitSettings
from bayeslca._questions.common.arguments import as_options
from bayeslca._questions.common.decisions import Decision, ScoresOfM1AndM2, decide_on
from bayeslca._questions.common.docstrings import with_shared_arguments
from bayeslca._questions.common.gaps import PARTS_OF_A_DECISION, gap_columns
from bayeslca._questions.common.notices import not_yet_given
from bayeslca._questions.common.reference import INHERITED_FROM_THE_FIT
from bayeslca._questions.common.sensitivity import PriorSensitive, SensitivityPlan
from bayeslca._questions.compare.m3 import M3Scores, with_partners
from bayeslca._questions.posterior.result import Posterior
from bayeslca._questions.posterior.run import SampleOptions, sample_posterior
from bayeslca._scorers.by_sbic import SingularBicScorer
from bayeslca._scorers.criterion import make_bic_scorer
from bayeslca._scorers.estimates import Estimates
from bayeslca._scorers.scorer import Score

_SENSITIVITY_COLUMNS = (
    "two_log_bayes_factor",
    "error",
    "strength",
    "verdict",
    "bic_difference",
    "gap",
)


@dataclass(eq=False, repr=False)
class Comparison(PriorSensitive):
    """M1 (the variable helps define the classes) against M2 (a regression explains it).

    ``bl.compare`` returns it. Positive differences favour M1. The figures of the Bayes factor are
    None unless ``bayes_factor=True`` asked for them.

    Attributes
    ----------
    notices : tuple of str
        What was left out or assumed, and what went wrong.
    """

    _table: Table
    _settings: FitSettings
    _evidence_settings: EvidenceSettings
    _independence: bool
    _decision: Decision
    notices: tuple[str, ...]
    _sensitivity: tuple[dict[str, Any], ...] = ()
    _m3: M3Scores | None = None

    @property
    def proposed(self) -> str:
        """Return the variable that was judged."""
        return self._table.names[self._decision.variable]

    @property
    def clustering(self) -> list[str]:
        """Return the other variables, which define the classes in both models."""
        return [name for name in self._table.names if name != self.proposed]

    @property
    def settings(self) -> dict[str, Any]:
        """Return the options used. ``exact`` says whether the Bayes factor was estimated."""
        options = as_options(self._settings, self._evidence_settings)
        return options | {"independence": self._independence, "exact": self.error is not None}

    @property
    def strength(self) -> str | None:
        """Return the strength of the Bayes factor, in the words of Kass and Raftery (1995)."""
        return self._decision.figures(self._table).get("strength")

    @property
    def verdict(self) -> str | None:
        """Return whether BIC and the Bayes factor ``agree`` or ``disagree``.

        It is ``too close to tell`` if the log Bayes factor is within two Monte Carlo errors of 0,
        and ``unreliable`` if an estimate failed its checks.
        """
        return self._decision.figures(self._table).get("verdict")

    @property
    def predictors(self) -> list[str]:
        """Return the predictors that BIC chose for M2's regression."""
        return self._table.names_of(self._decision.bic.m2.predictors)

    @property
    def bic_difference(self) -> float:
        """Return the BIC of M1 less that of M2, with each at its best class count."""
        return self._decision.bic.difference

    @property
    def two_log_bayes_factor(self) -> float | None:
        """Return twice the log Bayes factor of M1 against M2, each at its best class count."""
        return self._decision.evidence.difference if self._decision.evidence else None

    @property
    def error(self) -> float | None:
        """Return the Monte Carlo standard error of ``two_log_bayes_factor``."""
        return self._decision.evidence.error if self._decision.evidence else None

    @property
    def table(self) -> pd.DataFrame:
        """Return the scores and class counts of both models, and their difference, by criterion."""
        criteria = {
            "BIC": self._decision.bic,
            "2 log evidence": self._decision.evidence,
            "averaged over classes": self._decision.averaged,
        }
        rows = {name: _table_row(rivals) for name, rivals in criteria.items() if rivals}
        frame = pd.DataFrame.from_dict(rows, orient="index").rename_axis("criterion")
        return frame.astype({"m1_classes": "Int64", "m2_classes": "Int64", "error": float})

    @property
    def sbic_difference(self) -> float | None:
        """Return the singular BIC of M1 less that of M2. It comes with the Bayes factor."""
        return self._decision.sbic.difference if self._decision.sbic else None

    @property
    def gap(self) -> pd.DataFrame | None:
        """Return twice the log evidence less BIC, for ``m1``, ``m2`` and their ``difference``.

        The columns are the ``gap`` and its parts, as in ``Evidence.table``. The further part
        ``class_count`` is what BIC loses by taking the evidence's number of classes.
        """
        decision = self._decision
        if decision.gap is None:
            return None
        gaps = dict(zip(("m1", "m2"), decision.gaps, strict=False)) | {"difference": decision.gap}
        rows = {name: gap_columns(gap, PARTS_OF_A_DECISION) for name, gap in gaps.items()}
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("model")

    @property
    def reason(self) -> str | None:
        """Return in words why the Bayes factor is not the BIC difference."""
        return self._decision.reason or None

    @property
    def partners(self) -> list[str]:
        """Return the variables on which the proposed one depends directly in M3."""
        return self._table.names_of(self._m3.partners) if self._m3 else []

    @property
    def m3(self) -> pd.DataFrame | None:
        """Return the score of M3 and its lead over M1 and M2, or None if it is not identified."""
        if self._m3 is None:
            return None
        rows = {"BIC": _m3_row(self._m3.bic, self._decision.bic)}
        if self._m3.evidence and self._decision.evidence:
            rows["2 log evidence"] = _m3_row(self._m3.evidence, self._decision.evidence)
        return pd.DataFrame.from_dict(rows, orient="index").rename_axis("criterion")

    @with_shared_arguments(INHERITED_FROM_THE_FIT)
    def sample(self, model: str = "m1", **options: Unpack[SampleOptions]) -> Posterior:
        """Draw from the posterior of one of the models by NUTS, at its best class count by BIC.

        Parameters
        ----------
        model : {"m1", "m2", "m3"}
            The model to sample. M3 can be sampled only if ``m3`` is not None.

        Returns
        -------
        Posterior
            The draws, with label switching undone. That of M2 also has the regression's
            ``effects``.
        """
        check_choice("model", model, ("m1", "m2", "m3") if self._m3 else ("m1", "m2"))
        table = self._table
        variable = self._decision.variable
        bic = self._decision.bic
        if model == "m1":
            posterior = sample_posterior(table, bic.m1.classes, self._settings, options)
        elif model == "m2":
            clustering = table.take(table.find(self.clustering, "clustering"))
            regression = table.take([variable, *bic.m2.predictors])
            posterior = sample_posterior(
                clustering, bic.m2.classes, self._settings, options, regression=regression
            )
        else:
            assert self._m3
            paired = with_partners(table, variable, self._m3.partners)
            posterior = sample_posterior(paired, self._m3.bic.classes, self._settings, options)
        announce(not_yet_given(posterior.notices, self.notices))
        return posterior

    def _sensitivity_plan(self, jobs: int | None) -> SensitivityPlan:
        table = self._table
        table.refuse_survey("A Bayes factor")
        by_bic = make_bic_scorer(
            table.patterns, self._settings, self._independence, jobs, Journal()
        )

        by_sbic = SingularBicScorer(by_bic)

        def compute_rows(estimates: Estimates) -> list[dict[str, Any]]:
            by_sbic.phi = self._settings.phi or estimates.settings.prior.class_concentration
            decision = decide_on(self._decision.variable, by_bic, by_sbic, estimates)
            assert decision.sbic
            figures = decision.figures(table)
            row = {name: figures[name] for name in _SENSITIVITY_COLUMNS}
            return [row | {"phi": by_sbic.phi, "sbic_difference": decision.sbic.difference}]

        has_effects = bool(self.predictors or table.terms or table.structure)
        most_classes = max(self._settings.classes)
        return SensitivityPlan(self._evidence_settings, has_effects, most_classes, compute_rows)


def _table_row(rivals: ScoresOfM1AndM2) -> dict[str, float | None]:
    """Return one criterion's figures. An average has no class count, and BIC has no error."""
    return {
        "m1": rivals.m1.value,
        "m1_classes": rivals.m1.classes or None,
        "m2": rivals.m2.value,
        "m2_classes": rivals.m2.classes or None,
        "difference": rivals.difference,
        "error": rivals.error or None,
    }


def _m3_row(m3: Score, rivals: ScoresOfM1AndM2) -> dict[str, float]:
    """Return M3's score by one criterion, its two leads, and the larger of their errors."""
    error_over_m1 = math.hypot(m3.error, rivals.m1.error)
    error_over_m2 = math.hypot(m3.error, rivals.m2.error)
    return {
        "m3": m3.value,
        "m3_classes": m3.classes,
        "over_m1": m3.value - rivals.m1.value,
        "over_m2": m3.value - rivals.m2.value,
        "error": max(error_over_m1, error_over_m2) or math.nan,
    }
