"""``Selection``: the result of a search for the variables that define the classes."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Unpack

import pandas as pd

from bayeslca._base.errors import announce, check_option_names
from bayeslca._base.notices import Coded, code_of
from bayeslca._base.words import counted
from bayeslca._base.workers import Workers
from bayeslca._bayes.settings import DEFAULT_PARTICLES, evidence_settings
from bayeslca._data.coding.patterns import Variables
from bayeslca._data.coding.table import Table
from bayeslca._data.options import Data, ReadOptions
from bayeslca._fitting.checks.discarded import associated_groups, share_explained
from bayeslca._fitting.checks.pairs import explanation_bic
from bayeslca._fitting.settings import FitSettings
from bayeslca._questions.audit.result import Audit
from bayeslca._questions.audit.run import run_audit
from bayeslca._questions.common.arguments import as_options
from bayeslca._questions.common.decisions import Decision
from bayeslca._questions.common.docstrings import with_shared_arguments
from bayeslca._questions.common.notices import not_yet_given, without
from bayeslca._questions.common.output import Out, workspace
from bayeslca._questions.common.priors import PriorOptions, pop_prior
from bayeslca._questions.common.reference import CLASS_ORDER, INHERITED_FROM_THE_FIT, SHORT_FORM
from bayeslca._questions.fit.estimates import fitted_parts
from bayeslca._questions.fit.result import Fit
from bayeslca._questions.inclusion.result import Inclusion, numbered_like
from bayeslca._questions.inclusion.run import run_inclusion
from bayeslca._questions.predict.result import Prediction
from bayeslca._questions.predict.run import Classifier
from bayeslca._questions.second_opinion.result import SecondOpinion, second_opinion_of
from bayeslca._questions.second_opinion.run import lost_class_notices
from bayeslca._questions.select import step_tables
from bayeslca._questions.select.profiles import profiles_of
from bayeslca._questions.shorten.folds import Classes
from bayeslca._questions.shorten.request import ShortenOptions
from bayeslca._questions.shorten.result import ShortForm, in_new_order
from bayeslca._questions.shorten.run import run_shorten
from bayeslca._questions.stability.result import Stability
from bayeslca._questions.stability.run import run_stability
from bayeslca._scorers.by_evidence import SEARCH_PRECISION
from bayeslca._scorers.criteria import CRITERIA
from bayeslca._search.settings import SearchSettings
from bayeslca._search.steps import Outcome
from bayeslca._sets.posterior import with_route
from bayeslca._sets.settings import MOST_SUMMED_BY_DEFAULT, RUNS, SetSettings

CLASSES_LOST = "classes-lost"
CLASSES_CHANGED = "classes-changed"  # the codes of two notices


@dataclass(eq=False, repr=False)
class Selection(Classifier):
    """The variables that define the classes, as ``bl.select`` returns them.

    Attributes
    ----------
    fit : Fit
        The latent class model of the selected variables.
    last_audit : Audit or None
        What ``audit`` last returned. It is printed and saved with the rest, as the next three are.
    last_stability : Stability or None
        What ``stability`` last returned.
    last_inclusion : Inclusion or None
        What ``inclusion`` last returned.
    last_short_form : ShortForm or None
        What ``shorten`` last returned.
    notices : tuple of str
        What was left out or assumed, and what went wrong.
    """

    _table: Table
    _settings: FitSettings
    _rules: SearchSettings
    _outcome: Outcome
    _decisions: tuple[Decision, ...]  # by BIC, of each variable at the final set
    fit: Fit
    notices: tuple[str, ...]
    last_audit: Audit | None = None
    last_stability: Stability | None = None
    last_inclusion: Inclusion | None = None
    _cautious_fit: Fit | None = None  # of the second opinion
    last_short_form: ShortForm | None = None
    _searched_classes: int | None = None  # the search's own class count, if `at` took another

    @property
    def selected(self) -> list[str]:
        """Return the chosen variables, in file order."""
        return self._table.names_of(self._outcome.selected)

    @property
    def classes(self) -> int:
        """Return the number of classes; 1 means that no class structure was found."""
        return self.fit.classes

    @property
    def bic(self) -> float:
        """Return the BIC of the latent class model of the selected variables. Higher is better."""
        return self.fit.bic

    @property
    def settings(self) -> dict[str, Any]:
        """Return the options that the search ran with, defaults included."""
        options = as_options(self._settings, self._rules)
        if self._rules.start is not None:
            options["start"] = self._table.names_of(self._rules.start)
        options["keep"] = self._table.names_of(self._rules.keep)
        return options

    @property
    def ari(self) -> float | None:
        """Return the adjusted Rand index of the classes against ``truth``, if that was given."""
        return self.fit.ari

    @property
    def crosstab(self) -> pd.DataFrame | None:
        """Return the rows by known group and by class, or None without ``truth``."""
        return self.fit.crosstab

    @property
    def steps(self) -> pd.DataFrame:
        """Return a row for each step: the move, its best candidate, and the set after it.

        A cautious search adds its tests of each removal: ``irrelevance``, the ``direct_effect``
        with a ``partner``, and ``same_classes``. A move that they forbid is ``refused``.
        """
        return step_tables.steps(self._table, self._outcome, self._rules)

    @property
    def candidates(self) -> pd.DataFrame:
        """Return every candidate of every step. Those ``screened`` out have only a quick score."""
        return step_tables.candidates(self._table, self._outcome, self._rules)

    @property
    def runners_up(self) -> pd.DataFrame:
        """Return the best sets of a beam search, the selected first. Other searches have none."""
        return step_tables.finalists(self._table, self._outcome)

    @property
    def roles(self) -> pd.DataFrame:
        """Return each variable's role: ``clustering``, ``redundant`` or ``irrelevant``.

        A redundant one has its ``predictors``. ``bic_difference`` is M1 less M2 at the final
        set, and is missing where too few variables would be left without it.
        """
        differences = {decision.variable: decision.bic.difference for decision in self._decisions}
        predictors_of = self._predictors_of_discarded
        rows = []
        for variable in range(len(self._table.names)):
            predictors = self._table.names_of(predictors_of.get(variable, ()))
            if variable not in predictors_of:
                role = "clustering"
            elif predictors:
                role = "redundant"
            else:
                role = "irrelevant"
            rows.append((role, predictors, differences.get(variable, math.nan)))
        index = pd.Index(self._table.names, name="variable")
        return pd.DataFrame(rows, index, ["role", "predictors", "bic_difference"])

    @property
    def associations(self) -> pd.DataFrame:
        """Return the gain in BIC from explaining each discarded variable by each selected one."""
        discarded = sorted(set(range(len(self._table.names))) - set(self._outcome.selected))
        gains = explanation_bic(self._table.patterns, discarded, self._outcome.selected)
        index = pd.Index(self._table.names_of(discarded), name="variable")
        return pd.DataFrame(gains, index, self.selected)

    @property
    def second_opinion(self) -> SecondOpinion | None:
        """Return what the cautious search finds, if it was consulted and finds more classes."""
        if self._cautious_fit is None or self._cautious_fit.classes <= self.classes:
            return None
        return second_opinion_of(
            self._cautious_fit, self._table, self.fit.weights.index, self.fit.assignments["class"]
        )

    @property
    def explained(self) -> pd.Series:
        """Return the share of each discarded variable that its predictors explain.

        The share is Nagelkerke's R² of its regression.
        """
        predictors_of = self._predictors_of_discarded
        shares = [
            share_explained(self._table.patterns, variable, predictors)
            for variable, predictors in predictors_of.items()
        ]
        index = pd.Index(self._table.names_of(predictors_of), name="variable", dtype=object)
        return pd.Series(shares, index, dtype=float, name="explained")

    @property
    def left_out(self) -> list[list[str]]:
        """Return the groups of discarded variables that stay associated, given the kept ones."""
        return [self._table.names_of(group) for group in self._associated_groups]

    @property
    def discarded_profiles(self) -> pd.DataFrame:
        """Return the probability of each answer to a discarded variable in each class, with errors.

        It is ``corrected`` for misclassification by BCH, unless the kept variables hardly tell
        the classes apart. It is then weighted by the membership probabilities.
        """
        fitted, mode = fitted_parts(self.fit)
        return profiles_of(self._table, fitted, mode, self._predictors_of_discarded)

    @property
    def _predictors_of_discarded(self) -> dict[int, Variables]:
        """Return the predictors of each discarded variable, with those variables in file order."""
        return {
            decision.variable: decision.bic.m2.predictors
            for decision in sorted(self._decisions, key=lambda decision: decision.variable)
            if decision.variable not in self._outcome.selected
        }

    @cached_property
    def _associated_groups(self) -> list[Variables]:
        return associated_groups(self._table.patterns, self._predictors_of_discarded)

    def _prediction(self, data: Data, id: str | None, options: ReadOptions) -> Prediction:
        return self.fit._prediction(data, id, options)  # noqa: SLF001 (both are classifiers)

    def at(self, classes: int) -> "Selection":
        """Return the selection with another number of classes fitted to the same variables.

        Parameters
        ----------
        classes : int
            One of the class counts in ``fit.table``.

        Returns
        -------
        Selection
            A copy with that ``fit``, and with no short form. The roles and the steps are still
            those of the search, which ``bl.select`` can repeat with just this count.
        """
        fit = self.fit.at(classes)
        if fit.classes == self.classes:
            return replace(self, fit=fit)
        searched = self._searched_classes or self.classes
        outdated = (CLASSES_LOST, CLASSES_CHANGED)
        of_search = [
            x for x in without(self.notices, self.fit.notices) if code_of(x) not in outdated
        ]
        second_fit = self._cautious_fit
        if second_fit is not None and second_fit.classes <= fit.classes:
            second_fit = None
        notices = [
            *fit.notices,
            *lost_class_notices(second_fit, self.selected, fit.classes),
            *of_search,
        ]
        if fit.classes != searched:
            text = (
                f"The variables were selected with {counted(searched, 'class')}, and then fitted "
                f"with {fit.classes}. A search with {fit.classes} might select others."
            )
            notices.append(Coded(CLASSES_CHANGED, text))
        return replace(
            self,
            fit=fit,
            notices=tuple(notices),
            last_short_form=None,
            last_inclusion=numbered_like(self.last_inclusion, fit) if self.last_inclusion else None,
            _searched_classes=searched,
        )

    @with_shared_arguments(CLASS_ORDER)
    def reorder(
        self,
        order: Iterable[int | str] | None = None,
        *,
        by: Any = None,
        names: Iterable[str] | None = None,
    ) -> "Selection":
        """Put the classes in another order, or name them.

        Returns
        -------
        Selection
            A copy, whose ``fit``, inclusion and short form follow the new order and names.
        """
        fit = self.fit.reorder(order, by=by, names=names)
        inclusion = numbered_like(self.last_inclusion, fit) if self.last_inclusion else None
        short_form = self.last_short_form
        if short_form:
            table, mode = fitted_parts(fit)
            positions = mode.places_in(fitted_parts(self.fit)[1].probabilities)
            short_form = in_new_order(short_form, positions, table.class_names)
        return replace(self, fit=fit, last_inclusion=inclusion, last_short_form=short_form)

    @with_shared_arguments(SHORT_FORM)
    def shorten(
        self,
        agreement: float | None = None,
        *,
        size: int | None = None,
        **options: Unpack[ShortenOptions],
    ) -> ShortForm:
        """Find a few questions that give a new row the class that the selected variables would.

        Any variable may serve, also a discarded one. The cross-validation fits the classes and
        chooses the questions again in each fold, but does not repeat the search.

        Returns
        -------
        ShortForm
            As from ``Fit.shorten``. The selection keeps it as ``last_short_form``.
        """
        _, mode = fitted_parts(self.fit)
        classes = Classes(whole_table(self), self._outcome.selected, mode, self._settings)
        self.last_short_form = run_shorten(classes, agreement, size, options)
        announce(not_yet_given(self.last_short_form.notices, self.notices))
        return self.last_short_form

    @with_shared_arguments(INHERITED_FROM_THE_FIT)
    def audit(
        self,
        *,
        method: str = "bridge",
        precision: float = SEARCH_PRECISION,
        jobs: int | None = None,
        executor: Any = None,
        out: Out = None,
        particles: int = DEFAULT_PARTICLES,
        **options: Unpack[PriorOptions],
    ) -> Audit:
        """Judge every variable at the final set again, by BIC and by Bayes factor.

        Another prior applies to the Bayes factors alone. BIC stays that of the search.

        Returns
        -------
        Audit
            The ``table`` of both figures and any ``disagreements``. The selection keeps it as
            ``last_audit``.
        """
        table = self._table
        table.refuse_survey("An audit by Bayes factors")
        check_option_names(options, PriorOptions)
        most_classes = max(self._settings.classes)
        prior, notices = pop_prior(dict(options), self._settings.prior, table, most_classes)
        announce(notices)
        settings = replace(self._settings, prior=prior)
        estimation = evidence_settings(settings, method, precision, particles)
        workers = Workers(jobs, executor)
        independence = self._rules.independence
        selected = self._outcome.selected
        with workspace(out, Selection) as space:
            journal = space.journal("audit", table, self._settings, self._rules, estimation)
            self.last_audit = run_audit(
                table, self._settings, independence, selected, estimation, workers, journal
            )
            space.keep(self)
        announce(self.last_audit.notices)
        return self.last_audit

    @with_shared_arguments()
    def stability(
        self,
        replicates: int = 100,
        *,
        resampling: str = "subsample",
        jobs: int | None = None,
        executor: Any = None,
        out: Out = None,
    ) -> Stability:
        """Repeat the search on resampled rows, to see which of its choices hang on a few of them.

        Parameters
        ----------
        replicates : int
            The number of resamples.
        resampling : {"subsample", "bootstrap"}
            ``"subsample"`` draws 80% of the rows without replacement. ``"bootstrap"`` draws with
            replacement, and its repeated rows favour too many variables and classes. Under a survey
            design, whole clusters are drawn within strata.

        Returns
        -------
        Stability
            How often each variable, set and class count was chosen. The selection keeps it as
            ``last_stability``.
        """
        table = self._table
        chosen = self._outcome.selected if self.classes > 1 else ()
        workers = Workers(jobs, executor)
        with workspace(out, Selection) as space:
            journal = space.journal("stability", table, self._settings, self._rules)
            self.last_stability = run_stability(
                table, self._settings, self._rules, chosen, replicates, resampling, workers, journal
            )
            space.keep(self)
        announce(self.last_stability.notices)
        return self.last_stability

    @with_shared_arguments()
    def inclusion(
        self,
        *,
        size_prior: float | str = 0.5,
        exact: bool | None = None,
        runs: int = RUNS,
        sweeps: int | None = None,
        jobs: int | None = None,
        executor: Any = None,
        out: Out = None,
    ) -> Inclusion:
        """Compute the posterior over sets of variables, with the data and settings of this search.

        After a search by AIC, or among more than 12 variables by evidence or sBIC, it goes by BIC.

        Returns
        -------
        Inclusion
            The probability of each role of each variable, as from ``bl.inclusion``. The selection
            keeps it as ``last_inclusion``.
        """
        table = self._table
        rules = self._rules
        criterion = CRITERIA[rules.criterion]
        too_costly = (
            criterion.costly and len(table.names) - len(rules.keep) > MOST_SUMMED_BY_DEFAULT
        )
        if too_costly or not criterion.stands_for_evidence:
            rules = replace(rules, criterion="bic")
        set_settings = SetSettings(rules, size_prior, exact, runs, sweeps)
        set_settings = with_route(set_settings, len(table.names), self._settings.engine)
        with workspace(out, Selection) as space:
            workers = Workers(jobs, executor)
            inclusion = run_inclusion(table, self._settings, set_settings, workers, space)
            self.last_inclusion = numbered_like(inclusion, self.fit)
            space.keep(self)
        announce(not_yet_given(self.last_inclusion.notices, self.notices))
        return self.last_inclusion


def whole_table(selection: Selection) -> Table:
    """Return the table of all the variables, with the fit's class names and any pairs it found."""
    table = selection._table  # noqa: SLF001 (this module defines both)
    found = [table.find(pair, "dependent") for pair in selection.fit.dependent]
    table = table.with_pairs([*table.structure.pairs, *found])
    return replace(table, class_names=tuple(selection.fit.data.class_names))


def searched_parts(selection: Selection) -> tuple[SearchSettings, dict[int, Variables]]:
    """Return the rules of the search, and the predictors of each discarded variable."""
    return selection._rules, selection._predictors_of_discarded  # noqa: SLF001 (as above)
