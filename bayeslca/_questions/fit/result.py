"""A fitted latent class model."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from bayeslca._base.arrays import Floats
from bayeslca._base.errors import InputError, announce
from bayeslca._base.threads import count_jobs
from bayeslca._base.workers import Workers
from bayeslca._data.coding.matching import match_rows
from bayeslca._data.coding.table import Table
from bayeslca._data.options import Data, Names
from bayeslca._fitting.mode import Mode
from bayeslca._fitting.settings import FitSettings
from bayeslca._models.names import free_values
from bayeslca._questions.common.arguments import PriorOptions, as_options
from bayeslca._questions.common.naming import order_and_names, order_by
from bayeslca._questions.fit.afterwards import (
    on_related,
    two_step_table,
    with_outcomes,
    with_two_step,
)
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
    doubts,
)
from bayeslca._questions.fit.estimates import Estimated
from bayeslca._questions.fit.groups import fit_groups
from bayeslca._questions.fit.new_rows import simulate_fit
from bayeslca._questions.fit.outcomes import Outcomes, compare_outcomes
from bayeslca._questions.posterior.result import Posterior
from bayeslca._questions.posterior.run import SampleOptions, sample_posterior

if TYPE_CHECKING:
    import pymc as pm


@dataclass(eq=False, repr=False)
class Fit(Estimated):
    """The latent class model at its mode, as ``bl.fit`` returns it.

    Classes are numbered from 1, largest first, until ``reorder``. BIC is the paper's:
    higher is better.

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
    _by_group: tuple[Mode, ...] = ()
    _ordered: bool = False  # by the user, and no longer by size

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

    def at(self, classes: int) -> "Fit":
        """The fit at another of the class counts tried."""
        tried = [mode.classes for mode in self._modes]
        if classes not in tried:
            raise InputError(f"classes must be one of those tried, {tried}; got {classes!r}.")
        table, mode = replace(self._table, class_names=()), self._modes[tried.index(classes)]
        by_group = fit_groups(table, self._settings, mode.classes, count_jobs(None))
        own = {*doubts(table, self._modes, self._mode, self._by_group), SINGULAR}
        theirs = doubts(table, self._modes, mode, by_group)
        notices = (*(notice for notice in self.notices if notice not in own), *theirs)
        modes = tuple(x.reordered(np.argsort(-x.weights, kind="stable")) for x in self._modes)
        other = Fit(table, self._settings, modes, mode.classes, notices, _by_group=by_group)
        return replace(other, after_selection=self.after_selection, _nominal=self._nominal)

    def reorder(
        self,
        order: Iterable[int | str] | None = None,
        *,
        by: Any = None,
        names: Iterable[str] | None = None,
    ) -> "Fit":
        """A copy with its classes in another order, or named. Its tables, draws and plots follow.

        Parameters
        ----------
        order
            The present classes, by number or name, in their new order.
        by
            Or an answer, as ``("smokes", "yes")`` or ``"smokes=yes"``: the class most likely to
            give it comes first. An ordinal variable alone puts its highest class first.
        names
            For the classes, in the new order.
        """
        if isinstance(order, str) and by is None:
            order, by = None, order
        if order is not None and by is not None:
            raise InputError(
                "Give the order of the classes or an answer to order them by, not both."
            )
        order = order if by is None else order_by(self._table, self._mode.probabilities, by)
        places, labels = order_and_names(self._table, self.classes, order, names)
        modes = tuple(x.reordered(places) if x is self._mode else x for x in self._modes)
        table = replace(self._table, class_names=labels)
        fit = replace(self, _table=table, _modes=modes, _ordered=True)
        if self.posterior:
            fit.posterior = _following(self.posterior, self._mode.reordered(places), labels)
        return fit

    def outcomes(self, data: Any = None, *, categorical: Names | None = None) -> Outcomes:
        """Each class's mean or shares of some outcomes, corrected for misclassification by BCH.

        Parameters
        ----------
        data
            By default, the columns that the ``outcomes`` option named. Or else a Series or a
            DataFrame with a row for each that the fit was given, which the fit then keeps.
        categorical
            Those of its columns whose numbers are categories.
        """
        if data is not None or not self._table.outcomes:
            self._relate(with_outcomes(self._table, data, categorical))
        found = compare_outcomes(self._table, self._mode)
        announce(found.notices if data is not None else ())
        return found

    def two_step(self, data: Any = None, *, categorical: Names | None = None) -> pd.DataFrame:
        """As ``coefficients``, for covariates that may not move the classes (Bakk and Kuha 2018).

        The errors allow for the classes being estimates. The covariates are those of the
        ``two_step`` option, or ``data``, as for ``outcomes``.
        """
        if data is not None or not self._table.two_step:
            self._relate(with_two_step(self._table, data, categorical))
        found, notices = two_step_table(self._table, self._mode)
        announce(notices if data is not None else ())
        return found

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
        if self._ordered:
            self.posterior = _following(self.posterior, self._mode, self._table.class_names)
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

    def _relate(self, table: Table) -> None:
        """Take a table with other outcomes or covariates, and the notices that go with them."""
        old, new = (on_related(each, self._mode) for each in (self._table, table))
        self._table, self.notices = table, (*(x for x in self.notices if x not in old), *new)


def _following(posterior: Posterior, mode: Mode, names: tuple[str, ...]) -> Posterior:
    means = posterior.probabilities["mean"].to_numpy().reshape(-1, mode.classes).T
    return posterior.reorder((1 + mode.places_in(means)).tolist(), names=names or None)
