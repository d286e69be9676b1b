"""``Posterior``: draws from the posterior of a latent class model, or of M1, M2 or M3."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd

from bayeslca._base.arrays import Floats, Ints
from bayeslca._base.errors import InputError, announce, check_whole
from bayeslca._base.notices import Coded
from bayeslca._base.prior import Prior
from bayeslca._base.seeds import derive_seed
from bayeslca._bayes.posterior.draws import Draws, monte_carlo_error, share_errors
from bayeslca._bayes.posterior.rows import memberships, replicated_associations
from bayeslca._bayes.settings import NutsSettings
from bayeslca._data.coding.table import Table
from bayeslca._fitting.mixture.mode import Mode
from bayeslca._models.exchangeability import Exchangeability
from bayeslca._questions.common.arguments import as_options
from bayeslca._questions.common.docstrings import with_shared_arguments
from bayeslca._questions.common.indexes import class_index
from bayeslca._questions.common.naming import given_order, order_and_names
from bayeslca._questions.common.reference import CLASS_ORDER
from bayeslca._questions.posterior.accuracy import (
    Accuracy,
    AccuracyQuestion,
    accuracy_of,
    question_of,
)
from bayeslca._questions.posterior.against_prior import (
    Marginal,
    influence_table,
    marginals_of,
    power_prior,
)
from bayeslca._questions.posterior.class_numbers import reordered_notices
from bayeslca._questions.posterior.inference_data import SAME_VARIABLES, build_inference_data
from bayeslca._questions.posterior.quantities import draws_of, pair_check_table
from bayeslca._questions.posterior.regression import PROPOSED, RegressionPosterior
from bayeslca._questions.predict.result import assignment_table
from bayeslca._questions.predict.run import Classifier

_MOST_LOG_LIKELIHOODS = 25_000_000  # draws x rows, beyond which ``idata`` leaves them out
_MOST_NUMBERS = 100_000_000  # in a group of ArviZ's container, beyond which draws are thinned
_LEAST_THINNED_DRAWS = 400
_DRAWS_FOR_MEMBERSHIPS = 1000
_LEAST_REPLICATES = 20


@dataclass(eq=False, repr=False)
class Posterior(Classifier):
    """NUTS draws with label switching undone, as ``Fit.sample`` returns them.

    Each table has the posterior ``mean`` and ``sd``, the ``lower`` and ``upper`` end of the
    central 95% credible interval, and ``mcse``, the Monte Carlo error of the mean. Truly
    different ``modes`` are weighted by their mass; R-hat is then of the draws within each.

    Attributes
    ----------
    notices : tuple of str
        What was left out or assumed, and what went wrong.
    after_selection : bool
        Whether its variables were selected on the same data.
    """

    _table: Table
    _prior: Prior
    _settings: NutsSettings
    _draws: Draws
    notices: tuple[str, ...]
    _explained: RegressionPosterior | None = None  # of M2
    _replicated: Floats | None = None  # (replicates, pairs), from `check_pairs`
    _loo: tuple[float, float, float] | None = None  # as `last_loo` names them
    after_selection: bool = False
    _accuracy_of: AccuracyQuestion | None = None  # what `accuracy` was last asked

    @property
    def classes(self) -> int:
        """Return the number of classes."""
        return int(self._draws.values["weights"].shape[-1])

    @property
    def proposed(self) -> str | None:
        """Return the variable that the regression explains, or None unless the model is M2."""
        return self._explained.table.names[PROPOSED] if self._explained else None

    @property
    def settings(self) -> dict[str, Any]:
        """Return the options of the prior and of the sampler, defaults included."""
        return as_options(self._prior, self._settings)

    @property
    def last_pairs(self) -> pd.DataFrame | None:
        """Return what ``check_pairs`` last returned, or None."""
        return None if self._replicated is None else pair_check_table(self._table, self._replicated)

    @property
    def last_loo(self) -> dict[str, float] | None:
        """Return the last ``loo``'s ``elpd``, its ``se`` and its effective parameters ``p``."""
        return dict(zip(("elpd", "se", "p"), self._loo, strict=True)) if self._loo else None

    @property
    def last_accuracy(self) -> Accuracy | None:
        """Return what ``accuracy`` last returned, or None."""
        if self._accuracy_of is None:
            return None
        return accuracy_of(self._table, self._draws, self._accuracy_of, self.notices)

    @property
    def max_rhat(self) -> float:
        """Return the largest R-hat of the relabelled draws."""
        return max(part.max_rhat for part in self._all_draws)

    @property
    def min_ess(self) -> float:
        """Return the smallest bulk effective sample size of the relabelled draws."""
        return min(part.min_ess for part in self._all_draws)

    @property
    def divergences(self) -> int:
        """Return the number of draws in which the sampler diverged."""
        return sum(int(part.diverging.sum()) for part in self._all_draws)

    @cached_property
    def idata(self) -> Any:
        """Return ArviZ's container: the draws and, unless very large, data and log-likelihoods."""
        small = self._draws.logp.size * self.n_rows <= _MOST_LOG_LIKELIHOODS
        return build_inference_data(
            self._table, self._draws, self._explained, step=1, log_likelihood=small
        )

    @property
    def weights(self) -> pd.DataFrame:
        """Return the posterior of the share of the rows in each class."""
        return self.summary("weights")

    @property
    def probabilities(self) -> pd.DataFrame:
        """Return the posterior of the probability of each answer in each class, one to a row."""
        return self.summary("probabilities")

    @property
    def differences(self) -> pd.DataFrame:
        """Return the probability of each answer in ``class`` less that in ``versus``."""
        return self.summary("differences")

    @property
    def coefficients(self) -> pd.DataFrame:
        """Return the log odds of each class against class 1, per unit of each covariate."""
        return self.summary("coefficients")

    @property
    def effects(self) -> pd.DataFrame:
        """Return the log odds ratios in M2's regression, against each first category."""
        return self.summary("effects")

    @property
    def mean_scores(self) -> pd.DataFrame:
        """Return the posterior of the mean of each ordinal variable in each class."""
        return self.summary("mean_scores")

    @property
    def direct_effects(self) -> pd.DataFrame:
        """Return the posterior of the log odds ratios of the locally dependent pairs."""
        return self.summary("direct_effects")

    @property
    def prior_influence(self) -> pd.DataFrame:
        """Return the prior and the posterior of each weight and probability, and their ``overlap``.

        That is the area under both densities: 1 if the data changed nothing. Ordinal variables are
        left out, and so are dependent pairs that no prior table bears on.
        """
        return influence_table(marginals(self))

    @property
    def modes(self) -> pd.DataFrame:
        """Return the truly different modes: each one's ``share`` of the mass, and its weights."""
        one_exact_mode = [(1.0, 0.0)]
        shares, log_mass_errors = np.array(self._draws.modes or one_exact_mode).T
        index = pd.RangeIndex(1, len(shares) + 1, name="mode")
        errors = share_errors(shares, log_mass_errors)
        frame = pd.DataFrame({"share": shares, "error": errors}, index)
        labels = class_index(self._table, self.classes)
        weights = pd.DataFrame(self._draws.flat()["shares"], columns=labels)
        mean_weights = weights.groupby(self._mode_of_draws).mean().add_prefix("weight_")
        return frame.join(mean_weights.rename_axis(columns=None))

    @property
    def assignments(self) -> pd.DataFrame:
        """Return every input row's class probabilities, averaged over the posterior."""
        means, errors = self._memberships_with_errors(self._table)
        return assignment_table(self._table, means, "in_fit").assign(mcse=errors.max(axis=1))

    def summary(self, name: str, level: float = 0.95, *, mode: int | None = None) -> pd.DataFrame:
        """Summarise one quantity, with intervals of any level, perhaps within one mode.

        Parameters
        ----------
        name : str
            The quantity: ``"weights"``, ``"probabilities"``, ``"differences"``, ``"coefficients"``,
            ``"mean_scores"``, ``"direct_effects"`` or, for M2, ``"effects"``.
        level : float, default 0.95
            The probability of the central credible interval.
        mode : int, optional
            The number of one of ``modes``, to use its draws alone. By default all are used.

        Returns
        -------
        DataFrame
            A row for each entry of the quantity: its ``mean`` and ``sd``, the ``lower`` and
            ``upper`` end of the interval, and ``mcse``, the Monte Carlo error of the mean.
        """
        _check_level(level)
        draws, index = draws_of(name, self._table, self._draws, self._explained)
        draws = draws.reshape(len(draws), len(index))
        # The shares of the modes are estimates too, which adds to the error of a mean over them.
        if mode is None:
            variance_from_shares = self._draws.mode_variance(draws)
        else:
            variance_from_shares = np.zeros(len(index))
            draws = draws[self._mode_of_draws == check_whole("mode", mode, 1, len(self.modes))]
            if len(draws) < 2:
                raise InputError(
                    f"Mode {mode} has too few of the draws to summarise. Ask for more."
                )
        lower, upper = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2], axis=0)
        columns = {
            "mean": draws.mean(axis=0),
            "sd": draws.std(axis=0),
            "lower": lower,
            "upper": upper,
            "mcse": np.sqrt(monte_carlo_error(draws) ** 2 + variance_from_shares),
        }
        return pd.DataFrame(columns, index)

    def accuracy(
        self, condition: str | int | None = None, *, positive: Any = None, level: float = 0.95
    ) -> Accuracy:
        """Read two classes as having a condition or not, and each yes/no variable as a test of it.

        Parameters
        ----------
        condition : str or int, optional
            The class that has the condition, by name or number. By default the one with more
            positive results.
        positive : value or dict, optional
            The positive result of all the tests, or of each by name. It is needed unless the
            results are such as pos and neg, yes and no, or 1 and 0.
        level : float, default 0.95
            The probability of the central credible intervals.

        Returns
        -------
        Accuracy
            The ``prevalence``, each test's sensitivity, specificity, likelihood ratios and
            predictive values, and ``comparisons`` of the tests. Under ``group_model="invariant"``
            each group is a population. The posterior keeps it as ``last_accuracy``.
        """
        _check_level(level)
        if "labels-in-doubt" in self.notice_codes and not self._prior.entries:
            raise InputError(
                "The class that has the dependent pair is in some draws the one with the "
                "condition, and in others not. Give a prior table that says which class is which."
            )
        self._accuracy_of = question_of(self._table, self._draws, condition, positive, level)
        return accuracy_of(self._table, self._draws, self._accuracy_of, self.notices)

    def as_prior(self, discount: float = 0.0) -> pd.DataFrame:
        """Make a prior table for new data, whose Dirichlet priors match this posterior.

        Parameters
        ----------
        discount : float, default 0
            The share of what these data taught that is given up. At 0.5 each row counts as half a
            row, and at 1 the table is the prior that this posterior had.

        Returns
        -------
        DataFrame
            A table for the ``prior`` option. Drop its first rows, which have no variable, if the
            classes may have other sizes in the new data.
        """
        if not (isinstance(discount, Real) and 0 <= discount <= 1):
            raise InputError(f"discount must be from 0 to 1; got {discount!r}.")
        if self.classes == 1:
            raise InputError(
                "A prior table is for two or more classes, and this posterior has one."
            )
        self._table.refuse_free_groups("One prior table")
        frame, notices = power_prior(self._table, self._prior, self._draws, discount)
        announce(notices)
        return frame

    def check_pairs(self, replicates: int = 500) -> pd.DataFrame:
        """Check local independence, by a posterior predictive check of every pair of variables.

        Parameters
        ----------
        replicates : int, default 500
            About how many data sets to draw, each from one posterior draw; at least 20.

        Returns
        -------
        DataFrame
            A row for each pair, the most suspect first, with its G-squared against independence in
            the ``observed`` data and on average in the ``replicated``. A ``p_value`` near 0 says
            that the pair is more strongly associated than the classes explain.
        """
        step = self._draws.step_for(check_whole("replicates", replicates, _LEAST_REPLICATES))
        rng = np.random.default_rng(derive_seed(self._settings.seed, "check"))
        patterns = self._table.patterns
        self._replicated = replicated_associations(self._draws.flat(step), patterns, rng)
        return pair_check_table(self._table, self._replicated)

    def to_idata(self, *, predictive: bool = True, log_likelihood: bool = True) -> Any:
        """Return ArviZ's container of the draws, with the groups that its checks need.

        Parameters
        ----------
        predictive : bool, default True
            Add posterior predictive draws, for ArviZ's predictive plots. An answer is held as its
            position, from 0, among the variable's ``data.categories``.
        log_likelihood : bool, default True
            Add the log-likelihood of each row, for ``az.loo`` and ``az.compare``. Compare only
            models of the same variables and rows: otherwise the ranking means nothing.

        Returns
        -------
        InferenceData or DataTree
            Whichever the installed ArviZ uses. If it would be very large, the draws are thinned.
        """
        step = 1
        if predictive:
            step = self._thinning_step(numbers_per_row=len(self._table.names))
        elif log_likelihood:
            step = self._thinning_step(numbers_per_row=1)
        if log_likelihood:
            announce([SAME_VARIABLES])
        if step > 1:
            announce([Coded("draws-thinned", f"To save memory, only one draw in {step} is kept.")])
        seed = derive_seed(self._settings.seed, "predictive")
        rng = np.random.default_rng(seed) if predictive else None
        return build_inference_data(
            self._table, self._draws, self._explained, step, log_likelihood, rng
        )

    def loo(self) -> Any:
        """Run ArviZ's leave-one-out cross-validation, which compares models of the same variables.

        Returns
        -------
        ELPDData
            What ``az.loo`` returns, with the figure of each row. Its totals are kept as
            ``last_loo``.
        """
        from bayeslca._models.compat import arviz, loo_figures

        step = self._thinning_step(numbers_per_row=1)
        idata = build_inference_data(
            self._table, self._draws, self._explained, step, log_likelihood=True
        )
        loo = arviz.loo(idata, pointwise=True)
        self._loo = loo_figures(loo)
        return loo

    @with_shared_arguments(CLASS_ORDER)
    def reorder(
        self,
        order: Iterable[int | str] | None = None,
        *,
        names: Iterable[str] | None = None,
        by: Any = None,
    ) -> Self:
        """Put the classes in another order, or name them.

        Returns
        -------
        Posterior
            A copy, whose draws, tables and notices all follow the new order.
        """
        means = self._draws.flat()["probabilities"].mean(axis=0)
        order = given_order(self._table, means, order, by)
        positions, class_names = order_and_names(
            self._table, self._prior, self.classes, order, names
        )
        if asked := self._accuracy_of:
            asked = replace(asked, condition=positions.tolist().index(asked.condition))
        return replace(
            self,
            _accuracy_of=asked,
            _table=replace(self._table, class_names=class_names),
            _draws=self._draws.reordered(positions),
            notices=reordered_notices(self.notices, self._table, self._draws, positions),
        )

    def _thinning_step(self, numbers_per_row: int) -> int:
        """Return n such that keeping every nth draw leaves few enough numbers to hold."""
        n_draws = self._draws.logp.size
        step = math.ceil(n_draws * self.n_rows * numbers_per_row / _MOST_NUMBERS)
        if step > 1 and n_draws < _LEAST_THINNED_DRAWS * step:
            raise InputError(
                f"That needs every row at {_LEAST_THINNED_DRAWS} draws or more; {self.n_rows:,} "
                "rows are too many."
            )
        return step

    @property
    def _mode_of_draws(self) -> Ints:
        """Return the number, from 1, of the mode that each draw is from."""
        all_in_the_first = np.zeros(self._draws.logp.size)
        return 1 + self._draws.flat().get("mode", all_in_the_first).astype(int)

    @property
    def _all_draws(self) -> list[Draws]:
        return [self._draws, self._explained.draws] if self._explained else [self._draws]

    def _memberships(self, table: Table) -> Floats:
        means, _ = self._memberships_with_errors(table)
        return means

    def _memberships_with_errors(self, table: Table) -> tuple[Floats, Floats]:
        """Return the posterior means of each row's class probabilities, and their errors."""
        patterns, pattern_of_row = table.distinct_rows()
        values = self._draws.flat(self._draws.step_for(_DRAWS_FOR_MEMBERSHIPS))
        means, errors = memberships(values, patterns)
        return means[pattern_of_row], errors[pattern_of_row]


def _check_level(level: float) -> None:
    if not 0 < level < 1:
        raise InputError(f"level must be between 0 and 1; got {level!r}.")


def marginals(posterior: Posterior) -> list[Marginal]:
    """Return the prior and the draws of each probability, for tables and plots."""
    # This module defines the fields.
    return marginals_of(posterior._table, posterior._prior, posterior._draws)  # noqa: SLF001


def in_order_of(posterior: Posterior, mode: Mode, table: Table, prior: Prior) -> Posterior:
    """Return the posterior with each class in the place of its nearest class of a fit.

    The fit has this ``mode``, ``table`` and ``prior``. If the posterior has another prior table,
    which tells its classes apart, it keeps its own order and names.
    """
    own = posterior._prior  # noqa: SLF001 (this module defines it)
    alike = Exchangeability.of(table.patterns, mode.classes, own)
    if own.entries != prior.entries and not alike.complete:
        return posterior
    means = posterior.probabilities["mean"].to_numpy().reshape(-1, mode.classes).T
    order = 1 + mode.places_in(means, alike)
    return posterior.reorder(order.tolist(), names=table.class_names or None)
