"""A fitted latent class model."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from bayeslca._base.arrays import Floats
from bayeslca._base.errors import InputError, announce
from bayeslca._base.workers import Workers
from bayeslca._data.coding.matching import match_rows
from bayeslca._data.coding.table import Table
from bayeslca._data.labels import MISSING
from bayeslca._data.options import Data
from bayeslca._fitting.mode import Mode
from bayeslca._fitting.pairs import bivariate_residuals
from bayeslca._fitting.settings import FitSettings
from bayeslca._fitting.standard_errors import Errors, standard_errors
from bayeslca._fitting.statistics import adjusted_rand_index, average_posteriors, criteria
from bayeslca._models.kinds import Kinds
from bayeslca._models.names import free_values
from bayeslca._questions.common.arguments import PriorOptions, as_options
from bayeslca._questions.common.indexes import cell_index, class_index, score_matrix
from bayeslca._questions.fit.bootstrap_tests import (
    GoodnessOfFit,
    RatioTest,
    misfit_test,
    ratio_test,
)
from bayeslca._questions.fit.checks import (
    SINGULAR,
    Identifiability,
    check_identifiability,
    coefficient_table,
    direct_effect_table,
    doubts,
    error_table,
)
from bayeslca._questions.fit.new_rows import simulate_fit
from bayeslca._questions.posterior.result import Posterior
from bayeslca._questions.posterior.run import SampleOptions, sample_posterior
from bayeslca._questions.predict.result import assign
from bayeslca._questions.predict.run import Classifier

if TYPE_CHECKING:
    import pymc as pm


@dataclass(eq=False, repr=False)
class Fit(Classifier):
    """The latent class model at its mode, as ``bl.fit`` returns it.

    Classes are numbered from 1, largest first. BIC is the paper's: higher is better.

    Attributes
    ----------
    classes
        The number of classes: the best by BIC, if several were tried.
    posterior
        What ``sample`` last returned, or None.
    last_goodness_of_fit
        What ``goodness_of_fit`` last returned, or None.
    after_selection
        Whether its variables were selected on the same data.
    notices
        What was left out or assumed, and what went wrong.
    """

    _table: Table
    _settings: FitSettings
    _modes: tuple[Mode, ...]  # one for each class count tried
    classes: int
    notices: tuple[str, ...]
    posterior: Posterior | None = None
    _ratio_test: RatioTest | None = None
    _checked: bool = False
    last_goodness_of_fit: GoodnessOfFit | None = None
    after_selection: bool = False
    _nominal: dict[int, float] = field(default_factory=dict)  # BIC, were the scales unordered

    @property
    def columns(self) -> list[str]:
        """The variables, in file order."""
        return list(self._table.names)

    @property
    def settings(self) -> dict[str, Any]:
        return as_options(self._settings)

    @property
    def checked(self) -> bool:
        """Whether ``check`` was called."""
        return self._checked

    @property
    def last_ratio_test(self) -> RatioTest | None:
        """What ``likelihood_ratio_test`` last returned, or None."""
        return self._ratio_test

    @property
    def log_likelihood(self) -> float:
        return self._mode.log_likelihood

    @property
    def n_parameters(self) -> int:
        return Kinds(self._table.patterns).n_parameters(self.classes)

    @property
    def bic(self) -> float:
        """``2 * log_likelihood - n_parameters * log(n_rows)``."""
        return self._table.patterns.row_weights.bic(self.log_likelihood, self.n_parameters)

    @property
    def converged(self) -> bool:
        return self._mode.converged

    @property
    def starts(self) -> int:
        """How many random starts were begun. Unless ``thorough``, the best 8 are finished."""
        return self._mode.starts

    @property
    def starts_at_best(self) -> int:
        """How many of them reached the best value. At 0, only altering their best did."""
        return self._mode.starts_at_best

    @property
    def searches(self) -> int:
        """If no two starts agree, the whole search is repeated. This is how often it ran."""
        return self._mode.searches

    @property
    def searches_at_best(self) -> int:
        return self._mode.searches_at_best

    @property
    def weights(self) -> pd.Series:
        """The share of each class."""
        return pd.Series(self._mode.weights, class_index(self.classes), name="weight")

    @property
    def probabilities(self) -> pd.DataFrame:
        """The probability of each (variable, category) in each class."""
        index, columns = cell_index(self._table), class_index(self.classes)
        return pd.DataFrame(self._mode.probabilities.T, index, columns)

    @property
    def mean_scores(self) -> pd.DataFrame:
        """Of each ordinal variable in each class. Answers that are words count as 1, 2, ..."""
        matrix, index = score_matrix(self._table)
        return pd.DataFrame((self._mode.probabilities @ matrix).T, index, class_index(self.classes))

    @property
    def dependent(self) -> list[list[str]]:
        """The pairs that have a direct effect."""
        return self._table.pairs

    @property
    def direct_effects(self) -> pd.DataFrame:
        """The log odds ratios of those pairs inside any class, with errors."""
        return direct_effect_table(self._table, self._mode, self._errors)

    @property
    def table(self) -> pd.DataFrame:
        """Criteria for every class count tried. BIC, AIC, SABIC and ICL are higher when better."""
        return self._criteria.copy()

    @property
    def assignments(self) -> pd.DataFrame:
        """Every input row: its class, the probabilities, and whether it was ``in_fit``."""
        return assign(self._table, self._memberships(self._table), "in_fit")

    @property
    def coefficients(self) -> pd.DataFrame:
        """Log odds of each class against class 1, per unit of each covariate, with errors."""
        return coefficient_table(self._table, self._mode, self._errors)

    @property
    def standard_errors(self) -> pd.DataFrame:
        """Of weights and probabilities; missing on the ``boundary``, and where not identified."""
        return error_table(self._table, self._mode, self._errors())

    @property
    def average_posteriors(self) -> pd.DataFrame:
        """The mean probability of each class, among the rows assigned to each."""
        index = class_index(self.classes, "assigned")
        matrix = average_posteriors(self._mode, self._table.patterns)
        return pd.DataFrame(matrix, index, class_index(self.classes))

    @property
    def bivariate_residuals(self) -> pd.DataFrame:
        """Each pair's chi-squared per degree of freedom; above about 4 is too much."""
        residuals = bivariate_residuals(self._mode, self._table.patterns)
        return pd.DataFrame(residuals, pd.Index(self.columns, name="variable"), self.columns)

    @property
    def crosstab(self) -> pd.DataFrame | None:
        """The known groups (``truth``) against the classes, on the rows of the fit."""
        table, truth = self._table, self._table.truth
        if truth is None:
            return None
        known = table.used & (truth.codes != MISSING)
        counts = np.zeros((len(truth.labels), self.classes), np.int64)
        assigned = self._memberships(table).argmax(axis=1)
        np.add.at(counts, (truth.codes[known], assigned[known]), table.counts[known])
        return pd.DataFrame(counts, pd.Index(truth.labels, name="truth"), class_index(self.classes))

    @property
    def ari(self) -> float | None:
        """The adjusted Rand index of ``crosstab``: 1 for full agreement, about 0 for chance."""
        crosstab = self.crosstab
        return None if crosstab is None else adjusted_rand_index(crosstab.to_numpy(float))

    def at(self, classes: int) -> "Fit":
        """The fit at another of the class counts tried."""
        tried = [mode.classes for mode in self._modes]
        if classes not in tried:
            raise InputError(f"classes must be one of those tried, {tried}; got {classes!r}.")
        own = {*doubts(self._table, self._modes, self._mode), SINGULAR}
        theirs = doubts(self._table, self._modes, self._modes[tried.index(classes)])
        notices = (*(notice for notice in self.notices if notice not in own), *theirs)
        return Fit(
            self._table,
            self._settings,
            self._modes,
            int(classes),
            notices,
            after_selection=self.after_selection,
            _nominal=self._nominal,
        )

    def sample(self, **options: Unpack[SampleOptions]) -> Posterior:
        """Draw from the posterior by NUTS, and undo label switching.

        Parameters
        ----------
        draws, tune, chains, target_accept
            As in ``pm.sample``; by default 2000, 1000, 4 and 0.85.
        sampler
            ``"nutpie"`` or ``"pymc"`` on the PyMC model, or ``"compiled"``: nutpie on the closed
            form of the same density, which is faster and has no model to compile. The default
            is ``"compiled"``, or ``"nutpie"`` after a fit by the PyMC engine.
        seed, class_concentration, item_concentration, effect_sd
            By default those of the fit.
        """
        self.posterior = sample_posterior(
            self._table, self.classes, self._settings, options, self._mode
        )
        self.posterior.after_selection = self.after_selection
        announce(n for n in self.posterior.notices if n not in self.notices)
        return self.posterior

    def log_probabilities(self, data: Data) -> Floats:
        """The log probability of the answers that each new row has."""
        rows, pattern_of_row = match_rows(self._table, data).distinct_rows()
        return self._mode.log_probabilities(rows)[pattern_of_row]

    def simulate(self, rows: int | None = None, *, seed: int = 0) -> pd.DataFrame:
        """Rows drawn from the model, with their ``class``. Covariates are drawn from the data's."""
        return simulate_fit(self._table, self._mode, self.n_rows if rows is None else rows, seed)

    def likelihood_ratio_test(
        self, replicates: int = 199, *, jobs: int | None = None, executor: Any = None
    ) -> RatioTest:
        """Test one class fewer against this many, by the parametric bootstrap."""
        workers = Workers(jobs, executor)
        self._ratio_test = ratio_test(
            self._table, self.classes, self._settings, replicates, workers
        )
        return self._ratio_test

    def goodness_of_fit(
        self, replicates: int = 199, *, jobs: int | None = None, executor: Any = None
    ) -> GoodnessOfFit:
        """P-values of G-squared, chi-squared and the residuals, by the parametric bootstrap.

        They hold in sparse tables, where the chi-squared reference does not.
        """
        self.last_goodness_of_fit = misfit_test(
            self._table, self._mode, self._settings, replicates, Workers(jobs, executor)
        )
        return self.last_goodness_of_fit

    def identifiability(self) -> Identifiability:
        """Check that no other parameters nearby give the same distribution."""
        return check_identifiability(self._table, self._mode)

    def check(self) -> "Fit":
        """Add standard errors, residuals and identifiability to what is printed and saved."""
        if self._errors().singular and SINGULAR not in self.notices:
            self.notices += (SINGULAR,)
        self._checked = True
        return self

    def to_pymc(self, **prior: Unpack[PriorOptions]) -> "tuple[pm.Model, dict[str, Any]]":
        """The PyMC model, and the values of its free variables at this fit."""
        from bayeslca._models.in_pymc.labelled import latent_class_model

        model = latent_class_model(
            self._table, self.classes, replace(self._settings.prior, **prior)
        )
        return model, free_values(self._table, self._mode.values)

    @property
    def _mode(self) -> Mode:
        return next(mode for mode in self._modes if mode.classes == self.classes)

    @cached_property
    def _criteria(self) -> pd.DataFrame:
        rows = [criteria(mode, self._table.patterns) for mode in self._modes]
        frame = pd.DataFrame(rows, pd.Index([mode.classes for mode in self._modes], name="classes"))
        return frame.assign(nominal_bic=self._nominal) if self._nominal else frame

    @cached_property
    def _information(self) -> Errors:
        return standard_errors(self._mode, self._table.patterns)

    def _errors(self) -> Errors:
        announce([SINGULAR] * self._information.singular)
        return self._information

    def _memberships(self, table: Table) -> Floats:
        return self._mode.memberships(table.codes, np.array(table.sizes), table.design)
