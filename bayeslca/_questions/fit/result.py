"""``Fit``: a fitted latent class model.

Its figures and tables are in ``estimates``, and its outcomes and covariates in ``related``.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Unpack

import pandas as pd

from bayeslca._base.arrays import Floats
from bayeslca._base.errors import InputError, announce, check_option_names
from bayeslca._base.threads import count_jobs
from bayeslca._base.workers import Workers
from bayeslca._data.coding.matching import match_rows
from bayeslca._data.coding.table import Table
from bayeslca._data.labels import Label
from bayeslca._data.options import Data
from bayeslca._fitting.mixture.mode import Mode
from bayeslca._fitting.settings import FitSettings
from bayeslca._models.names import free_values
from bayeslca._questions.common.arguments import as_options
from bayeslca._questions.common.docstrings import with_shared_arguments
from bayeslca._questions.common.naming import given_order, order_and_names
from bayeslca._questions.common.notices import is_among, not_yet_given, without
from bayeslca._questions.common.priors import PriorOptions, pop_prior, with_class_names
from bayeslca._questions.common.reference import (
    CLASS_ORDER,
    INHERITED_FROM_THE_FIT,
    NEW_ROWS,
    SHORT_FORM,
)
from bayeslca._questions.fit.bootstrap_tests import (
    GoodnessOfFit,
    RatioTest,
    misfit_test,
    ratio_test,
)
from bayeslca._questions.fit.checks import (
    SINGULAR_INFORMATION,
    Identifiability,
    check_identifiability,
    fit_notices,
)
from bayeslca._questions.fit.criteria import CLASS_CRITERIA
from bayeslca._questions.fit.groups import fit_groups
from bayeslca._questions.fit.new_rows import simulate_fit
from bayeslca._questions.fit.related import RelatedColumns
from bayeslca._questions.posterior.result import Posterior, in_order_of
from bayeslca._questions.posterior.run import SampleOptions, sample_posterior
from bayeslca._questions.shorten.folds import Classes
from bayeslca._questions.shorten.request import ShortenOptions
from bayeslca._questions.shorten.result import ShortForm, in_new_order
from bayeslca._questions.shorten.run import run_shorten

if TYPE_CHECKING:
    import pymc as pm


@dataclass(eq=False, repr=False)
class Fit(RelatedColumns):
    """The latent class model at its mode, as ``bl.fit`` returns it.

    Classes are numbered from 1, largest first, until ``reorder``. Those of a prior table have its
    names and its order. BIC is the paper's: higher is better.

    Attributes
    ----------
    classes : int
        The number of classes: the best by ``criterion``, if several were tried.
    criterion : str
        The column of ``table`` that chose it.
    posterior : Posterior or None
        What ``sample`` last returned.
    last_goodness_of_fit : GoodnessOfFit or None
        What ``goodness_of_fit`` last returned.
    last_short_form : ShortForm or None
        What ``shorten`` last returned.
    after_selection : bool
        Whether its variables were selected on the same data.
    notices : tuple of str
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
    # The BIC at each class count, were the ordinal variables nominal.
    _nominal: dict[int, float] = field(default_factory=dict)
    _by_group: tuple[Mode, ...] = ()  # as `fit_groups` returns them
    _ordered: bool = False  # the user has ordered the classes, so they no longer go by size
    # The class names, if any, at the other class counts that the user has ordered.
    _names: dict[int, tuple[str, ...]] = field(default_factory=dict)
    _at: dict[str, tuple[Label, ...]] = field(default_factory=dict)  # last given to `weights_at`
    criterion: str = "bic"
    # The maximum log-likelihoods of smaller class counts that were fitted only for sBIC.
    _untried: dict[int, float] = field(default_factory=dict)
    last_short_form: ShortForm | None = None

    @property
    def settings(self) -> dict[str, Any]:
        """Return the options that the fit was computed with, defaults included."""
        options = as_options(self._settings)
        if CLASS_CRITERIA[self.criterion].is_default:
            return options
        return options | {"criterion": self.criterion}

    @property
    def checked(self) -> bool:
        """Return whether ``check`` was called."""
        return self._checked

    @property
    def last_ratio_test(self) -> RatioTest | None:
        """Return what ``likelihood_ratio_test`` last returned, or None."""
        return self._ratio_test

    def at(self, classes: int) -> "Fit":
        """Return the fit at another of the class counts that were tried.

        Parameters
        ----------
        classes : int
            One of the class counts in ``table``.

        Returns
        -------
        Fit
            A new fit. Each count keeps any order and names that ``reorder`` gave to its classes.
        """
        tried = [mode.classes for mode in self._modes]
        if classes not in tried:
            raise InputError(f"classes must be one of those tried, {tried}; got {classes!r}.")
        if classes == self.classes:
            return replace(self)
        names = dict(self._names)
        if self._ordered:
            names[self.classes] = self._table.class_names
        mode = self._modes[tried.index(classes)]
        prior = self._settings.prior
        table = with_class_names(self._table, prior, mode.classes)
        table = replace(table, class_names=names.get(mode.classes, table.class_names))
        group_modes = fit_groups(table, self._settings, mode.classes, count_jobs(None))
        outdated = fit_notices(self._table, prior, self._modes, self._mode, self._by_group)
        notices = without(self.notices, [*outdated, SINGULAR_INFORMATION])
        notices += fit_notices(table, prior, self._modes, mode, group_modes)
        return Fit(
            table,
            self._settings,
            self._modes,
            mode.classes,
            tuple(notices),
            after_selection=self.after_selection,
            _nominal=self._nominal,
            _by_group=group_modes,
            _ordered=mode.classes in names,
            _names=names,
            criterion=self.criterion,
            _untried=self._untried,
        )

    @with_shared_arguments(CLASS_ORDER)
    def reorder(
        self,
        order: Iterable[int | str] | None = None,
        *,
        by: Any = None,
        names: Iterable[str] | None = None,
    ) -> "Fit":
        """Put the classes in another order, or name them.

        Returns
        -------
        Fit
            A copy, whose tables, draws, predictions and plots all follow the new order and names.
        """
        order = given_order(self._table, self._mode.probabilities, order, by)
        positions, class_names = order_and_names(
            self._table, self._settings.prior, self.classes, order, names
        )
        reordered = self._mode.reordered(positions)
        modes = tuple(reordered if mode is self._mode else mode for mode in self._modes)
        table = replace(self._table, class_names=class_names)
        fit = replace(self, _table=table, _modes=modes, _ordered=True)
        if self.posterior:
            fit.posterior = in_order_of(self.posterior, reordered, table, self._settings.prior)
        if self.last_short_form:
            fit.last_short_form = in_new_order(self.last_short_form, positions, class_names)
        return fit

    @with_shared_arguments(SHORT_FORM)
    def shorten(
        self,
        agreement: float | None = None,
        *,
        size: int | None = None,
        **options: Unpack[ShortenOptions],
    ) -> ShortForm:
        """Find a few questions that give a new row the class that all the variables would.

        Returns
        -------
        ShortForm
            The ``chosen`` variables in the order to ask them, their cross-validated ``agreement``,
            and the ``points`` of each answer. Saving it writes a form for a browser. The fit keeps
            it as ``last_short_form``.

        Examples
        --------
        >>> import bayeslca as bl
        >>> len(bl.fit("carcinoma", classes=2).shorten(size=3).chosen)
        3
        """
        every_variable = tuple(range(len(self._table.names)))
        classes = Classes(self._table, every_variable, self._mode, self._settings)
        self.last_short_form = run_shorten(classes, agreement, size, options)
        announce(not_yet_given(self.last_short_form.notices, self.notices))
        return self.last_short_form

    @with_shared_arguments(INHERITED_FROM_THE_FIT)
    def sample(self, **options: Unpack[SampleOptions]) -> Posterior:
        """Draw from the posterior by NUTS, and undo label switching.

        Returns
        -------
        Posterior
            The relabelled draws, with their summaries and diagnostics. The fit keeps it as
            ``posterior``.
        """
        posterior = sample_posterior(self._table, self.classes, self._settings, options, self._mode)
        posterior.after_selection = self.after_selection
        if self._ordered:
            posterior = in_order_of(posterior, self._mode, self._table, self._settings.prior)
        self.posterior = posterior
        announce(not_yet_given(posterior.notices, self.notices))
        return posterior

    @with_shared_arguments(NEW_ROWS)
    def log_probabilities(self, data: Data) -> Floats:
        """Return the log-likelihood of each of some new rows.

        Returns
        -------
        ndarray of shape (rows,)
            The log probability, under the fitted model, of the answers that each row has.
        """
        patterns, pattern_of_row = match_rows(self._table, data).distinct_rows()
        return self._mode.log_probabilities(patterns)[pattern_of_row]

    @with_shared_arguments()
    def simulate(self, rows: int | None = None, *, seed: int = 0) -> pd.DataFrame:
        """Draw new rows from the fitted model. Any covariates are drawn from those of the data.

        Parameters
        ----------
        rows : int, optional
            How many rows to draw. By default as many as were fitted.

        Returns
        -------
        DataFrame
            The answers and covariates of each row, and its true ``class``.
        """
        return simulate_fit(self._table, self._mode, self.n_rows if rows is None else rows, seed)

    @with_shared_arguments()
    def likelihood_ratio_test(
        self, replicates: int = 199, *, jobs: int | None = None, executor: Any = None
    ) -> RatioTest:
        """Test one class fewer against this many, by the parametric bootstrap.

        Parameters
        ----------
        replicates : int
            How many data sets to draw from the model with one class fewer.

        Returns
        -------
        RatioTest
            The ``statistic``, and its ``p_value`` with a Monte Carlo ``error``. The fit keeps it as
            ``last_ratio_test``.
        """
        self._ratio_test = ratio_test(
            self._table, self.classes, self._settings, replicates, Workers(jobs, executor)
        )
        return self._ratio_test

    @with_shared_arguments()
    def goodness_of_fit(
        self, replicates: int = 199, *, jobs: int | None = None, executor: Any = None
    ) -> GoodnessOfFit:
        """Test G-squared, chi-squared and the bivariate residuals, by the parametric bootstrap.

        These p-values hold in sparse tables, where the chi-squared reference does not.

        Parameters
        ----------
        replicates : int
            How many data sets to draw from the fitted model.

        Returns
        -------
        GoodnessOfFit
            The ``table`` of tests of the whole model, and those of the ``pairs``. The fit keeps it
            as ``last_goodness_of_fit``.
        """
        self.last_goodness_of_fit = misfit_test(
            self._table, self._mode, self._settings, replicates, Workers(jobs, executor)
        )
        return self.last_goodness_of_fit

    def identifiability(self) -> Identifiability:
        """Check that no other parameters nearby give the same distribution of answers.

        Returns
        -------
        Identifiability
            The ``rank`` of the Jacobian, ``n_parameters``, and whether the fit is ``identified``.
        """
        return check_identifiability(self._table, self._mode)

    def check(self) -> "Fit":
        """Add standard errors, residuals and identifiability to what is printed and saved.

        Returns
        -------
        Fit
            This same fit.
        """
        if self._errors().singular and not is_among(SINGULAR_INFORMATION, self.notices):
            self.notices += (SINGULAR_INFORMATION,)
        self._checked = True
        return self

    @with_shared_arguments(INHERITED_FROM_THE_FIT)
    def to_pymc(self, **options: Unpack[PriorOptions]) -> "tuple[pm.Model, dict[str, Any]]":
        """Build the PyMC model of this fit.

        Returns
        -------
        model : pymc.Model
            The latent class model of these data, whose variables ``bl.m1`` describes.
        values : dict of str to ndarray
            The value of each of its free variables at this fit.
        """
        from bayeslca._models.in_pymc.labelled import latent_class_model

        check_option_names(options, PriorOptions)
        prior, notices = pop_prior(dict(options), self._settings.prior, self._table, self.classes)
        announce(notices)
        table = self._table
        if prior.entries != self._settings.prior.entries:
            table = with_class_names(table, prior, self.classes)
        model = latent_class_model(table, self.classes, prior)
        return model, free_values(self._table, self._mode.values)
