"""The figures and tables of a fit, all of which are derived from its modes."""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from bayeslca._base.arrays import Bools, Floats
from bayeslca._base.errors import announce
from bayeslca._data.coding.table import Table
from bayeslca._data.labels import MISSING
from bayeslca._fitting.checks.pairs import bivariate_residuals
from bayeslca._fitting.checks.singular_bic import default_phi, singular_bics
from bayeslca._fitting.checks.statistics import (
    adjusted_rand_index,
    average_posteriors,
    criteria,
    reported_log_likelihood,
)
from bayeslca._fitting.mixture.mode import Mode
from bayeslca._fitting.settings import FitSettings
from bayeslca._fitting.uncertainty.boundary import ruled_out
from bayeslca._fitting.uncertainty.standard_errors import Errors, standard_errors
from bayeslca._models.kinds import Kinds
from bayeslca._questions.common.indexes import cell_index, class_index, score_matrix
from bayeslca._questions.fit.checks import (
    SINGULAR_INFORMATION,
    direct_effect_table,
    error_table,
    one_step_regression,
)
from bayeslca._questions.fit.criteria import CLASS_CRITERIA
from bayeslca._questions.fit.groups import GroupModels
from bayeslca._questions.fit.named_classes import rests_on_prior
from bayeslca._questions.predict.result import assignment_table
from bayeslca._questions.predict.run import Classifier


class FitEstimates(Classifier):
    """The properties of ``Fit`` that only read its estimates. ``Fit`` declares the fields."""

    _settings: FitSettings
    _modes: tuple[Mode, ...]
    _nominal: dict[int, float]
    _by_group: tuple[Mode, ...]
    _untried: dict[int, float]
    classes: int
    after_selection: bool

    @property
    def columns(self) -> list[str]:
        """Return the variables of the model, in file order."""
        return list(self._table.names)

    @property
    def log_likelihood(self) -> float:
        """Return the log-likelihood, with any survey weights scaled to sum to ``n_rows``."""
        return reported_log_likelihood(self._mode.log_likelihood, self._table)

    @property
    def n_parameters(self) -> int:
        """Return the number of free parameters."""
        return Kinds(self._table.patterns).n_parameters(self.classes)

    @property
    def bic(self) -> float:
        """Return ``2 * log_likelihood - n_parameters * log(n_rows)``, so that higher is better.

        Under survey weights, both terms take the rows at Kish's effective size. It is NaN for a
        model that only its prior identifies.
        """
        if self._has_no_bic(self.classes):
            return math.nan
        return self._table.patterns.row_weights.bic(self._mode.log_likelihood, self.n_parameters)

    @property
    def phi(self) -> float:
        """Return what the singular BIC, the ``sbic`` of ``table``, charges for an empty class."""
        return self._settings.phi or default_phi(self._table.patterns)

    @property
    def converged(self) -> bool:
        """Return whether the optimiser converged at this estimate."""
        return self._mode.converged

    @property
    def starts(self) -> int:
        """Return the number of random starts. Unless ``thorough``, the best 8 are finished."""
        return self._mode.starts

    @property
    def starts_at_best(self) -> int:
        """Return how many of the random starts reached this optimum.

        It is 0 if the optimum was reached only from an altered copy of their best.
        """
        return self._mode.starts_at_best

    @property
    def searches(self) -> int:
        """Return how often the search for the optimum ran. It repeats if no two starts agree."""
        return self._mode.searches

    @property
    def searches_at_best(self) -> int:
        """Return how many of those searches reached this optimum."""
        return self._mode.searches_at_best

    @property
    def weights(self) -> pd.Series:
        """Return the share of the rows in each class."""
        return pd.Series(self._mode.weights, self._class_index, name="weight")

    @property
    def probabilities(self) -> pd.DataFrame:
        """Return the probability of each (variable, category), with a column for each class."""
        return pd.DataFrame(self._mode.probabilities.T, cell_index(self._table), self._class_index)

    @property
    def mean_scores(self) -> pd.DataFrame:
        """Return the mean of each ordinal variable in each class. Words count as 1, 2, ..."""
        scores, index = score_matrix(self._table)
        return pd.DataFrame((self._mode.probabilities @ scores).T, index, self._class_index)

    @property
    def dependent(self) -> list[list[str]]:
        """Return the locally dependent pairs, each of which has a direct effect."""
        return self._table.pairs

    @property
    def direct_effects(self) -> pd.DataFrame:
        """Return the log odds ratios of the dependent pairs inside any class, with errors."""
        return direct_effect_table(self._table, self._mode, self._errors)

    @property
    def table(self) -> pd.DataFrame:
        """Return the criteria of every class count tried. Each criterion is higher when better.

        ``sbic`` is the singular BIC. It needs the smaller counts, so a fit of just one has none.
        """
        return self._criteria.copy()

    @property
    def assignments(self) -> pd.DataFrame:
        """Return every input row's likeliest class, its probabilities, and if it was ``in_fit``."""
        return assignment_table(self._table, self._memberships(self._table), "in_fit")

    @property
    def coefficients(self) -> pd.DataFrame:
        """Return the log odds of each class against class 1, per unit of each covariate.

        Each has its error, its odds ratio with a 95% interval, and a Wald p-value. Under
        separation the estimate is infinite, and the rest are missing.
        """
        return one_step_regression(self._table, self._mode, self._errors).coefficient_table()

    @property
    def standard_errors(self) -> pd.DataFrame:
        """Return every weight and probability with its standard error.

        The error is missing for an estimate on the ``boundary``, or one that is not identified.
        """
        return error_table(self._table, self._mode, self._errors())

    @property
    def average_posteriors(self) -> pd.DataFrame:
        """Return the mean membership probability of each class, among the rows assigned to each."""
        index = class_index(self._table, self.classes, "assigned")
        matrix = average_posteriors(self._mode, self._table.patterns)
        return pd.DataFrame(matrix, index, self._class_index)

    @property
    def bivariate_residuals(self) -> pd.DataFrame:
        """Return each pair's chi-squared against the model, per degree of freedom.

        A value above about 4 suggests local dependence.
        """
        residuals = bivariate_residuals(self._mode, self._table.patterns)
        return pd.DataFrame(residuals, pd.Index(self.columns, name="variable"), self.columns)

    @property
    def crosstab(self) -> pd.DataFrame | None:
        """Return the rows of the fit by known group and by class, or None without ``truth``."""
        table = self._table
        if (truth := table.truth) is None:
            return None
        known = table.used & (truth.codes != MISSING)
        counts = np.zeros((len(truth.labels), self.classes), np.int64)
        assigned = self._memberships(table).argmax(axis=1)
        np.add.at(counts, (truth.codes[known], assigned[known]), table.counts[known])
        return pd.DataFrame(counts, pd.Index(truth.labels, name="truth"), self._class_index)

    @property
    def ari(self) -> float | None:
        """Return the adjusted Rand index of ``crosstab``: 1 for full agreement, 0 for chance."""
        crosstab = self.crosstab
        return None if crosstab is None else adjusted_rand_index(crosstab.to_numpy(float))

    @property
    def invariance(self) -> pd.DataFrame | None:
        """Return the comparison of three models of the known groups, or None without ``group``.

        Under ``shared`` the groups are alike, under ``invariant`` their class sizes differ, and
        under ``free`` so do their answers. Each model is tested against the one before.
        """
        models = self._group_models
        return models.invariance if models else None

    @property
    def group_weights(self) -> pd.DataFrame | None:
        """Return each group's class sizes under the invariant and the free model, or None.

        The classes are matched to those of this fit.
        """
        models = self._group_models
        return models.weights if models else None

    @property
    def group_probabilities(self) -> pd.DataFrame | None:
        """Return each group's own ``probabilities`` under the free model, or None.

        They are NaN for a question that the group was not asked.
        """
        models = self._group_models
        return models.probabilities if models else None

    @property
    def _group_models(self) -> GroupModels | None:
        return GroupModels(self._table, self._mode, self._by_group) if self._by_group else None

    @property
    def _mode(self) -> Mode:
        """Return the mode at the chosen number of classes."""
        return next(mode for mode in self._modes if mode.classes == self.classes)

    @property
    def _class_index(self) -> pd.Index:
        return class_index(self._table, self.classes)

    @cached_property
    def _criteria(self) -> pd.DataFrame:
        frame = criteria_table(self._table, self._modes, self._untried, self._settings.phi)
        frame.loc[list(map(self._has_no_bic, frame.index)), list(CLASS_CRITERIA)] = math.nan
        return frame.assign(nominal_bic=self._nominal) if self._nominal else frame

    def _has_no_bic(self, classes: int) -> bool:
        """Return whether only the prior identifies so many classes. A search used BIC even so."""
        return not self.after_selection and rests_on_prior(
            self._table, self._settings.prior, classes
        )

    @cached_property
    def _cached_errors(self) -> Errors:
        return standard_errors(self._mode, self._table)

    def _errors(self) -> Errors:
        """Return the standard errors, and warn at each use if some of them are withheld."""
        if self._cached_errors.singular:
            announce([SINGULAR_INFORMATION])
        return self._cached_errors

    def _memberships(self, table: Table) -> Floats:
        return self._mode.memberships(table.codes, np.array(table.sizes), table.design)

    def _ruled_out(self, table: Table) -> Bools:
        return ruled_out(self._mode, self._table.patterns, table.every_row())


def criteria_table(
    table: Table, modes: Sequence[Mode], untried: Mapping[int, float], phi: float | None
) -> pd.DataFrame:
    """Return the criteria of some modes. ``untried`` has the log-likelihoods of smaller counts."""
    index = pd.Index([mode.classes for mode in modes], name="classes")
    frame = pd.DataFrame([criteria(mode, table) for mode in modes], index)
    log_likelihoods = {**untried, **{mode.classes: mode.log_likelihood for mode in modes}}
    return frame.assign(
        sbic=pd.Series(singular_bics(table.patterns, log_likelihoods, phi), dtype=float)
    )


def sbic_at(fit: FitEstimates, phi: float) -> pd.Series:
    """Return the singular BIC of each class count of a fit, under another ``phi``."""
    frame = criteria_table(fit._table, fit._modes, fit._untried, phi)  # noqa: SLF001 (as below)
    return frame["sbic"].where(fit.table["sbic"].notna())


def fitted_parts(fit: FitEstimates) -> tuple[Table, Mode]:
    """Return the table and the mode of a fit, for the questions that build on it."""
    return fit._table, fit._mode  # noqa: SLF001 (this module defines both)


def settings_of(fit: FitEstimates) -> FitSettings:
    return fit._settings  # noqa: SLF001 (this module defines both)


def quiet_errors(fit: FitEstimates) -> Errors:
    """Return the standard errors, with no warning of any that are withheld."""
    return fit._cached_errors  # noqa: SLF001 (as above)
