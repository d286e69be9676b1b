"""The evidence, or marginal likelihood, of each number of classes."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from bayeslca._bayes.evidence.estimate import Estimate
from bayeslca._bayes.evidence.gap import PARTS, Gap, gap_of
from bayeslca._bayes.evidence.signature import of_answers
from bayeslca._bayes.posterior.draws import share_errors
from bayeslca._bayes.settings import EvidenceSettings
from bayeslca._data.coding.table import Table
from bayeslca._models.kinds import Kinds
from bayeslca._questions.common.arguments import as_options
from bayeslca._questions.common.class_counts import (
    count_probabilities,
    occupancy_in,
    occupied_posterior,
    occupied_table,
)
from bayeslca._questions.common.display import records
from bayeslca._questions.common.gaps import gap_columns
from bayeslca._questions.common.sensitivity import PriorSensitive, SensitivityPlan
from bayeslca._questions.fit.estimates import sbic_at
from bayeslca._questions.fit.result import Fit
from bayeslca._scorers.estimates import Estimates


@dataclass(eq=False, repr=False)
class Evidence(PriorSensitive):
    """BIC beside the log evidence of each class count, as ``bl.evidence`` returns them.

    Attributes
    ----------
    fit : Fit
        The fits behind the BIC column, at the best class count by BIC.
    notices : tuple of str
        What was left out or assumed, and what went wrong.
    """

    _table: Table
    _settings: EvidenceSettings
    _estimates: dict[int, Estimate]  # by class count
    fit: Fit
    notices: tuple[str, ...]
    _sensitivity: tuple[dict[str, Any], ...] = ()
    _count_prior: dict[int, float] = field(default_factory=dict)  # empty if it is uniform

    @property
    def classes(self) -> int:
        """Return the most probable class count. Without a ``count_prior``, it has most evidence."""
        probabilities = count_probabilities(self._estimates, self._count_prior)
        return list(self._estimates)[probabilities.argmax()]

    @property
    def estimate(self) -> Estimate:
        """Return the estimate of the evidence at the best class count."""
        patterns = self._table.patterns
        signature = of_answers(patterns.codes, patterns.counts)  # for ``bayes_factor`` to compare
        return replace(self._estimates[self.classes], signature=signature)

    @property
    def table(self) -> pd.DataFrame:
        """Return the BIC and the log evidence of each class count, and the gap between them.

        ``probability`` is the posterior of the count, and ``some_empty`` the probability that one
        of its classes holds no row. ``sbic`` is the singular BIC. The ``gap`` is
        ``two_log_evidence`` less ``bic``, and is the sum of ``labellings``, ``empty_classes``,
        ``prior_and_curvature`` and ``remainder``. Every error is a Monte Carlo error.
        """
        criteria = self.fit.table
        frame = criteria[["bic"]].join(_tabulate(self._estimates, self._count_prior))
        rows = [
            gap_columns(gap, PARTS) | _some_empty(self._estimates[classes])
            for classes, gap in gaps_of(self).items()
        ]
        frame = frame.assign(sbic=criteria["sbic"], two_log_evidence=2 * frame["log_evidence"])
        return frame.join(pd.DataFrame(rows, frame.index))

    @property
    def occupied(self) -> pd.DataFrame | None:
        """Return the posterior ``probability`` that so many classes hold rows, with its ``error``.

        It is averaged over the class counts. It is None under the free model of groups, where each
        group has classes of its own, and for a result that was saved without it.
        """
        return occupied_table(occupied_posterior(self._estimates, self._count_prior))

    @property
    def settings(self) -> dict[str, Any]:
        """Return the options of the fits and of the estimates, defaults included."""
        options = self.fit.settings | as_options(self._settings)
        return options | {"count_prior": dict(self._count_prior)} if self._count_prior else options

    def _sensitivity_plan(self, jobs: int | None) -> SensitivityPlan:
        variables = tuple(range(len(self._table.names)))
        counts = list(self._estimates)
        bic = self.fit.table["bic"]

        def compute_rows(estimates: Estimates) -> list[dict[str, Any]]:
            by_classes = estimates.by_classes(variables, counts)
            frame = _tabulate(by_classes, self._count_prior)
            phi = self.settings["phi"] or estimates.settings.prior.class_concentration
            frame = frame.assign(bic=bic, phi=phi, sbic=sbic_at(self.fit, phi))
            frame["gap"] = 2 * frame["log_evidence"] - bic
            occupied = occupied_table(occupied_posterior(by_classes, self._count_prior))
            if occupied is not None:
                frame = frame.assign(
                    occupied=occupied["probability"], occupied_error=occupied["error"]
                )
            return records(frame)

        has_effects = not Kinds(self._table.patterns).conjugate
        return SensitivityPlan(self._settings, has_effects, max(counts), compute_rows)


def gaps_of(evidence: Evidence) -> dict[int, Gap]:
    """Return the gap at each class count."""
    bic = evidence.fit.table["bic"]
    estimates = evidence._estimates  # noqa: SLF001 (this module defines both)
    return {classes: gap_of(estimate, bic[classes]) for classes, estimate in estimates.items()}


def _tabulate(estimates: dict[int, Estimate], count_prior: Mapping[int, float]) -> pd.DataFrame:
    errors = np.array([estimate.error for estimate in estimates.values()], float)
    probabilities = count_probabilities(estimates, count_prior)
    columns = {
        "log_evidence": [estimate.log_evidence for estimate in estimates.values()],
        "error": errors,
        "probability": probabilities,
        "probability_error": share_errors(probabilities, errors),
        "method": [estimate.method for estimate in estimates.values()],
        "reliable": [estimate.reliable for estimate in estimates.values()],
    }
    return pd.DataFrame(columns, pd.Index(list(estimates), name="classes"))


def _some_empty(estimate: Estimate) -> dict[str, float]:
    """Return the probability that some class of a model is empty, and its error."""
    if (occupancy := occupancy_in(estimate)) is None:
        return {"some_empty": math.nan, "some_empty_error": math.nan}
    return {
        "some_empty": math.fsum(occupancy.probabilities[:-1]),
        "some_empty_error": max(occupancy.errors[-1], occupancy.resolution),
    }
