"""A fitted latent class model."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np
import pandas as pd

from bayeslca._analysis import frames
from bayeslca._analysis.display import BIC_SIGN, Block, Titled
from bayeslca._analysis.fit_checks import (
    SINGULAR,
    Identifiability,
    RatioTest,
    check_identifiability,
    coefficient_table,
    doubts,
    error_table,
    ratio_test,
)
from bayeslca._analysis.options import PriorOptions
from bayeslca._analysis.posterior import Posterior
from bayeslca._analysis.prediction import Classifier
from bayeslca._analysis.result import Result
from bayeslca._analysis.sampling import SampleOptions, sample_posterior
from bayeslca._analysis.simulation import simulate_fit
from bayeslca._base.arrays import Floats
from bayeslca._base.errors import InputError, announce
from bayeslca._base.files import Writer
from bayeslca._base.workers import Workers
from bayeslca._data.matching import match_rows
from bayeslca._data.options import Data
from bayeslca._data.patterns import MISSING
from bayeslca._data.table import Table
from bayeslca._fitting.criteria import adjusted_rand_index, average_posteriors, criteria
from bayeslca._fitting.engine import FitSettings
from bayeslca._fitting.mode import Mode, bic
from bayeslca._fitting.pairs import bivariate_residuals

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
    _checked: bool = False  # whether summaries include the checks

    @property
    def columns(self) -> list[str]:
        """The variables, in file order."""
        return list(self._table.names)

    @property
    def log_likelihood(self) -> float:
        return self._mode.log_likelihood

    @property
    def n_parameters(self) -> int:
        return self._table.patterns.n_parameters(self.classes)

    @property
    def bic(self) -> float:
        """``2 * log_likelihood - n_parameters * log(n_rows)``."""
        return bic(self.log_likelihood, self.n_parameters, self.n_rows)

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
    def weights(self) -> pd.Series:
        """The share of each class."""
        return pd.Series(self._mode.weights, frames.class_index(self.classes), name="weight")

    @property
    def probabilities(self) -> pd.DataFrame:
        """The probability of each (variable, category) in each class."""
        index, columns = frames.cell_index(self._table), frames.class_index(self.classes)
        return pd.DataFrame(self._mode.probabilities.T, index, columns)

    @property
    def table(self) -> pd.DataFrame:
        """Criteria for every class count tried. BIC, AIC, SABIC and ICL are higher when better."""
        return self._criteria.copy()

    @property
    def assignments(self) -> pd.DataFrame:
        """Every input row: its class, the probabilities, and whether it was ``in_fit``."""
        return frames.assignments(self._table, self._memberships(self._table), "in_fit")

    @property
    def coefficients(self) -> pd.DataFrame:
        """Log odds of each class against class 1, per unit of each covariate, with errors."""
        return coefficient_table(self._table, self._mode)

    @property
    def standard_errors(self) -> pd.DataFrame:
        """Weights and probabilities with standard errors; those on the ``boundary`` have none."""
        return error_table(self._table, self._mode)

    @property
    def average_posteriors(self) -> pd.DataFrame:
        """The mean probability of each class, among the rows assigned to each."""
        index = frames.class_index(self.classes, "assigned")
        matrix = average_posteriors(self._mode, self._table.patterns)
        return pd.DataFrame(matrix, index, frames.class_index(self.classes))

    @property
    def bivariate_residuals(self) -> pd.DataFrame:
        """Each pair's chi-squared per degree of freedom; above about 4 is too much."""
        return frames.square(self._table, bivariate_residuals(self._mode, self._table.patterns))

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
        return pd.DataFrame(
            counts, pd.Index(truth.labels, name="truth"), frames.class_index(self.classes)
        )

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
        other = replace(
            self, classes=int(classes), posterior=None, _ratio_test=None, _checked=False
        )
        own = {*doubts(self._modes, self._mode), SINGULAR}
        other.notices = (
            *(n for n in self.notices if n not in own),
            *doubts(self._modes, other._mode),
        )
        return other

    def sample(self, **options: Unpack[SampleOptions]) -> Posterior:
        """Draw from the posterior by NUTS, and undo label switching.

        Parameters
        ----------
        draws, tune, chains, target_accept
            As in ``pm.sample``; by default 2000, 1000, 4 and 0.85.
        sampler
            ``"nutpie"`` (default) or ``"pymc"`` on the PyMC model, or ``"compiled"``: nutpie on
            the closed form of the same density, which is faster and has no model to compile.
        seed, class_concentration, item_concentration, effect_sd
            By default those of the fit.
        """
        self.posterior = sample_posterior(
            self._table, self.classes, self._settings, options, self._mode
        )
        announce(n for n in self.posterior.notices if n not in self.notices)
        return self.posterior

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

    def identifiability(self) -> Identifiability:
        """Check that no other parameters nearby give the same distribution."""
        return check_identifiability(self._table, self._mode)

    def check(self) -> "Fit":
        """Add standard errors, residuals and identifiability to what is printed and saved."""
        if self._checks["standard_errors"]["se"].isna().all() and SINGULAR not in self.notices:
            self.notices += (SINGULAR,)
        self._checked = True
        return self

    def to_pymc(self, **prior: Unpack[PriorOptions]) -> "tuple[pm.Model, dict[str, Any]]":
        """The PyMC model, and the values of its free variables at this fit."""
        from bayeslca._models.labelled import free_values, latent_class_model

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
        return pd.DataFrame(rows, pd.Index([mode.classes for mode in self._modes], name="classes"))

    @cached_property
    def _checks(self) -> dict[str, pd.DataFrame]:
        names = ("standard_errors", "average_posteriors", "bivariate_residuals")
        return {name: getattr(self, name) for name in names}

    def _memberships(self, table: Table) -> Floats:
        return self._mode.memberships(table.codes, np.array(table.sizes), table.design)

    def _log_probabilities(self, data: Data) -> Floats:
        rows, pattern_of_row = match_rows(self._table, data).distinct_rows()
        return self._mode.log_probabilities(rows)[pattern_of_row]

    def _parts(self) -> list[Result]:
        return [self.posterior] if self.posterior else []

    def _class_blocks(self) -> list[Block]:
        blocks: list[Block] = [
            Titled("Class weights", self.weights.to_frame().T),
            Titled("Probability of each answer, by class", self.probabilities),
        ]
        if self._table.terms and self.classes > 1:
            blocks.append(Titled("Covariates: log odds against class 1", self.coefficients, 3))
        if (crosstab := self.crosstab) is not None:
            blocks.append(Titled(f"Known groups against classes: ARI {self.ari:.2f}", crosstab))
        return blocks

    def _summary(self) -> list[Block]:
        raced = (
            self.starts > 8 and self._settings.engine == "compiled" and not self._settings.thorough
        )
        finished = " (only the best 8 are finished)" * raced
        shown = ["log_likelihood", "n_parameters", "bic", "aic", "sabic", "icl", "entropy"]
        table = self.table
        fit_columns = ["g_squared", "chi_squared", "df"]
        compact = table[fit_columns].map(lambda x: "" if np.isnan(x) else f"{x:.6g}")
        second = compact.join(
            table[["smallest_class", "admissible", "converged", "starts_at_best"]]
        )
        return [
            f"{self.classes} latent class{'es' * (self.classes > 1)} in {len(self.columns)} "
            f"variables and {self.n_rows:,} rows: log-likelihood {self.log_likelihood:.2f}, "
            f"{self.n_parameters} parameters, BIC {self.bic:.2f} ({BIC_SIGN}). "
            f"{'Converged' if self.converged else 'Did not converge'}; {self.starts_at_best} of "
            f"{self.starts} starts reached this value{finished}.",
            Titled(f"Criteria by number of classes ({BIC_SIGN})", table[shown]),
            Titled("Goodness of fit", second),
            *self._class_blocks(),
            *([repr(self._ratio_test)] if self._ratio_test else []),
            *(self._check_blocks() if self._checked else []),
        ]

    def _check_blocks(self) -> list[Block]:
        errors, posteriors, residuals = self._checks.values()
        return [
            Titled("Standard errors", errors, 3, index=False),
            Titled("Mean probability of each class, by assigned class", posteriors),
            Titled("Bivariate residuals (above about 4, the classes miss something)", residuals),
            repr(self.identifiability()),
        ]

    def _facts(self) -> dict[str, Any]:
        names = ("columns", "classes", "log_likelihood", "n_parameters", "bic", "converged")
        facts = {name: getattr(self, name) for name in (*names, "starts", "starts_at_best")}
        facts["weights"] = self._mode.weights
        facts["probabilities"] = frames.nested(self._table, self._mode.probabilities.T)
        facts["table"] = frames.records(self.table)
        if self._table.terms:
            facts["coefficients"] = frames.records(self.coefficients)
        if (crosstab := self.crosstab) is not None:
            facts |= {"ari": self.ari, "crosstab": crosstab.T.to_dict("list")}
        if self._ratio_test:
            facts["likelihood_ratio_test"] = vars(self._ratio_test)
        if self._checked:
            facts["standard_errors"] = frames.records(self._checks["standard_errors"])
            facts["average_posteriors"] = self._checks["average_posteriors"].to_numpy()
            facts["bivariate_residuals"] = self._checks["bivariate_residuals"].to_dict("index")
            facts["identifiability"] = vars(self.identifiability())
        return facts

    def _tables(self) -> dict[str, pd.DataFrame]:
        tables = {
            "criteria": self.table,
            "weights": self.weights.to_frame(),
            "probabilities": self.probabilities,
            "assignments": frames.numbered(self._table, self.assignments),
        }
        if self._table.terms:
            tables["coefficients"] = self.coefficients
        if (crosstab := self.crosstab) is not None:
            tables["crosstab"] = crosstab
        tables |= self._checks if self._checked else {}
        return tables | (self.posterior._tables() if self.posterior else {})

    def _attachments(self) -> dict[str, Writer]:
        return self.posterior._attachments() if self.posterior else {}
