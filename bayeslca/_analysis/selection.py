"""The result of a search."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from bayeslca._analysis import frames, step_tables
from bayeslca._analysis.audit import Audit, run_audit
from bayeslca._analysis.display import BIC_SIGN, Block, Titled
from bayeslca._analysis.fit import Fit
from bayeslca._analysis.result import Result
from bayeslca._analysis.searching import (
    SEARCH_PRECISION,
    SEARCHES,
    SearchSettings,
    evidence_settings,
)
from bayeslca._analysis.stability import Stability, run_stability
from bayeslca._analysis.weighing import Weighing
from bayeslca._analysis.workspace import Out, workspace
from bayeslca._base.errors import announce
from bayeslca._base.files import Writer
from bayeslca._base.workers import Workers
from bayeslca._data.table import Table
from bayeslca._fitting.engine import FitSettings
from bayeslca._fitting.pairs import association_bic
from bayeslca._search.steps import Outcome


@dataclass(eq=False, repr=False)
class Selection(Result):
    """The variables that define the classes, as ``bl.select`` returns them.

    Attributes
    ----------
    fit
        The latent class model of the selected variables.
    last_audit, last_stability
        What ``audit`` and ``stability`` last returned, or None. They are saved with the rest.
    notices
        What was left out or assumed, and what went wrong.
    """

    _table: Table
    _settings: FitSettings
    _rules: SearchSettings
    _outcome: Outcome
    _weighings: tuple[Weighing, ...]  # by BIC, of each variable at the final set
    fit: Fit
    notices: tuple[str, ...]
    last_audit: Audit | None = None
    last_stability: Stability | None = None

    @property
    def selected(self) -> list[str]:
        """The chosen variables, in file order."""
        return frames.names_of(self._table, self._outcome.selected)

    @property
    def classes(self) -> int:
        """The number of classes; 1 means that no class structure was found."""
        return self.fit.classes

    @property
    def bic(self) -> float:
        """Of the selected variables. Higher is better."""
        return self.fit.bic

    @property
    def ari(self) -> float | None:
        """The adjusted Rand index against ``truth``, if that was given."""
        return self.fit.ari

    @property
    def crosstab(self) -> pd.DataFrame | None:
        """``truth`` against the classes, if it was given."""
        return self.fit.crosstab

    @property
    def steps(self) -> pd.DataFrame:
        """One row a step: the move, its best candidate and difference, and the set after it."""
        return step_tables.steps(self._table, self._outcome, self._rules.criterion)

    @property
    def candidates(self) -> pd.DataFrame:
        """Every candidate of every step. Those ``screened`` out have only a quick BIC score."""
        return step_tables.candidates(self._table, self._outcome)

    @property
    def runners_up(self) -> pd.DataFrame:
        """Of a beam search: the best sets by joint score, the selected one first."""
        return step_tables.finalists(self._table, self._outcome)

    @property
    def roles(self) -> pd.DataFrame:
        """Each variable's role: ``clustering``, ``redundant`` or ``irrelevant``.

        A redundant one has its ``predictors``. ``bic_difference`` is M1 less M2 at the final
        set, and is missing where too few variables would be left without it.
        """
        rows = [("clustering", list[str](), float("nan")) for _ in self._table.names]
        for weighing in self._weighings:
            m, difference = weighing.variable, weighing.bic.difference
            if m in self._outcome.selected:
                rows[m] = ("clustering", [], difference)
            else:
                predictors = frames.names_of(self._table, weighing.bic.m2.predictors)
                rows[m] = ("redundant" if predictors else "irrelevant", predictors, difference)
        index = pd.Index(self._table.names, name="variable")
        return pd.DataFrame(rows, index, ["role", "predictors", "bic_difference"])

    @property
    def associations(self) -> pd.DataFrame:
        """Discarded by selected: the gain in BIC from explaining one by the other."""
        discarded = sorted(set(range(len(self._table.names))) - set(self._outcome.selected))
        gains = association_bic(self._table.patterns, discarded, self._outcome.selected)
        index = pd.Index(frames.names_of(self._table, discarded), name="variable")
        return pd.DataFrame(gains, index, self.selected)

    def audit(
        self,
        *,
        method: str = "bridge",
        precision: float = SEARCH_PRECISION,
        jobs: int | None = None,
        executor: Any = None,
        out: Out = None,
    ) -> Audit:
        """Judge every variable at the final set again, by BIC and by Bayes factor.

        ``method`` and ``precision`` are as for ``bl.evidence``; the rest as for ``bl.select``.
        """
        how, workers = evidence_settings(self._settings, method, precision), Workers(jobs, executor)
        inputs = (self._table, self._settings, self._rules.independence, self._outcome.selected)
        with workspace(out, Selection) as space:
            journal = space.journal(
                "audit", self._table.fingerprint, self._settings, self._rules, how
            )
            self.last_audit = run_audit(*inputs, how, workers, journal)
            space.keep(self)
        announce(self.last_audit.notices)
        return self.last_audit

    def stability(
        self,
        replicates: int = 100,
        *,
        resampling: str = "subsample",
        jobs: int | None = None,
        executor: Any = None,
        out: Out = None,
    ) -> Stability:
        """Repeat the search on resampled rows.

        ``resampling`` is ``"subsample"``, which draws 80% of the rows without replacement, or
        ``"bootstrap"``, whose repeated rows favour too many variables and classes.
        """
        chosen = self._outcome.selected if self.classes > 1 else ()
        workers, inputs = Workers(jobs, executor), (self._table, self._settings, self._rules)
        with workspace(out, Selection) as space:
            journal = space.journal(
                "stability", self._table.fingerprint, self._settings, self._rules
            )
            self.last_stability = run_stability(
                *inputs, chosen, replicates, resampling, workers, journal
            )
            space.keep(self)
        announce(self.last_stability.notices)
        return self.last_stability

    @property
    def _method(self) -> str:
        by = "Bayes factor" if self._rules.criterion == "evidence" else "BIC"
        independence = " under the independence method" * self._rules.independence
        return f"{SEARCHES[self._rules.search]} by {by}{independence}"

    def _parts(self) -> list[Result]:
        return [part for part in (self.fit, self.last_audit, self.last_stability) if part]

    def _summary(self) -> list[Block]:
        found = f"{self.classes} classes" if self.classes > 1 else "No class structure was found"
        roles, meanings = self.roles, frames.meanings(self._table)
        roles["predictors"] = roles["predictors"].map(", ".join)
        roles = roles.sort_values("role", key=lambda r: r.map(_ROLE_ORDER), kind="stable")
        if meanings:
            roles.insert(0, "description", roles.index.map(meanings))
        steps = self.steps
        taken = steps[steps["accepted"] | steps.get("within_error", False)].dropna(
            axis=1, how="all"
        )
        blocks: list[Block] = [
            f"Selected {len(self.selected)} of {len(roles)} variables: {', '.join(self.selected)}.",
            f"{found}; BIC {self.bic:.2f} ({BIC_SIGN}); {self.n_rows:,} rows; {self._method}.",
            Titled("Roles (a positive BIC difference favours clustering on the variable)", roles),
            Titled(f"Moves taken, of {len(steps)} steps", taken)
            if len(taken)
            else "No move was taken.",
        ]
        if self._outcome.finalists:
            finalists = self.runners_up
            finalists["variables"] = finalists["variables"].map(", ".join)
            blocks.append(Titled("Best sets by joint score", finalists))
        later = (self.fit.posterior, self.last_audit, self.last_stability)
        return [
            *blocks,
            *self.fit._class_blocks(),
            *(b for part in later if part for b in part._summary()),
        ]

    def _facts(self) -> dict[str, Any]:
        facts = {name: getattr(self, name) for name in ("selected", "classes", "bic")}
        facts |= {"search": self._rules.search, "criterion": self._rules.criterion}
        facts |= {"steps": frames.records(self.steps), "roles": self.roles.to_dict("index")}
        facts |= {"associations": self.associations.to_dict("index"), "fit": self.fit._facts()}
        facts |= {name: facts["fit"][name] for name in ("ari", "crosstab") if name in facts["fit"]}
        if self._outcome.finalists:
            facts["runners_up"] = frames.records(self.runners_up)
        later = {
            "posterior": self.fit.posterior,
            "audit": self.last_audit,
            "stability": self.last_stability,
        }
        return facts | {name: part._facts() for name, part in later.items() if part}

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {
            name: getattr(self, name) for name in ("roles", "steps", "candidates", "associations")
        }
        if self._outcome.finalists:
            tables["runners_up"] = self.runners_up
        for part in self._parts():
            tables |= part._tables()
        return tables

    def _attachments(self) -> dict[str, Writer]:
        return self.fit._attachments()


_ROLE_ORDER = {"clustering": 0, "redundant": 1, "irrelevant": 2}
